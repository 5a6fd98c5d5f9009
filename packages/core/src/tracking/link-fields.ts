import type { Fields, RelationshipModel } from '../model/entity-model';
import { isSet } from '../values/codec';
import type { Entry } from './entry';
import { isCopy, type Journal, peek, refill, reverted } from './journal';
import { heldMembers } from './link-edits';

/**
 * Makes a relationship field hold these members, as far as it lets itself be changed. A collection is changed in place,
 * since callers may hold on to it. Undoing this keeps what the application has done to the field since.
 */
export function showMembers(
  entity: Fields,
  relationship: RelationshipModel,
  members: readonly unknown[],
  journal: Journal,
): void {
  const { field } = relationship;
  if (!relationship.many)
    return journal.assigning(entity, field, () => trySet(entity, field, members[0] ?? null));
  const before = [...heldMembers(entity, relationship)];
  setMembers(entity, relationship, members);
  journal.onUndo(() =>
    setMembers(entity, relationship, reverted(heldMembers(entity, relationship), before, members)),
  );
}

function setMembers(entity: Fields, relationship: RelationshipModel, members: readonly unknown[]): void {
  const { field } = relationship;
  if (relationship.isSet) return fillSet(entity, field, members);
  const array = peek(entity, field);
  // A getter may return a copy.
  if (Array.isArray(array) && Object.isExtensible(array) && array === peek(entity, field))
    refill(array, members);
  else trySet(entity, field, [...members]);
}

function fillSet(entity: Fields, field: string, members: readonly unknown[]): void {
  const set = peek(entity, field);
  if (!isSet(set) || set !== peek(entity, field)) return trySet(entity, field, new Set(members));
  set.clear();
  for (const member of members) set.add(member);
}

function trySet(entity: Fields, field: string, value: unknown): void {
  try {
    entity[field] = value;
  } catch {
    // What the field shows instead is noted, so that it is not taken for an edit.
  }
}

/**
 * For a field that was just given the `wanted` members: what it counts as unedited with, if that is not simply its
 * stored `members`. `base` is that list as it would be if the field had taken them as they are.
 */
export function shownInstead(
  entity: Fields,
  relationship: RelationshipModel,
  members: readonly Entry[],
  wanted: readonly unknown[],
  base?: readonly unknown[],
): readonly unknown[] | undefined {
  const held = heldMembers(entity, relationship);
  if (held === wanted || isCopy(held, wanted)) return base;
  const unedited = base ?? members.slice(0, relationship.many ? undefined : 1).map((member) => member.entity);
  return reverted(unedited, [...held], wanted);
}
