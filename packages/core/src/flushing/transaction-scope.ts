import type { Record as DriverRecord } from 'neo4j-driver';
import { isTransient, statusOf } from '../bolt/driver-errors';
import { type Deadline, isLimit } from '../bolt/limits';
import type { Footprint, Runner, Statement, Take } from '../bolt/runner';
import type { Transaction } from '../bolt/transaction';
import { ConflictError } from '../errors/conflict';
import { messageOf, QueryError } from '../errors/errors';
import type { EntityModel, Fields } from '../model/entity-model';
import type { ChangeSet } from '../tracking/change-set';
import { Journal } from '../tracking/journal';
import type { LockSet } from './lock-set';
import { Turn, type Turns } from './turns';

/** What stands between a serializable transaction's calls and the server. */
export interface Isolation {
  read(statement: Statement, deadline?: Deadline, take?: Take): Promise<DriverRecord[]>;
  stream(statement: Statement, deadline?: Deadline): AsyncGenerator<DriverRecord>;
  beforeRawQuery(deadline?: Deadline): Promise<void>;
  beforeDirectWrite(footprint: Footprint, deadline?: Deadline): Promise<void>;
  /** Unless the guard is final, a flush may go on after an entity has lost. */
  flush<T>(
    changeSet: ChangeSet,
    guardIsFinal: boolean,
    write: () => Promise<T>,
    deadline?: Deadline,
  ): Promise<T>;
}

/** Options of a {@link TransactionScope}. */
export interface ScopeOptions {
  /** Collects what the work locks, for a rerun to lock first. */
  readonly contested?: LockSet;
  /** Takes the reads until the transaction first writes or locks, so that it holds no connection until then. */
  readonly earlyReads?: Runner;
  readonly readOnly?: boolean;
}

/** One run of some work in a transaction, and all that must be undone or announced when it ends. */
export class TransactionScope implements Runner {
  readonly journal = new Journal();
  readonly turn: Turn;
  readonly contested: LockSet | undefined;
  /** The entities whose `@AfterCommit` hooks are due. */
  readonly written = new Map<Fields, EntityModel>();
  isolation: Isolation | undefined;
  private failed: { error: unknown } | undefined;
  private abandoned: { cause: unknown } | undefined;

  constructor(
    readonly transaction: Transaction,
    turns: Turns,
    private readonly options: ScopeOptions = {},
  ) {
    this.turn = new Turn(turns);
    this.contested = options.contested;
  }

  /** Whether a read would still run by itself. */
  get readsAlone(): boolean {
    return this.options.earlyReads !== undefined && !this.transaction.hasBegun;
  }

  /** The conflict that has failed the transaction, if one has. */
  get loss(): ConflictError | undefined {
    return this.failed?.error instanceof ConflictError ? this.failed.error : undefined;
  }

  assertActive(): void {
    if (this.abandoned) throw outlived(this.abandoned.cause);
    if (this.failed) throw this.failed.error;
    this.transaction.assertActive();
  }

  async run(statement: Statement, deadline?: Deadline, take?: Take): Promise<DriverRecord[]> {
    const runner = this.runnerFor(statement);
    return statement.footprint && this.isolation
      ? this.isolation.read(statement, deadline, take)
      : runner.run(statement, deadline, take);
  }

  stream(statement: Statement, deadline?: Deadline): AsyncGenerator<DriverRecord> {
    const runner = this.runnerFor(statement);
    return (statement.footprint ? (this.isolation ?? runner) : runner).stream(statement, deadline);
  }

  /** Refuses something that a read-only transaction cannot do. */
  assertMayWrite(what: string): void {
    if (this.options.readOnly) throw new QueryError(`This transaction is readOnly, so it refuses ${what}.`);
  }

  /** Runs the application's own Cypher. Only the server can tell whether that writes. */
  async query(statement: Statement, deadline?: Deadline): Promise<DriverRecord[]> {
    const { transaction, isolation, options } = this;
    this.assertActive();
    if (isolation) await isolation.beforeRawQuery(deadline);
    if (!options.readOnly) return this.run(statement, deadline);
    const { changes } = transaction;
    const refusal = (cause?: unknown): QueryError =>
      new QueryError('This transaction is readOnly, so it refuses a query that writes.', { cause });
    const records = await transaction
      .run({ ...statement, access: 'write' }, deadline)
      .catch((error: unknown) => {
        throw statusOf(error).endsWith('.AccessMode') ? refusal(error) : error;
      });
    if (transaction.changes === changes) return records;
    const error = refusal();
    await transaction.rollback(error);
    throw error;
  }

  /** A part of the work has failed half way. The transaction must not commit, even if the work catches the error. */
  fail(cause: unknown): void {
    if (!this.transaction.isActive) return;
    const speaksForItself = cause instanceof ConflictError || isTransient(cause);
    const problem = `A call inside this transaction failed after it had changed something, so nothing is committed: ${messageOf(cause)}`;
    this.failed ??= { error: speaksForItself ? cause : new QueryError(problem, { cause }) };
  }

  /** A `timeout` or `signal` of any call ends the transaction, wherever the call was then. */
  async endIfLimit(error: unknown): Promise<void> {
    if (isLimit(error) && !this.readsAlone) await this.transaction.rollback(error);
  }

  /** The one way to commit. */
  async commit(): Promise<void> {
    this.assertActive();
    await this.transaction.commit();
  }

  /** Gives the objects their old state back, and shuts out work that is still under way. The transaction may go on. */
  abandon(cause: unknown): void {
    this.abandoned ??= { cause };
    this.journal.undo();
    this.turn.end();
  }

  private runnerFor({ access, general }: Statement): Runner {
    this.assertActive();
    // A follower takes no locks.
    if (access === 'lock' && !general && !this.isolation)
      this.assertMayWrite('locks and guards, unless it is serializable');
    return access === 'read' && this.readsAlone ? this.options.earlyReads! : this.transaction;
  }
}

export function outlived(cause: unknown): QueryError {
  return new QueryError(
    `This call outlived its transaction, which failed. Await it inside the work, or give it a transaction of its own with { independent: true }. The failure: ${messageOf(cause)}`,
    { cause },
  );
}
