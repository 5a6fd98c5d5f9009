import { showKey, ValidationError } from '../errors/errors';
import { type Fields, memberModel, relationshipNamed } from '../model/entity-model';
import { encodeKeyOf, snapshotOfKey } from '../model/keys';
import type { Model } from '../model/model';
import { settle } from '../values/stored';
import { diff } from './diff';
import { heldVersion } from './entity-planner';
import { Entry, idOf } from './entry';
import { assertMember } from './plan';
import type { Tracker } from './tracker';

interface Known {
  readonly model: Model;
  readonly tracker: Tracker;
}

export function scheduleLink(
  { model, tracker }: Known,
  entity: object,
  field: string,
  target: unknown,
  linked: boolean,
): void {
  const owner = model.ofEntity(entity);
  const relationship = relationshipNamed(owner, field);
  if (!relationship)
    throw new ValidationError(`${showKey(field)} is not one of its relationships.`, {
      className: owner.name,
      field,
    });
  assertMember(model, target, memberModel(relationship), owner.name, field);
  tracker.scheduleLink(entity, { relationship, target, linked });
}

/** The entry of an entity whose stored values the session knows. */
export function trackedEntry({ model, tracker }: Known, entity: object, purpose: string): Entry {
  const { name } = model.ofEntity(entity);
  const entry = tracker.entryOf(entity);
  if (entry?.state === 'loaded' || entry?.state === 'created') return entry;
  throw new ValidationError(`${purpose} needs an entity that this session has loaded or saved.`, {
    className: name,
  });
}

/** Takes what an object holds as its snapshot. A field that is `undefined` counts as not loaded. */
export function attach({ model: classes, tracker }: Known, entity: Fields): void {
  const model = classes.ofEntity(entity);
  const refuse = (problem: string, field?: string): ValidationError =>
    new ValidationError(problem, { className: model.name, field });
  if (tracker.entryOf(entity)) throw refuse('the object is tracked already.');
  if (model.ends) throw refuse('only nodes can be attached.');
  const linked = model.relationships.find(({ field }) => entity[field] !== undefined);
  if (linked)
    throw refuse('an attached object cannot hold relationships; use link and unlink.', linked.field);

  const key = encodeKeyOf(model, entity);
  const stored = snapshotOfKey(model, key);
  for (const slot of model.slots) {
    if (slot.role === 'data' && entity[slot.field] !== undefined)
      stored[slot.index] = slot.kind === 'property' ? null : [];
  }
  for (const edit of diff(model, entity, stored)) stored[edit.slot.index] = edit.stored;
  if (model.version) stored[model.version.index] = heldVersion(model, entity) ?? null;
  tracker.track(new Entry(entity, model, idOf(settle(key)), stored, 'loaded'));
}
