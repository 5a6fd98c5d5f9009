/** The exit codes. */
export const EXIT = { ok: 0, mismatch: 1, usage: 2, connection: 3, failure: 4 } as const;

/** What a command has to say, in both formats. */
export interface Outcome {
  readonly exitCode: number;
  readonly lines: readonly string[];
  readonly json: object;
  /** For standard error, where the lines are meant for another program. */
  readonly warnings?: readonly string[];
}

/** Such as `1 change` and `12,000 changes`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}
