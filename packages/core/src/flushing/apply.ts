import { Layout } from '../cypher/layout';
import { ValidationError } from '../errors/errors';
import type { Slot } from '../model/entity-model';
import { slotValue } from '../model/slot-values';
import type { Change, ChangeSet } from '../tracking/change-set';
import { type Entry, idOfElement } from '../tracking/entry';
import { fieldValue } from '../tracking/fields';
import type { Journal } from '../tracking/journal';
import { LinkSync } from '../tracking/sync-links';
import type { Tracker } from '../tracking/tracker';
import { settle, type Stored } from '../values/stored';
import type { Outcome } from './outcome';

/** The last stage of a flush, and the only one that touches the caller's objects. */
export function applyOutcome(
  tracker: Tracker,
  changeSet: ChangeSet,
  outcome: Outcome,
  journal: Journal,
): void {
  const deleted: Entry[] = [];
  for (const change of changeSet.changes.values()) {
    tracker.guarded.delete(change.entry);
    if (change.deleted) deleted.push(change.entry);
    else if (change.origin !== 'reference') applyChange(tracker, change, outcome, journal);
  }
  for (const [entity, count] of changeSet.scheduled) tracker.finishLinks(entity, count);
  for (const entity of changeSet.saved) if (!tracker.scheduledLinks(entity)) tracker.added.delete(entity);

  const sync = new LinkSync(tracker, journal);
  for (const assignment of changeSet.assignments) sync.assign(assignment);
  for (const link of [...changeSet.unlinked, ...outcome.pruned]) sync.note(link, false);
  for (const link of changeSet.linked) sync.note(link, true);
  for (const link of outcome.pruned) if (link.via?.storedEnds) deleted.push(link.via);
  for (const entry of deleted) {
    const twin = tracker.byId(entry.model).get(entry.id);
    if (twin && !changeSet.changes.get(twin)?.mayCreate) tracker.markDeleted(twin);
    tracker.markDeleted(entry);
  }
  if (deleted.some(({ model }) => model.family.isLinked)) sync.noteDeleted(deleted);
  sync.apply();
}

function applyChange(tracker: Tracker, change: Change, outcome: Outcome, journal: Journal): void {
  const { entry, origin } = change;
  const { model, entity } = entry;
  const reported = outcome.reported.get(change);
  if (origin === 'merged' || origin === 'untracked') {
    adopt(entry, Layout.own(model).stored(model, reported!), journal);
  } else {
    for (const { slot, stored } of change.edits) entry.stored[slot.index] = stored;
    if (origin === 'generated' && model.generatesKey) journal.set(entity, model.key[0]!.field, change.key);
    if (reported) model.stamps.forEach((slot, i) => stamp(entry, slot, settle(reported[i]), journal));
    else if (model.version && (change.isNew || change.bump !== 'never'))
      stamp(entry, model.version, ((change.expected as number | null) ?? -1) + 1, journal);
    else if (change.precondition) entry.stored[model.version!.index] = change.expected;
  }

  const elementId = outcome.elementIds.get(change);
  if (change.ends) {
    if (entry.storedEnds) tracker.release(entry);
    entry.storedEnds = { ...change.ends, elementId: elementId! };
    if (entry.key === null) entry.id = idOfElement(elementId!);
  }
  if (entry.state === 'untracked') entry.state = change.isNew && !model.ends ? 'created' : 'loaded';
  if (origin !== 'tracked' || change.ends) {
    tracker.markLoaded(entry);
    tracker.track(entry);
  }
}

export function stamp(entry: Entry, slot: Slot, stored: Stored, journal: Journal): void {
  entry.stored[slot.index] = stored;
  journal.set(
    entry.entity,
    slot.field,
    readOrSkip(entry, [slot], () => slotValue(entry.model, slot, stored)),
  );
}

/** Gives an object that was written without a snapshot its snapshot, and the stored values that it did not hold. */
function adopt(entry: Entry, stored: Stored[], journal: Journal): void {
  const { model, entity } = entry;
  entry.stored = stored;
  for (const [field, slots] of model.fields) {
    const ours =
      entity[field] !== undefined &&
      slots.every((slot) => slot.kind === 'property' && !model.stamps.includes(slot));
    if (ours) continue;
    const value = readOrSkip(entry, slots, () => fieldValue(model, slots, stored));
    if (value !== entity[field]) journal.set(entity, field, value);
  }
}

/** The write has happened, so a stored value that does not fit its field is left unloaded, not thrown about. */
function readOrSkip(entry: Entry, slots: readonly Slot[], read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    for (const slot of slots) entry.stored[slot.index] = undefined;
    return undefined;
  }
}
