import { isDeepStrictEqual } from 'node:util';
import type { FieldConflict } from '../errors/conflict';
import { findLinks } from '../loading/find';
import { type Fields, memberModel, type RelationshipModel } from '../model/entity-model';
import { decodeKey, encodeKey } from '../model/keys';
import type { Entry } from '../tracking/entry';
import { fieldValue } from '../tracking/fields';
import type { Journal } from '../tracking/journal';
import { diffLinks, hasLinkEdits, heldMembers } from '../tracking/link-diff';
import type { Stored } from '../values/stored';
import { changedByThem, conflictOf, hasSameMembers } from './conflicts';
import type { Loss } from './outcome';
import type { Writer } from './writer';

/** A field that both sides edited. */
export interface Clash extends FieldConflict {
  /** The object that is being saved. */
  readonly entity: object;
  /** The field's name. */
  readonly field: string;
}

/** Returns the value to store, or a promise of it; for a to-one field an entity, a key or `null`. Throw to give up. */
export type ConflictResolver = (clash: Clash) => unknown;

/** A three-way merge of one loser: what both sides did to it since it was loaded. */
export class Merge {
  /** Fields that only they edited. */
  private readonly theirs: string[] = [];
  private readonly clashes: string[] = [];
  private readonly collections: RelationshipModel[] = [];
  private readonly entry: Entry;

  private constructor(
    private readonly loss: Loss,
    private readonly stored: Stored[],
  ) {
    this.entry = loss.change.entry;
  }

  /** Nothing if there is no base to merge from, or the caller relies on the entity being as it was read. */
  static of(loss: Loss): Merge | undefined {
    const { change, stored, members } = loss;
    const { entry } = change;
    if (!stored || change.origin !== 'tracked' || change.precondition || change.strict || change.deleted)
      return undefined;
    const merge = new Merge(loss, stored);
    for (const [field, slots] of entry.model.fields) {
      if (slots[0]!.role === 'key') continue;
      const edited = change.edits.some((edit) => edit.slot.field === field);
      const guarded = slots.filter((slot) => slot.guarded);
      // An edit of a field that was never loaded may or may not overwrite one of theirs.
      const unknown = guarded.some((slot) => entry.stored[slot.index] === undefined);
      if (edited && (unknown || changedByThem(change, guarded, stored))) merge.clashes.push(field);
      else if (!edited && changedByThem(change, slots, stored)) merge.theirs.push(field);
    }
    for (const [relationship, loaded] of change.compared ?? []) {
      if (hasSameMembers(loaded, members!.get(relationship)!)) continue;
      if (!hasLinkEdits(entry, relationship) && !relationship.many) return undefined;
      merge.collections.push(relationship);
      if (!relationship.many) merge.clashes.push(relationship.field);
    }
    return merge;
  }

  get hasClashes(): boolean {
    return this.clashes.length > 0;
  }

  /** Moves the snapshot to what is stored, and the object along with it, keeping our edits pending. */
  async rebase(writer: Writer, journal: Journal, resolve: ConflictResolver | undefined): Promise<void> {
    const { entry, stored } = this;
    const { model, entity } = entry;
    const { fields } = conflictOf(writer.tracker, this.loss);
    const decided = new Map<string, unknown>();
    for (const field of this.clashes)
      decided.set(field, await resolve!({ entity, field, ...fields[field]! }));

    const links = new Map(entry.links);
    for (const relationship of this.collections) {
      const theirs = (await findLinks(writer, relationship, [entry])).get(entry.id) ?? [];
      const { field, many } = relationship;
      const candidates = [...theirs, ...(entry.linksOf(relationship)?.members ?? [])];
      decided.set(
        field,
        many
          ? mergeMembers(entry, relationship, theirs)
          : chosenMember(writer, entry, relationship, decided.get(field), candidates),
      );
      links.set(relationship, { members: theirs, whole: true });
    }
    for (const field of this.theirs) decided.set(field, fieldValue(model, model.fields.get(field)!, stored));
    for (const [field, value] of decided) journal.set(entity, field, value);
    // Where the object has not taken their value, a new snapshot would make its old one look like an edit.
    const known = model.slots.map(({ index, field }) => (decided.has(field) ? stored : entry.stored)[index]);
    journal.set(entry, 'stored', known);
    if (this.collections.length > 0) journal.set(entry, 'links', links);
  }
}

/** Each link is a fact of its own, so additions and removals from both sides all hold. */
function mergeMembers(entry: Entry, relationship: RelationshipModel, theirs: readonly Entry[]): unknown[] {
  const { added = [], removed = [] } = diffLinks(entry, relationship) ?? {};
  const gone = new Set(removed.map((member) => member.identity));
  return [
    ...new Set([
      ...theirs.filter((member) => !gone.has(member.identity)).map((member) => member.entity),
      ...added,
    ]),
  ];
}

function chosenMember(
  writer: Writer,
  entry: Entry,
  relationship: RelationshipModel,
  choice: unknown,
  candidates: readonly Entry[],
): unknown {
  if (choice === null || writer.model.find(choice)) return choice;
  const model = memberModel(relationship);
  const keyOf = (member: Entry): unknown =>
    relationship.via ? member.locator : decodeKey(model, member.key);
  const known = candidates.find((member) => isDeepStrictEqual(keyOf(member), choice));
  if (known) return known.entity;
  // Ours may be new, and have no key yet.
  const [ours] = heldMembers(entry.entity, relationship) as Fields[];
  const isOurs =
    choice === undefined ||
    relationship.via ||
    (model.key.length === 1 && ours?.[model.key[0]!.field] === choice);
  return isOurs ? (ours ?? null) : writer.tracker.reference(model, encodeKey(model, choice)).entity;
}
