import type { Record as DriverRecord } from 'neo4j-driver';
import type { Deadline } from '../bolt/limits';
import type { Runner, Statement, Take } from '../bolt/runner';
import type { Transaction } from '../bolt/transaction';
import type { EntityModel, Fields } from '../model/entity-model';
import { Journal } from '../tracking/journal';
import type { LockSet } from './lock-set';

/** One run of some work in a transaction, and all that must be undone or announced when it ends. */
export class TransactionScope implements Runner {
  readonly journal = new Journal();
  /** The entities whose `@AfterCommit` hooks are due. */
  readonly written = new Map<Fields, EntityModel>();
  private abandoned: { error: unknown } | undefined;

  constructor(
    readonly transaction: Transaction,
    /** Collects what the work locks, for a rerun to lock first. */
    readonly contested?: LockSet,
  ) {}

  assertActive(): void {
    if (this.abandoned) throw this.abandoned.error;
    this.transaction.assertActive();
  }

  async run(statement: Statement, deadline?: Deadline, take?: Take): Promise<DriverRecord[]> {
    this.assertActive();
    return this.transaction.run(statement, deadline, take);
  }

  stream(statement: Statement, deadline?: Deadline): AsyncGenerator<DriverRecord> {
    this.assertActive();
    return this.transaction.stream(statement, deadline);
  }

  /** Gives the objects their old state back, and shuts out work that is still under way. The transaction may go on. */
  abandon(error: unknown): void {
    this.abandoned ??= { error };
    this.journal.undo();
  }
}
