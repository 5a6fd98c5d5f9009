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
import type { Writer } from './writer';

export type OnConflict = 'merge' | ConflictResolver;

/** Objects to change set to statements to results to objects, as one transaction or as a part of the caller's. */
export async function flush(writer: Writer, given: SaveRequest, onConflict?: OnConflict): Promise<void> {
  if (onConflict !== undefined && onConflict !== 'merge' && typeof onConflict !== 'function') {
    throw new QueryError("onConflict must be 'merge' or a function.");
  }
  const request = given.delete.size > 0 ? await withCascades(writer, given) : given;
  if (writer.model.hasHook('beforeSave') || writer.model.hasHook('beforeDelete'))
    await beforeFlush(writer, request);
  const planned = (): ChangeSet =>
    plan(writer.model, writer.tracker, request, (model) => writer.builder.filters.restricts(model));
  const first = planned();
  if (writer.model.hasHook('beforeDelete')) await beforeDropping(writer, request, first);

  const { changeSet, outcome } = await (onConflict && first.changes.size > 0
    ? writer.atomically((inner) => writeMerging(inner, first, planned, onConflict))
    : write(writer, first, request.claim));
  writer.scope?.assertActive();
  applyOutcome(writer.tracker, changeSet, outcome, writer.scope?.journal ?? Journal.none);
  if (!writer.model.hasHook('afterCommit')) return;
  if (writer.scope) noteWritten(writer.scope.written, changeSet);
  else await afterCommit((...hook) => writer.source.hooks(...hook), noteWritten(new Map(), changeSet));
}

/** Flushes all that a session tracks or has scheduled. */
export function flushAll(writer: Writer, onConflict?: OnConflict): Promise<void> {
  const { entries, added, removed } = writer.tracker;
  // Read anew each time, since a hook may add more.
  const save = {
    *[Symbol.iterator]() {
      yield* entries.keys();
      yield* added;
    },
  };
  return flush(writer, { save, named: false, delete: new Set(removed) }, onConflict);
}

function write(writer: Writer, changeSet: ChangeSet, claim: object | undefined): Promise<Execution> {
  const steps = new Steps(writer.builder, writer.tracker, changeSet);
  // A claim goes alone, so that losing it leaves the transaction untouched.
  const rounds = [claim ? steps.first(claim) : [], steps.all()].filter((round) => round.length > 0);
  const work = async (inner: Writer): Promise<Execution> => {
    const execution = new Execution(inner, changeSet);
    for (const round of rounds) await execution.run(round);
    return execution;
  };
  const [only, second] = rounds.flat();
  return !writer.scope && !second && only?.atomic !== false
    ? repeatIfRolledBack(() => work(writer), writer.deadline)
    : writer.atomically(work);
}

/** Locks and compares first. The losers are then merged under their locks, so they cannot lose again. */
async function writeMerging(
  writer: Writer,
  first: ChangeSet,
  replan: () => ChangeSet,
  onConflict: OnConflict,
): Promise<Execution> {
  const steps = new Steps(writer.builder, writer.tracker, first);
  const probe = new Execution(writer, first);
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
    for (const merge of merges) await merge!.rebase(writer, journal, resolve);
    const execution = await write(writer, replan(), undefined);
    writer.scope!.journal.absorb(journal);
    return execution;
  } finally {
    journal.undo();
  }
}
