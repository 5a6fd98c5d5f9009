import { ValidationError } from '../errors/errors';
import {
  type EntityModel,
  type Fields,
  isA,
  memberModel,
  type RelationshipModel,
  relationshipNamed,
  SIDES,
} from '../model/entity-model';
import type { Model } from '../model/model';
import { kindOf } from '../values/codec';
import type { Assignment, ChangeSet, Link, SaveRequest } from './change-set';
import { EntityPlanner } from './entity-planner';
import type { Ends, Entry } from './entry';
import { diffLinks, hasLinkEdits, heldMembers, isMoved } from './link-diff';
import { LinkPlanner, linkTo } from './link-planner';
import { reach } from './reach';
import type { ScheduledLink, Tracker } from './tracker';

/** Works out everything that a request writes, or refuses it. Sends nothing and changes no object. */
export function plan(
  model: Model,
  tracker: Tracker,
  request: SaveRequest,
  isFiltered: (model: EntityModel) => boolean,
): ChangeSet {
  return new Planner(model, tracker, request, isFiltered).plan();
}

/** Refuses a value that a relationship field or an end cannot hold. */
export function assertMember(
  model: Model,
  value: unknown,
  expected: EntityModel,
  className: string,
  field: string,
): asserts value is Fields {
  const actual = model.find(value);
  if (actual && isA(actual, expected)) return;
  const hint = value instanceof expected.type ? ', which is not registered' : '';
  throw new ValidationError(`expected a ${expected.name}, but got ${kindOf(value)}${hint}.`, {
    className,
    field,
  });
}

class Planner {
  private readonly entities: EntityPlanner;
  private readonly links: LinkPlanner;
  private readonly assignments: Assignment[] = [];
  private readonly scheduled = new Map<object, number>();

  constructor(
    private readonly model: Model,
    private readonly tracker: Tracker,
    private readonly request: SaveRequest,
    isFiltered: (model: EntityModel) => boolean,
  ) {
    this.entities = new EntityPlanner(model, tracker, request);
    this.links = new LinkPlanner(this.entities, isFiltered);
  }

  plan(): ChangeSet {
    const { entities, links, request } = this;
    const named = new Set(request.named ? request.save : []);
    const replaceOf = (entity: object): readonly string[] =>
      request.replace && named.has(entity) ? request.replace : [];
    for (const entity of request.replace ? named : []) this.assertReplaceable(entity);
    for (const entity of request.upsert ?? []) entities.planUpsert(entity as Fields);
    const saved = Array.from(reach(this.model, this.tracker, request), (entity) =>
      entities.planSave(entity, replaceOf(entity)),
    );
    const deleted = Array.from(request.delete, (entity) => this.planDelete(entity));

    const linkEntities = saved.filter((entry) => entry.model.ends && this.planEnds(entry));
    for (const entry of deleted) {
      const ends = entry.storedEnds ?? entities.touch(entry).ends;
      if (ends) links.unlink(linkOf(entry, ends));
    }
    for (const entry of linkEntities) {
      if (entry.storedEnds) links.unlink(linkOf(entry, entry.storedEnds), true);
      links.link(linkOf(entry, entities.touch(entry).ends!));
    }
    for (const entry of saved) {
      if (entry.model.relationships.length > 0) this.planFields(entry, replaceOf(entry.entity));
    }
    for (const entry of this.tracker.guarded) this.planGuard(entry);
    this.dropLinkEntitiesOfDeleted();
    entities.assertDistinct(saved.filter((entry) => named.has(entry.entity)));
    const { linked, unlinked, prunes } = links;
    const { added } = this.tracker;
    return {
      saved: added.size === 0 ? [] : saved.map((entry) => entry.entity).filter((entity) => added.has(entity)),
      changes: entities.changes,
      linked,
      unlinked,
      prunes,
      assignments: this.assignments,
      scheduled: this.scheduled,
    };
  }

  private assertReplaceable(entity: object): void {
    const model = this.model.ofEntity(entity);
    const field = this.request.replace!.find(
      (name) => !relationshipNamed(model, name) && !model.fields.has(name),
    );
    if (field !== undefined)
      throw new ValidationError('`replace` names a field that the class does not have.', {
        className: model.name,
        field,
      });
  }

  private planDelete(entity: object): Entry {
    const entry = this.entities.entryOf(entity);
    const change = this.entities.planDelete(entry);
    change.compared = this.request.cascades?.get(entity);
    for (const relationship of entry.links?.keys() ?? []) {
      if (hasLinkEdits(entry, relationship)) this.links.compare(entry, relationship);
    }
    if (entry.model.ends && !entry.storedEnds) change.ends = this.heldEnds(entry, true);
    return entry;
  }

  /** Says whether a relationship entity makes a new link: by being new, or by moving. */
  private planEnds(entry: Entry): boolean {
    if (entry.storedEnds && !isMoved(entry)) return false;
    const ends = this.heldEnds(entry);
    const { storedEnds } = entry;
    if (storedEnds && SIDES.every((side) => ends[side].identity === storedEnds[side].identity)) return false;
    const change = storedEnds ? this.entities.checkAndBump(entry) : this.entities.touch(entry);
    change.ends = ends;
    return change.origin !== 'untracked';
  }

