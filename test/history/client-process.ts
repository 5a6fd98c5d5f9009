import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import type { ConnectOptions } from 'optigraph';
import type { ControlName } from './controls';
import type { Anomaly, Ending, Operation } from './history';

export interface ClientSettings {
  readonly url: string;
  readonly auth: { readonly username: string; readonly password: string };
  readonly poolSize: number;
  readonly batching: ConnectOptions['batching'];
  readonly control?: ControlName;
}

export type Order = { type: 'perform'; operation: Operation } | { type: 'finish' };
export type Report = 'ready' | { id: number; ending: Ending };

/** Far longer than any fault lasts, and than a call keeps retrying. */
export const PATIENCE_MS = 90_000;

/** The parent's end of one client. A call is on record before the client hears of it. */
export class ClientProcess {
  readonly ready: Promise<void>;
  private readonly child: ChildProcess;
  private readonly exited: Promise<number | null>;
  private readonly open = new Map<number, (ending: Ending) => void>();
  private expectedToEnd = false;
  private output = '';

  constructor(
    settings: ClientSettings,
    private readonly onAnomaly: (anomaly: Anomaly) => void,
  ) {
    this.child = fork(join(__dirname, 'client.ts'), {
      cwd: __dirname,
      execArgv: ['--require', 'tsx/cjs'],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.child.stderr!.on('data', (text) => (this.output = (this.output + text).slice(-3000)));
    this.exited = new Promise((resolve) => this.child.on('exit', resolve));
    this.ready = new Promise((resolve, reject) => {
      this.child.on('message', (report: Report) =>
        report === 'ready' ? resolve() : this.open.get(report.id)?.(report.ending),
      );
      void this.exited.then(() => reject(new Error(`A client did not start:\n${this.output}`)));
    });
    void this.exited.then(() => {
      if (!this.expectedToEnd) onAnomaly({ kind: 'error', detail: `a client crashed:\n${this.output}` });
      for (const end of this.open.values()) end({ outcome: 'unknown', error: 'KILLED' });
    });
    this.send(settings);
  }

  get isAlive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  perform(operation: Operation): Promise<Ending> {
    return new Promise((resolve) => {
      const end = (ending: Ending) => {
        clearTimeout(timer);
        this.open.delete(operation.id);
        resolve(ending);
      };
      const timer = setTimeout(end, PATIENCE_MS, { outcome: 'unknown', error: 'HUNG' });
      this.open.set(operation.id, end);
      this.send({ type: 'perform', operation });
    });
  }

  async kill(): Promise<void> {
    this.expectedToEnd = true;
    this.child.kill('SIGKILL');
    await this.exited;
  }

  /** The client must still have its whole pool, and must exit by itself once it has closed its graph. */
  async finish(): Promise<void> {
    if (!this.isAlive) return;
    this.expectedToEnd = true;
    this.send({ type: 'finish' });
    const timer = setTimeout(() => void this.kill(), PATIENCE_MS);
    const status = await this.exited;
    clearTimeout(timer);
    if (status === 0) return;
    const problem = status === null ? 'did not exit' : status === 2 ? 'could not fill its pool' : 'crashed';
    this.onAnomaly({ kind: 'leak', detail: `at the end a client ${problem}\n${this.output}`.trim() });
  }

  private send(message: ClientSettings | Order) {
    // A client that is dying cannot be written to; its exit ends the calls.
    this.child.send(message, () => {});
  }
}
