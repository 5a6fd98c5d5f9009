import { AsyncLocalStorage } from 'node:async_hooks';
import { AutoCommit } from '../bolt/auto-commit';
import { Deadline, type Limits, within } from '../bolt/limits';
import type { Telemetry } from '../bolt/telemetry';
import { Transaction } from '../bolt/transaction';
import type { Hook } from '../decorators/declarations';
import type { TransactionScope } from '../flushing/transaction-scope';
import { Writer, type WriteTarget } from '../flushing/writer';
import type { EntityModel, Fields } from '../model/entity-model';
import type { Model } from '../model/model';
import { Filters, type FilterSettings } from '../query/filters';
import { StatementBuilder } from '../statements/statement-builder';
import { runHooks } from '../tracking/hooks';
import { Tracker } from '../tracking/tracker';
import type { GraphState } from './graph-state';

/** Options of a session, and of the session that `transaction` and `retry` make. */
export interface SessionOptions {
  /** The arguments of each `@Filter`, by name. */
  readonly filters?: FilterSettings | undefined;
  /** Another database than the graph's. Its indexes and constraints must exist already. */
  readonly database?: string | undefined;
  /** From `graph.bookmarks()` in another process: the session sees at least what that had written. */
  readonly bookmarks?: readonly string[] | undefined;
}

export const SESSION_OPTIONS = ['filters', 'database', 'bookmarks'];

/** The session whose hook is running. It does not come into use until a model has hooks. */
const HOOKED = new AsyncLocalStorage<{ unit: UnitOfWork | undefined }>();

/** What one session owns: its tracked objects, its filters, and the queue that gives its calls their turns. */
export class UnitOfWork implements WriteTarget {
  readonly model: Model;
  readonly builder: StatementBuilder;
  readonly autoCommit: AutoCommit;
  /** The public face of this unit of work, once someone has asked for it. */
  session: object | undefined;
  private tail: Promise<unknown> | undefined;

  constructor(
    readonly graph: GraphState,
    readonly options: SessionOptions,
    readonly scope?: TransactionScope,
    readonly tracker = new Tracker(),
  ) {
    const { model, statements, connection } = graph;
    this.model = model;
    this.builder = new StatementBuilder(statements, connection.lossy, new Filters(model, options.filters));
    this.autoCommit = new AutoCommit(connection, options);
  }

  get indexNames(): Map<string, string> {
    return this.graph.indexNames(this.options.database);
  }

  get telemetry(): Telemetry | undefined {
    return this.graph.connection.telemetry;
  }

  begin(deadline: Deadline | undefined): Transaction {
    return new Transaction(this.graph.connection, this.options, deadline, -1);
  }

  /** Runs work once the calls before it have finished. A hook's calls go at once, since the queue is waiting for the hook. */
  async enqueue<T>(limits: Limits | undefined, work: (writer: Writer) => Promise<T>): Promise<T> {
    const deadline = Deadline.start(limits, this.scope ? undefined : this.graph.connection.options.timeout);
    if (HOOKED.getStore()?.unit === this) return work(this.writer(deadline));
    const before = this.tail;
    let release!: (after: unknown) => void;
    const turn = (this.tail = new Promise((resolve) => (release = resolve)));
    try {
      if (before) await within(deadline, before);
      return await work(this.writer(deadline));
    } finally {
      // A call that gave up waiting must not let the next one overtake those that still run.
      release(before);
      if (this.tail === turn && !deadline) this.tail = undefined;
    }
  }

  writer(deadline: Deadline | undefined): Writer {
    this.graph.connection.assertOpen();
    this.scope?.assertActive();
    deadline?.throwIfReached();
    return new Writer(this, this.scope, deadline);
  }

  async hooks(model: EntityModel, entity: Fields, hook: Hook): Promise<void> {
    if (model.hooks[hook].length === 0) return;
    const running: { unit: UnitOfWork | undefined } = { unit: this };
    try {
      await HOOKED.run(running, runHooks, model, entity, hook);
    } finally {
      running.unit = undefined;
    }
  }
}
