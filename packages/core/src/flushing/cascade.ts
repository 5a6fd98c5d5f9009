import { findLinks } from '../loading/find';
import { type Fields, type RelationshipModel, relationshipNamed, SIDES } from '../model/entity-model';
import { encodeKeyOf, snapshotOfKey } from '../model/keys';
import type { SaveRequest } from '../tracking/change-set';
import { Entry, type Id, idOf } from '../tracking/entry';
import { hasLinkEdits, heldMembers, isMoved } from '../tracking/link-diff';
import { fieldsShowing, linkTo } from '../tracking/link-planner';
import { settle } from '../values/stored';
import type { Writer } from './writer';

/** From a few owners, one walk on the server finds a whole tree. From many, the walks would overlap. */
const MAX_WALK_ORIGINS = 10;

/**
 * Adds to a request all that its deletes cascade to, loading what the session has not seen.
 * The members found are compared again under the lock, so a child that arrives meanwhile is a conflict, not an orphan.
 */
export async function withCascades(writer: Writer, request: SaveRequest): Promise<SaveRequest> {
  const deleted = new Set(request.delete);
  const cascades = new Map<object, Map<RelationshipModel, readonly Entry[]>>();
  const found = new Map<RelationshipModel, Map<Id, readonly Entry[]>>();
  const membersOf = (owner: Entry, field: RelationshipModel): readonly Entry[] | undefined => {
    const loaded = owner.linksOf(field);
    return loaded?.whole && owner.links?.has(field) ? loaded.members : found.get(field)?.get(owner.id);
  };

  let owners = [...deleted]
    .filter((entity) => writer.model.ofEntity(entity).relationships.some(cascading))
    .map((entity) => entryOf(writer, entity as Fields));
  while (owners.length > 0) {
    for (const field of new Set(owners.flatMap((owner) => owner.model.relationships.filter(cascading)))) {
      const unknown = owners.filter(
        (owner) => owner.model.relationships.includes(field) && !membersOf(owner, field),
      );
      if (unknown.length === 0) continue;
      const walks =
        unknown.length <= MAX_WALK_ORIGINS &&
        !field.via &&
        relationshipNamed(field.target, field.field) === field;
      if (!found.has(field)) found.set(field, new Map());
      for (const [id, members] of await findLinks(writer, field, unknown, walks ? Infinity : 1))
        found.get(field)!.set(id, members);
    }
    const next: Entry[] = [];
    for (const owner of owners) {
      const fields = new Map(
        owner.model.relationships.filter(cascading).map((field) => [field, membersOf(owner, field) ?? []]),
      );
      if (fields.size > 0) cascades.set(owner.entity, fields);
      for (const [field, members] of fields) {
        for (const child of childrenOf(owner, field, members)) {
          if (deleted.has(child.entity) || child.state === 'deleted') continue;
          deleted.add(child.entity);
          next.push(child);
        }
      }
    }
    owners = next;
  }
  return { ...request, delete: deleted, cascades };
}

function cascading(field: RelationshipModel): boolean {
  return field.cascadeDelete;
}

function entryOf(writer: Writer, entity: Fields): Entry {
  const tracked = writer.tracker.entryOf(entity);
  if (tracked) return tracked;
  const model = writer.model.ofEntity(entity);
  const key = encodeKeyOf(model, entity);
  return new Entry(entity, model, idOf(settle(key)), snapshotOfKey(model, key), 'untracked');
}

/** Spares the members that a pending edit, on either side, takes away from the owner. */
function childrenOf(owner: Entry, field: RelationshipModel, members: readonly Entry[]): Entry[] {
  const held = new Set(heldMembers(owner.entity, field));
  const loaded = new Set(hasLinkEdits(owner, field) ? owner.links?.get(field)?.members : []);
  return members.flatMap((member) => {
    if ((loaded.has(member) && !held.has(member.entity)) || isMoved(member)) return [];
    const link = linkTo(owner, field, member);
    const side = SIDES.find((one) => link[one].identity !== owner.identity);
    if (!side) return [];
    const child = link[side];
    const leaves = (back: RelationshipModel): boolean =>
      !back.many && hasLinkEdits(child, back) && child.entity[back.field] !== owner.entity;
    return fieldsShowing(link, side).some(leaves) ? [] : child;
  });
}
