import { repeatIfRolledBack } from '../bolt/auto-commit';
import type { Deadline } from '../bolt/limits';
import type { Telemetry } from '../bolt/telemetry';
import type { Transaction } from '../bolt/transaction';
import { Loader, type ReadSource } from '../loading/loader';
import { TransactionScope } from './transaction-scope';

/** What a {@link Writer} writes to. */
export interface WriteTarget extends ReadSource {
  readonly telemetry: Telemetry | undefined;
  begin(deadline: Deadline | undefined): Transaction;
}

/** Runs the writes of one call, and the reads that they need. */
export class Writer extends Loader {
  constructor(
    override readonly source: WriteTarget,
    /** The caller's transaction, or the one that a flush has begun for itself. */
    readonly scope: TransactionScope | undefined,
    deadline: Deadline | undefined,
  ) {
    super(source, scope, deadline);
  }

  /** Runs work in the caller's transaction, or else in one of its own, which a deadlock merely repeats. */
  atomically<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    if (this.scope) return work(this);
    const { source, deadline } = this;
    return repeatIfRolledBack(async () => {
      const scope = new TransactionScope(source.begin(deadline));
      try {
        const result = await work(new Writer(source, scope, deadline));
        await scope.transaction.commit();
        return result;
      } catch (error) {
        scope.abandon(error);
        await scope.transaction.rollback(error);
        throw error;
      }
    }, deadline);
  }
}
