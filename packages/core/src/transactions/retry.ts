import type { AsyncLocalStorage } from 'node:async_hooks';
import { isDeepStrictEqual } from 'node:util';
import { isTransient } from '../bolt/driver-errors';
import { backOff, Deadline, type Limits, within } from '../bolt/limits';
import { errorType } from '../bolt/telemetry';
import { Transaction } from '../bolt/transaction';
import { ConflictError } from '../errors/conflict';
import { ConnectionError, QueryError } from '../errors/errors';
import { flushAll } from '../flushing/flush';
import { afterCommit } from '../flushing/hooks';
import { LockSet } from '../flushing/lock-set';
import { TransactionScope } from '../flushing/transaction-scope';
import { assertCount } from '../query/input';
import { runHooks } from '../tracking/hooks';
import type { GraphState } from './graph-state';
import { type SessionOptions, UnitOfWork } from './unit-of-work';

/** Options of `graph.transaction`. `timeout` and `signal` bound the whole call. */
export interface TransactionOptions extends SessionOptions, Limits {}

/** Options of `graph.retry`. `timeout` and `signal` bound all attempts together. */
export interface RetryOptions extends TransactionOptions {
  /** How often the work may run. Default: 10. */
  readonly attempts?: number | undefined;
  /** With `false`, a rerun backs off with jitter, and does not first lock what it lost on. */
  readonly escalate?: boolean;
  /** Called, and awaited, before each rerun. `attempt` counts the run that failed, from 1. */
  readonly onRetry?: (error: Error, attempt: number) => unknown;
}

/** The transaction that the running code is inside of. */
export interface Ambient {
  readonly unit: UnitOfWork;
  readonly options: SessionOptions;
  /** Code that outlives a commit is on its own again. Code that outlives a failure must fail, or it would commit half the work. */
  committed: boolean;
}

export type Work<T> = (unit: UnitOfWork) => T | Promise<T>;

const DEFAULT_ATTEMPTS = 10;
const BACK_OFF_MS = 10;
/** Ten attempts then span about twelve seconds, which outlasts a leader election. */
const RECONNECT_MS = 50;

/** Refuses to join a transaction under other filters or in another database, since its session has its own. */
export function assertJoinable(outer: Ambient, { filters, database }: SessionOptions): void {
  const sameFilters =
    filters === undefined || isDeepStrictEqual({ ...filters }, { ...outer.options.filters });
  if (sameFilters && (database === undefined || database === outer.options.database)) return;
  throw new QueryError(
    'This call joins the transaction around it, so it cannot have other filters or another database.',
  );
}

/**
 * One call of `transaction` or `retry`, through all of its attempts.
 *
 * @internal Its declaration would make users' programs need Node's types.
 */
export class Retry<T> {
  private readonly deadline: Deadline | undefined;
  private readonly attempts: number;
  private readonly contested: LockSet | undefined;

  constructor(
    private readonly graph: GraphState,
    private readonly ambient: AsyncLocalStorage<Ambient>,
    private readonly work: Work<T>,
    private readonly options: RetryOptions,
  ) {
    const { attempts = DEFAULT_ATTEMPTS, escalate = true } = options;
    if (attempts !== Infinity) assertCount(attempts, 'attempts', 1);
    this.attempts = attempts;
    this.deadline = Deadline.start(options, graph.connection.options.timeout);
    this.contested = escalate && attempts > 1 ? new LockSet() : undefined;
  }

  async run(): Promise<T> {
    const { graph, contested, deadline, options } = this;
    const { telemetry } = graph.connection;
    let kept: Transaction | undefined;
    for (let attempt = 1; ; attempt++) {
      const scope = new TransactionScope(
        kept ?? new Transaction(graph.connection, options, deadline),
        contested,
      );
      const known = contested?.size ?? 0;
      const once = (): Promise<T> => this.attempt(scope, attempt > 1 && !kept);
      let result: T;
      try {
        result = await (telemetry && this.attempts > 1
          ? telemetry.span('optigraph attempt', { 'optigraph.attempt': attempt }, once)
          : once());
      } catch (error) {
        scope.abandon(error);
        try {
          kept = await this.prepareRerun(scope, error, attempt, (contested?.size ?? 0) > known);
        } catch (final) {
          await scope.transaction.rollback(error);
          throw final;
        }
        continue;
      }
      await afterCommit(runHooks, scope.written);
      return result;
    }
  }

  private async attempt(scope: TransactionScope, lockFirst: boolean): Promise<T> {
    const { graph, options, deadline } = this;
    const unit = new UnitOfWork(graph, options, scope);
    unit.writer(deadline);
    // Not awaited, so they share a round trip with the work's first read. A failure ends the transaction, and shows there.
    for (const statement of (lockFirst && this.contested?.statements(unit.builder)) || [])
      scope.run(statement).catch(() => undefined);
    const inside: Ambient = { unit, options, committed: false };
    const result = await within(
      deadline,
      this.ambient.run(inside, async () => {
        const value = await this.work(unit);
        await unit.enqueue(undefined, flushAll);
        return value;
      }),
    );
    await unit.enqueue(undefined, () => scope.transaction.commit());
    inside.committed = true;
    graph.memory.renew(unit.tracker.entries.values());
    return result;
  }

  /**
   * Throws unless the work may run again, and waits as long as is wise. A transaction that has written nothing
   * and holds the locks that it lost on is handed to the rerun, which then need not queue for them again.
   */
  private async prepareRerun(
    { transaction }: TransactionScope,
    error: unknown,
    attempt: number,
    foundNewLocks: boolean,
  ): Promise<Transaction | undefined> {
    const conflict = error instanceof ConflictError;
    if (attempt >= this.attempts || !(conflict ? !error.precondition : isTransient(error))) throw error;
    this.graph.connection.telemetry?.count('optigraph.retries', { 'error.type': errorType(error) });
    const notified = this.options.onRetry?.(error as Error, attempt);
    const atOnce = conflict && foundNewLocks;
    if (atOnce && transaction.isActive && transaction.writes === 0 && !isPromise(notified))
      return transaction;
    await Promise.all([transaction.rollback(error), within(this.deadline, Promise.resolve(notified))]);
    if (!atOnce)
      await backOff(attempt, error instanceof ConnectionError ? RECONNECT_MS : BACK_OFF_MS, this.deadline);
    return undefined;
  }
}

function isPromise(value: unknown): boolean {
  return typeof (value as Promise<unknown> | null | undefined)?.then === 'function';
}
