import { AsyncLocalStorage } from 'node:async_hooks';
import { QueryError } from '../errors/errors';
import { Tracker } from '../tracking/tracker';
import { Session } from './session';
import { type Ambient, assertJoinable, type RetryOptions, Transact, type Work } from './transact';
import { type SessionOptions, type Shared, Workspace } from './workspace';

/** Decides which session a piece of code gets: a new one, or that of the transaction around it. */
export class Sessions {
  private readonly ambient = new AsyncLocalStorage<Ambient>();

  constructor(readonly shared: Shared) {}

  fresh(options: SessionOptions): Session {
    return new Session(new Workspace(this.shared, options));
  }

  /** The session of the surrounding transaction, if there is one. */
  current(options: SessionOptions = {}): Session | undefined {
    const outer = this.ambient.getStore();
    if (!outer || outer.committed) return undefined;
    assertJoinable(outer, options);
    return outer.session;
  }

  /** For a repository: the current session, or else a short one that knows what earlier short ones loaded. */
  currentOrShort(options: SessionOptions): Session {
    return (
      this.current(options) ??
      new Session(new Workspace(this.shared, options, undefined, new Tracker(this.shared.memory)))
    );
  }

  async transact<T>(work: Work<T>, options: RetryOptions): Promise<T> {
    if (typeof work !== 'function') throw new QueryError('Expected a function to run in the transaction.');
    const outer = this.current(options);
    if (outer) return work(outer);
    const call = new Transact(this.shared, this.ambient, work, options);
    const { telemetry, database } = this.shared.connection;
    return telemetry
      ? telemetry.span('optigraph transaction', { 'db.namespace': options.database ?? database }, () =>
          call.run(),
        )
      : call.run();
  }

  async close(): Promise<void> {
    await this.shared.connection.close();
    // An enabled storage costs every promise in the process a little.
    this.ambient.disable();
  }
}
