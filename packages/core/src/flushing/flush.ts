import { repeatIfRolledBack } from '../bolt/auto-commit';
import { QueryError } from '../errors/errors';
import type { ChangeSet, SaveRequest } from '../tracking/change-set';
import { Journal } from '../tracking/journal';
import { plan } from '../tracking/plan';
import { applyOutcome } from './apply';
import { withCascades } from './cascade';
import { Execution } from './execute';
import { afterCommit, beforeDropping, beforeFlush, noteWritten } from './hooks';
import { type ConflictResolver, Merge } from './merge';
import { Steps } from './steps';
import { Unit, type WriteCall } from './unit';

export type OnConflict = 'merge' | ConflictResolver;

/** Objects to change set to statements to results to objects, as one transaction or as a part of the caller's. */
export async function flush(call: WriteCall, given: SaveRequest, onConflict?: OnConflict): Promise<void> {
  if (onConflict !== undefined && onConflict !== 'merge' && typeof onConflict !== 'function') {
    throw new QueryError("onConflict must be 'merge' or a function.");
  }
  const request = given.delete.size > 0 ? await withCascades(call, given) : given;
  if (call.model.hasHook('beforeSave') || call.model.hasHook('beforeDelete'))
    await beforeFlush(call, request);
  const planned = (): ChangeSet =>
    plan(call.model, call.tracker, request, (model) => call.filters.restricts(model));
  const first = planned();
  if (call.model.hasHook('beforeDelete')) await beforeDropping(call, request, first);

  const { changeSet, outcome } = await (onConflict && first.changes.size > 0
    ? atomically(call, (inner) => writeMerging(inner, first, planned, onConflict))
    : write(call, first, request.claim));
  call.unit?.assertActive();
  applyOutcome(call.tracker, changeSet, outcome, call.unit?.journal ?? Journal.none);
  if (!call.model.hasHook('afterCommit')) return;
  if (call.unit) noteWritten(call.unit.written, changeSet);
  else await afterCommit((...hook) => call.hooks(...hook), noteWritten(new Map(), changeSet));
}

/** Flushes all that a session tracks or has scheduled. */
export function flushAll(call: WriteCall, onConflict?: OnConflict): Promise<void> {
  const { entries, added, removed } = call.tracker;
  // Read anew each time, since a hook may add more.
  const save = {
    *[Symbol.iterator]() {
      yield* entries.keys();
      yield* added;
    },
  };
  return flush(call, { save, named: false, delete: new Set(removed) }, onConflict);
}

function write(call: WriteCall, changeSet: ChangeSet, claim: object | undefined): Promise<Execution> {
  const steps = new Steps(call, changeSet);
  // A claim goes alone, so that losing it leaves the transaction untouched.
  const rounds = [claim ? steps.first(claim) : [], steps.all()].filter((round) => round.length > 0);
  const work = async (inner: WriteCall): Promise<Execution> => {
    const execution = new Execution(inner, changeSet);
    for (const round of rounds) await execution.run(round);
    return execution;
  };
  const [only, second] = rounds.flat();
  return !call.unit && !second && only?.atomic !== false
    ? repeatIfRolledBack(() => work(call), call.deadline)
    : atomically(call, work);
}

/** Locks and compares first. The losers are then merged under their locks, so they cannot lose again. */
async function writeMerging(
  call: WriteCall,
  first: ChangeSet,
  replan: () => ChangeSet,
  onConflict: OnConflict,
): Promise<Execution> {
  const steps = new Steps(call, first);
  const probe = new Execution(call, first);
  await probe.send(steps.checks());
  const losses = [...probe.outcome.losses.values()];
  if (losses.length === 0) {
    await probe.run(steps.writes());
    return probe;
  }
  const resolve = onConflict === 'merge' ? undefined : onConflict;
  const merges = losses.map((loss) => Merge.of(loss));
  const unresolved = losses.filter((_, i) => !merges[i] || (merges[i].hasClashes && !resolve));
  if (unresolved.length > 0) await probe.fail(unresolved);

  const journal = new Journal();
  try {
    for (const merge of merges) await merge!.rebase(call, journal, resolve);
    const execution = await write(call, replan(), undefined);
    call.unit!.journal.absorb(journal);
    return execution;
  } finally {
    journal.undo();
  }
}

/** Runs work in the caller's transaction, or else in one of its own, which a deadlock merely repeats. */
export function atomically<T>(call: WriteCall, work: (call: WriteCall) => Promise<T>): Promise<T> {
  if (call.unit) return work(call);
  return repeatIfRolledBack(async () => {
    const unit = new Unit(call.begin());
    try {
      const result = await work({ ...call, unit, runner: unit, inTransaction: true });
      await unit.transaction.commit();
      return result;
    } catch (error) {
      unit.abandon(error);
      await unit.transaction.rollback(error);
      throw error;
    }
  }, call.deadline);
}
