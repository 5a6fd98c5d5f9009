import { type RelationshipModel, SIDES } from '../model/entity-model';
import type { Assignment, Link } from './change-set';
import type { Entry, LoadedLinks } from './entry';
import type { Journal } from './journal';
import { heldMembers } from './link-diff';
import { fieldsShowing, OTHER } from './link-planner';
import type { Tracker } from './tracker';

interface Delta {
  readonly added: Map<string, Entry>;
  readonly removed: Set<string>;
}

/** Brings every loaded relationship field into line with the links that a flush made and removed. */
export class LinkSync {
  private readonly deltas = new Map<Entry, Map<RelationshipModel, Delta>>();
  /** The fields that {@link assign} has filled, and so need not learn of their own links again. */
  private readonly assigned = new Map<LoadedLinks, ReadonlySet<Entry>>();

  constructor(
    private readonly tracker: Tracker,
    private readonly journal: Journal,
  ) {}

  assign({ owner, relationship, members, whole }: Assignment): void {
    const links = { members, whole };
    owner.setLinks(relationship, links);
    if (!relationship.via) this.assigned.set(links, new Set(members));
  }

  /** Note removals first: a relationship entity that moved is removed and added. */
  note(link: Link, linked: boolean): void {
    for (const side of SIDES) {
      const owner = link[side];
      if (!owner.links && owner.state !== 'created') continue;
      for (const field of fieldsShowing(link, side)) {
        const member = field.via ? link.via : link[OTHER[side]];
        const loaded = owner.links?.get(field);
        if (!loaded) {
          if (linked && owner.state === 'created') owner.state = 'loaded';
        } else if (member && (!field.via || field.via === member.model)) {
          if (linked && this.assigned.get(loaded)?.has(member)) continue;
          const { added, removed } = this.delta(owner, field);
          if (linked) {
            removed.delete(member.identity);
            added.set(member.identity, member);
          } else removed.add(member.identity);
        }
      }
    }
  }

  /** Takes deleted entities, and the relationship entities that went with them, out of every loaded field. */
  noteDeleted(deleted: readonly Entry[]): void {
    const families = new Set(deleted.map((entry) => entry.model.family));
    const gone = new Set(deleted.map((entry) => entry.identity));
    const isGone = (entry: Entry): boolean => families.has(entry.model.family) && gone.has(entry.identity);
    const lostAnEnd = ({ storedEnds }: Entry): boolean =>
      storedEnds !== undefined && (isGone(storedEnds.start) || isGone(storedEnds.end));
    for (const entry of this.tracker.entries.values()) {
      if (lostAnEnd(entry)) this.tracker.markDeleted(entry);
      for (const [field, { members }] of entry.links ?? []) {
        for (const member of members)
          if (isGone(member) || lostAnEnd(member)) this.delta(entry, field).removed.add(member.identity);
      }
    }
  }

  apply(): void {
    for (const [owner, fields] of this.deltas) {
      for (const [field, delta] of fields) this.applyDelta(owner, field, delta);
    }
  }

  /** Changes the snapshot and the field alike, so that edits which are still pending stay pending. */
  private applyDelta(owner: Entry, relationship: RelationshipModel, { added, removed }: Delta): void {
    const { field, many } = relationship;
    const { members: before, whole } = owner.links!.get(relationship)!;
    const held = heldMembers(owner.entity, relationship);
    const holds = new Set(held);
    const dropped = new Set<unknown>();
    const members = before.filter((member) => {
      const kept = !removed.has(member.identity) && (many || added.size === 0 || added.has(member.identity));
      if (!kept) dropped.add(member.entity);
      return kept;
    });
    for (const member of members) added.delete(member.identity);
    // A filtered or limited collection gains only what was put into it.
    const gained = [...added.values()].filter((member) => whole || !many || holds.has(member.entity));
    owner.setLinks(relationship, { members: members.concat(gained), whole });

    const missing = gained.map((member) => member.entity).filter((entity) => !holds.has(entity));
    const value = owner.entity[field];
    if (!many) {
      if (held[0] === before[0]?.entity)
        this.journal.set(owner.entity, field, (members[0] ?? gained[0])?.entity ?? null);
    } else if (Array.isArray(value) && (missing.length > 0 || held.some((member) => dropped.has(member)))) {
      const now = held.filter((member) => !dropped.has(member)).concat(missing);
      if (Object.isFrozen(value)) this.journal.set(owner.entity, field, now);
      else this.journal.refill(value, now);
    }
  }

  private delta(owner: Entry, field: RelationshipModel): Delta {
    if (!this.deltas.has(owner)) this.deltas.set(owner, new Map());
    const fields = this.deltas.get(owner)!;
    if (!fields.has(field)) fields.set(field, { added: new Map(), removed: new Set() });
    return fields.get(field)!;
  }
}
