import { type ChildProcess, spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { TestServerError } from '../error';

type Report =
  | { type: 'ready'; folder: string }
  | { type: 'failed'; reason: string }
  | { type: 'spawned'; pid?: number }
  | { type: 'output'; text: string }
  | { type: 'ended'; code: number | null };

/** A program that runs in a sandbox. */
export interface Program {
  /** Resolves with the exit code, or `null` after a signal. */
  readonly ended: Promise<number | null>;
  /** The last few thousand characters that it printed. */
  output(): string;
  signal(signal: NodeJS.Signals): void;
}

const GUARDIAN = join(__dirname, '..', '..', 'guardian.cjs');
const KEPT_OUTPUT = 32_000;

/**
 * A temporary folder and the program that runs in it, neither of which outlives this process. Both belong to
 * a guardian process, since no handler here would run after a SIGKILL.
 */
export class Sandbox {
  folder = '';
  private readonly guardian: ChildProcess;
  private readonly gone: Promise<void>;
  private listener?: (report: Report) => void;
  private pid?: number;
  private closing = false;

  private constructor(prefix: string) {
    // Detached, so that a signal to our process group does not take the guardian with it.
    this.guardian = spawn(process.execPath, [GUARDIAN, prefix], {
      detached: true,
      env: { ...process.env, NODE_OPTIONS: '' },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      windowsHide: true,
    });
    this.guardian.on('message', (report: Report) => this.listener?.(report));
    this.gone = new Promise<void>((resolve) => {
      this.guardian.on('error', () => resolve());
      this.guardian.on('exit', (code) => {
        if (code !== 0) this.cleanUpForGuardian();
        resolve();
      });
    }).then(() => this.listener?.({ type: 'ended', code: null }));
  }

  /** Makes a folder whose path starts with `prefix`. */
  static async open(prefix: string): Promise<Sandbox> {
    const sandbox = new Sandbox(prefix);
    const report = await new Promise<Report>((resolve) => (sandbox.listener = resolve));
    if (report.type !== 'ready') {
      await sandbox.close();
      const reason = report.type === 'failed' ? report.reason : `${GUARDIAN} did not run`;
      throw new TestServerError('START_FAILED', `Cannot make a working folder for Neo4j: ${reason}`);
    }
    sandbox.folder = report.folder;
    return sandbox;
  }

  /** Starts a program in the folder. The one before it must have ended. */
  run(command: string, args: string[], env: NodeJS.ProcessEnv, onOutput: (text: string) => void): Program {
    let output = '';
    const ended = new Promise<number | null>((resolve) => {
      if (!this.guardian.connected) resolve(null);
      this.listener = (report) => {
        if (report.type === 'spawned') this.pid = report.pid;
        if (report.type === 'output') {
          output = (output + report.text).slice(-KEPT_OUTPUT);
          onOutput(report.text);
        }
        if (report.type === 'ended') {
          this.pid = undefined;
          resolve(report.code);
        }
      };
    });
    this.send({ type: 'run', command, args, env });
    return { ended, output: () => output, signal: (signal) => this.send({ type: 'signal', signal }) };
  }

  /** Sets whether the sandbox keeps this process alive, as it does at first. */
  keepAlive(keep: boolean): void {
    const method = keep || this.closing ? 'ref' : 'unref';
    this.guardian[method]();
    this.guardian.channel?.[method]();
  }

  /** Kills the program and deletes the folder. */
  async close(): Promise<void> {
    this.closing = true;
    this.keepAlive(true);
    this.send({ type: 'leave' });
    await this.gone;
  }

  private send(message: object): void {
    // A guardian that cannot be reached has exited, which its exit handler deals with.
    if (this.guardian.connected) this.guardian.send(message, () => {});
  }

  private cleanUpForGuardian(): void {
    try {
      if (this.pid) process.kill(this.pid, 'SIGKILL');
    } catch {
      // It went down with the guardian.
    }
    if (this.folder) rmSync(this.folder, { recursive: true, force: true, maxRetries: 10 });
  }
}
