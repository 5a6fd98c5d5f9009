import { ValidationError } from '../errors/errors';
import { type RelationshipModel, SIDES } from '../model/entity-model';
import { kindOf } from '../values/codec';
import { diff } from './diff';
import type { Entry } from './entry';

export interface LinkEdits {
  /** Not yet checked to be entities. */
  readonly added: readonly unknown[];
  readonly removed: readonly Entry[];
}

/** What a relationship field holds, as a list, without judging it. */
export function heldMembers(entity: object, { field, many }: RelationshipModel): readonly unknown[] {
  const value = (entity as Record<string, unknown>)[field];
  if (many) return Array.isArray(value) ? value : [];
  return value === undefined || value === null ? [] : [value];
}

/** How a relationship field differs from what was loaded; nothing if it does not. */
export function diffLinks(entry: Entry, relationship: RelationshipModel): LinkEdits | undefined {
  const { field, many } = relationship;
  const value = entry.entity[field];
  const base = entry.linksOf(relationship)?.members;
  if (value === undefined && (many || !base?.length)) return undefined;
  const refuse = (problem: string): ValidationError =>
    new ValidationError(problem, { className: entry.model.name, field });
  if (many !== Array.isArray(value))
    throw refuse(`expected ${many ? 'an array' : 'one entity or null'}, but got ${kindOf(value)}.`);

  const held = heldMembers(entry.entity, relationship);
  if (!base) {
    if (many && entry.state !== 'untracked') {
      throw refuse(
        'it was not loaded, so an array cannot be assigned; load it with `include`, or use `link` and `unlink`.',
      );
    }
    return entry.state === 'untracked' && held.length === 0
      ? undefined
      : { added: [...new Set(held)], removed: [] };
  }
  // Data from elsewhere may have several links on a to-one field. It shows the first, and an edit replaces them all.
  const shown = many ? base.length : Math.min(base.length, 1);
  if (
    held.length === shown &&
    held.every((member, i) => member === base[i]!.entity) &&
    !held.includes(undefined)
  )
    return undefined;
  const now = new Set(held);
  const removed = base.filter((member) => !now.delete(member.entity));
  return now.size + removed.length === 0 ? undefined : { added: [...now], removed };
}

/** Whether a stored relationship entity now points at other nodes. */
export function isMoved({ entity, model, storedEnds }: Entry): boolean {
  return (
    storedEnds !== undefined &&
    SIDES.some((side) => entity[model.ends![side].field] !== storedEnds[side].entity)
  );
}

/** Whether a relationship field has an edit pending. One that cannot be saved is an edit too. */
export function hasLinkEdits(entry: Entry, relationship: RelationshipModel): boolean {
  return isEdit(() => diffLinks(entry, relationship) !== undefined);
}

/** Whether saving a tracked entity would write it. */
export function hasEdits(entry: Entry): boolean {
  const { model, entity, stored } = entry;
  return (
    isEdit(() => diff(model, entity, stored).length > 0) ||
    isMoved(entry) ||
    model.relationships.some((relationship) => hasLinkEdits(entry, relationship))
  );
}

function isEdit(differs: () => boolean): boolean {
  try {
    return differs();
  } catch (error) {
    if (error instanceof ValidationError) return true;
    throw error;
  }
}
