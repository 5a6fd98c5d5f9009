/** Two measurements, and the most that the second may be of the first, where there is a goal. */
export interface Growth {
  readonly title: string;
  readonly unit: string;
  readonly base: number;
  readonly value: number;
  readonly goal?: number;
}

/** The heap in use, after a garbage collection. */
export function heap(): number {
  if (!gc) throw new Error('Run node with --expose-gc.');
  gc();
  gc();
  return process.memoryUsage().heapUsed;
}

export const count = (value: number): string => value.toLocaleString('en');
