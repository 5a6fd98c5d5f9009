import { AsyncLocalStorage } from 'node:async_hooks';
import { AutoCommit } from '../bolt/auto-commit';
import type { Connection } from '../bolt/connection';
import { Deadline, type Limits, within } from '../bolt/limits';
import { Transaction } from '../bolt/transaction';
import { StatementCache } from '../cypher/statement-cache';
import type { Hook } from '../decorators/declarations';
import type { Unit, WriteCall } from '../flushing/unit';
import type { EntityModel, Fields } from '../model/entity-model';
import type { Model } from '../model/model';
import { Filters, type FilterSettings } from '../query/filters';
import { runHooks } from '../tracking/hooks';
import { Tracker, WeakMemory } from '../tracking/tracker';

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

/** What the sessions of one graph share. */
export class Shared {
  readonly statements = new StatementCache();
  /** The snapshots of what repositories have loaded outside a transaction. */
  readonly memory = new WeakMemory();
  private readonly names = new Map<string | undefined, Map<string, string>>();

  constructor(
    readonly model: Model,
    readonly connection: Connection,
  ) {}

  indexNames(database: string | undefined): Map<string, string> {
    if (!this.names.has(database)) this.names.set(database, new Map());
    return this.names.get(database)!;
  }
}

/** The session whose hook is running. It does not come into use until a model has hooks. */
const HOOKED = new AsyncLocalStorage<{ workspace: Workspace | undefined }>();

/** One session's state, and the queue that gives its calls their turns. */
export class Workspace {
  readonly filters: Filters;
  private readonly outside: AutoCommit;
  private tail: Promise<unknown> | undefined;

  constructor(
    readonly shared: Shared,
    readonly options: SessionOptions,
    readonly unit?: Unit,
    readonly tracker = new Tracker(),
  ) {
    this.filters = new Filters(shared.model, options.filters);
    this.outside = new AutoCommit(shared.connection, options);
  }

  /** Runs work once the calls before it have finished. A hook's calls go at once, since the queue is waiting for the hook. */
  async enqueue<T>(limits: Limits | undefined, work: (call: WriteCall) => Promise<T>): Promise<T> {
    const deadline = Deadline.start(limits, this.unit ? undefined : this.shared.connection.options.timeout);
    if (HOOKED.getStore()?.workspace === this) return work(this.call(deadline));
    const before = this.tail;
    let release!: (after: unknown) => void;
    const turn = (this.tail = new Promise((resolve) => (release = resolve)));
    try {
      if (before) await within(deadline, before);
      return await work(this.call(deadline));
    } finally {
      // A call that gave up waiting must not let the next one overtake those that still run.
      release(before);
      if (this.tail === turn && !deadline) this.tail = undefined;
    }
  }

  call(deadline: Deadline | undefined): WriteCall {
    const { shared, filters, tracker, unit, outside, options } = this;
    const { model, statements, connection } = shared;
    connection.assertOpen();
    unit?.assertActive();
    deadline?.throwIfReached();
    return {
      model,
      statements,
      lossy: connection.lossy,
      telemetry: connection.telemetry,
      indexNames: shared.indexNames(options.database),
      filters,
      tracker,
      unit,
      outside,
      deadline,
      runner: unit ?? outside,
      inTransaction: unit !== undefined,
      begin: () => new Transaction(connection, options, deadline, -1),
      hooks: (...hook) => this.hooks(...hook),
    };
  }

  private async hooks(model: EntityModel, entity: Fields, hook: Hook): Promise<void> {
    if (model.hooks[hook].length === 0) return;
    const running: { workspace: Workspace | undefined } = { workspace: this };
    try {
      await HOOKED.run(running, runHooks, model, entity, hook);
    } finally {
      running.workspace = undefined;
    }
  }
}