  private heldEnds({ model, entity }: Entry, onlyNamed = false): Ends {
    const [start, end] = SIDES.map((side) => {
      const { field, target } = model.ends![side];
      if (entity[field] == null)
        throw new ValidationError(`a relationship entity needs its ${side} node.`, {
          className: model.name,
          field,
        });
      const node = entity[field];
      assertMember(this.model, node, target, model.name, field);
      return (onlyNamed ? this.entities.storedEntryOf(node) : undefined) ?? this.entities.entryOf(node);
    });
    return { start: start!, end: end! };
  }

  private planFields(owner: Entry, replace: readonly string[]): void {
    for (const relationship of owner.model.relationships) {
      const edits = diffLinks(owner, relationship);
      const untracked = owner.state === 'untracked' && owner.entity[relationship.field] !== undefined;
      const isNew = this.entities.changes.get(owner)?.isNew ?? false;
      const replacing = untracked && !isNew && replace.includes(relationship.field);
      const added = edits?.added.map((value) => this.memberOf(owner, relationship, value)) ?? [];
      if (edits || replacing) {
        this.own(owner, relationship);
        if (relationship.many) this.links.compare(owner, relationship);
        else if (heldMembers(owner.entity, relationship).length === 0)
          this.links.assign(owner, relationship, null);
        for (const member of edits?.removed ?? []) this.links.drop(owner, relationship, member);
        for (const member of added) this.add(owner, relationship, member);
      }
      if (replacing && relationship.many)
        this.links.prunes.push({ owner, relationship, keep: added, hiddenToo: false });
      if (untracked || (edits && !owner.links?.has(relationship))) {
        const known = relationship.many ? owner.state === 'created' : added.length > 0 || !untracked;
        this.assignments.push({ owner, relationship, members: added, whole: isNew || replacing || known });
      }
    }
    const scheduled = this.tracker.scheduledLinks(owner.entity);
    if (scheduled) this.planScheduled(owner, scheduled);
  }

  /** Of several calls about one link, or of several `link` calls on a to-one field, the last one counts. */
  private planScheduled(owner: Entry, scheduled: readonly ScheduledLink[]): void {
    this.scheduled.set(owner.entity, scheduled.length);
    const decided = new Set<string>();
    const first = (name: string): boolean => !decided.has(name) && Boolean(decided.add(name));
    for (const { relationship, target, linked } of scheduled.toReversed()) {
      const member = linked ? this.entities.entryOf(target) : this.entities.storedEntryOf(target);
      if (!member || !first(`${relationship.id} ${member.identity}`)) continue;
      if (linked && !relationship.many && !first(relationship.id)) continue;
      this.own(owner, relationship);
      if (linked) this.add(owner, relationship, member);
      else {
        if (relationship.via) this.assertAttached(owner, relationship, member.storedEnds);
        this.links.drop(owner, relationship, member);
      }
    }
  }

  /** The node whose field was edited. */
  private own(owner: Entry, relationship: RelationshipModel): void {
    if (relationship.lock !== 'none') this.entities.checkAndBump(owner);
  }

  private add(owner: Entry, relationship: RelationshipModel, member: Entry): void {
    if (!relationship.via) return this.links.link(linkTo(owner, relationship, member));
    this.assertAttached(owner, relationship, this.entities.changes.get(member)?.ends ?? member.storedEnds);
    if (!relationship.many) this.links.assign(owner, relationship, member);
  }

  private assertAttached(
    owner: Entry,
    { direction, field, via }: RelationshipModel,
    ends: Ends | undefined,
  ): void {
    const sides = SIDES.filter((side) => direction !== (side === 'start' ? 'in' : 'out'));
    if (sides.some((side) => ends?.[side].identity === owner.identity)) return;
    const names = sides.map((side) => via!.ends![side].field).join(' or ');
    throw new ValidationError(`it is given a ${via!.name} whose ${names} is another node.`, {
      className: owner.model.name,
      field,
    });
  }

  private planGuard(entry: Entry): void {
    Object.assign(this.entities.touch(entry), { check: true, strict: true });
    for (const relationship of entry.links?.keys() ?? []) this.links.compare(entry, relationship, true);
  }

  /** A stored relationship goes with its node, whatever else was planned for it. */
  private dropLinkEntitiesOfDeleted(): void {
    const { changes } = this.entities;
    for (const [entry, change] of this.request.delete.size > 0 ? changes : []) {
      const ends = change.ends ?? entry.storedEnds;
      if (ends && !change.deleted && SIDES.some((side) => changes.get(ends[side])?.deleted))
        changes.delete(entry);
    }
  }

  private memberOf(owner: Entry, relationship: RelationshipModel, value: unknown): Entry {
    assertMember(this.model, value, memberModel(relationship), owner.model.name, relationship.field);
    return this.entities.entryOf(value);
  }
}

function linkOf(via: Entry, { start, end }: Ends): Link {
  return { type: via.model.label, start, end, undirected: false, via };
}
