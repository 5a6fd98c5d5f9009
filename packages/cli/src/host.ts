/** What the command needs from the process that it runs in. */
export interface Host {
  readonly cwd: string;
  /** Read after the `.env` file and the config have loaded, which may add to it. */
  readonly env: Record<string, string | undefined>;
  /** Takes the result. */
  readonly out: (text: string) => void;
  /** Takes progress and errors. */
  readonly err: (text: string) => void;
  /** Evaluates a TypeScript or JavaScript file, and returns its exports. */
  readonly importModule: (file: string) => Promise<unknown>;
}
