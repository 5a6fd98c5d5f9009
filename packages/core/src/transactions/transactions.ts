import { AsyncLocalStorage } from 'node:async_hooks';
import { Tracker } from '../tracking/tracker';
import type { GraphState } from './graph-state';
import { type Ambient, assertJoinable, Retry, type RetryOptions, type Work } from './retry';
import { type SessionOptions, UnitOfWork } from './unit-of-work';

/** Decides which session a piece of code gets: a new one, or that of the transaction around it. */
export class Transactions {
  private readonly ambient = new AsyncLocalStorage<Ambient>();

  constructor(readonly graph: GraphState) {}

  fresh(options: SessionOptions): UnitOfWork {
    return new UnitOfWork(this.graph, options);
  }

  /** The session of the surrounding transaction, if there is one. */
  current(options: SessionOptions = {}): UnitOfWork | undefined {
    const outer = this.ambient.getStore();
    if (!outer || outer.committed) return undefined;
    assertJoinable(outer, options);
    return outer.unit;
  }

  /** For a repository: the current session, or else a short one that knows what earlier short ones loaded. */
  currentOrShort(options: SessionOptions): UnitOfWork {
    return (
      this.current(options) ?? new UnitOfWork(this.graph, options, undefined, new Tracker(this.graph.memory))
    );
  }

  async transact<T>(work: Work<T>, options: RetryOptions): Promise<T> {
    const outer = this.current(options);
    if (outer) return work(outer);
    const call = new Retry(this.graph, this.ambient, work, options);
    const { telemetry, database } = this.graph.connection;
    return telemetry
      ? telemetry.span('optigraph transaction', { 'db.namespace': options.database ?? database }, () =>
          call.run(),
        )
      : call.run();
  }

  async close(): Promise<void> {
    await this.graph.connection.close();
    // An enabled storage costs every promise in the process a little.
    this.ambient.disable();
  }
}
