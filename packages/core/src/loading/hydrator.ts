import { type EntityModel, type Fields, type RelationshipModel, SIDES } from '../model/entity-model';
import { type Ends, Entry, type Id, idOf, idOfElement, keyOf } from '../tracking/entry';
import { fieldValue, materialise } from '../tracking/fields';
import { hasEdits, hasLinkEdits } from '../tracking/link-diff';
import type { Tracker } from '../tracking/tracker';
import type { Stored } from '../values/stored';

export interface HydratorOptions {
  /** A tracked entity that takes what was just read, unless it has edits pending. */
  readonly renew?: Entry;
  /** A tracked entity that takes what was just read, whatever it holds. */
  readonly refresh?: Entry;
  readonly streaming?: boolean;
}

/**
 * Turns stored values into tracked entities. An entity that is tracked already keeps what it was first read with,
 * since the caller may have acted on that; only what it lacks is filled in.
 */
export class Hydrator {
  /** For a stream: the entities that it brought into the session. */
  readonly fresh: Entry[] = [];
  private readonly hooked = new Set<Entry>();
  private readonly linked = new Map<RelationshipModel, Set<Entry>>();

  constructor(
    private readonly tracker: Tracker,
    private readonly afterLoad: (model: EntityModel, entity: Fields) => Promise<void>,
    private readonly options: HydratorOptions = {},
  ) {}

  /** Nothing for a node without a key: it was deleted during the read, or is not ours to map. */
  node(model: EntityModel, stored: Stored[]): Entry | undefined {
    const key = keyOf(model, stored);
    return key === null ? undefined : this.entity(model, idOf(key), stored, undefined);
  }

  relationship(model: EntityModel, stored: Stored[], elementId: string, ends: Ends): Entry {
    const key = keyOf(model, stored);
    return this.entity(model, key === null ? idOfElement(elementId) : idOf(key), stored, {
      ...ends,
      elementId,
    });
  }

  /** Gives a relationship field its members, unless that would discard an edit or what was first read. */
  links(owner: Entry, relationship: RelationshipModel, members: readonly Entry[], whole: boolean): void {
    let owners = this.linked.get(relationship);
    if (!owners) this.linked.set(relationship, (owners = new Set()));
    if (owners.has(owner)) return;
    owners.add(owner);

    const { field, many } = relationship;
    const loaded = owner.links?.get(relationship);
    if (loaded ? hasLinkEdits(owner, relationship) : owner.entity[field] !== undefined) return;
    if (loaded?.whole && whole && owner !== this.options.renew && !sameMembers(loaded.members, members))
      return;
    owner.setLinks(relationship, { members, whole });
    const held = owner.entity[field];
    if (!many) owner.entity[field] = members[0]?.entity ?? null;
    else if (
      !Array.isArray(held) ||
      held.length !== members.length ||
      members.some((member, i) => member.entity !== held[i])
    ) {
      owner.entity[field] = members.map((member) => member.entity);
    }
  }

  async finish(): Promise<void> {
    for (const { model, entity } of this.hooked) await this.afterLoad(model, entity);
  }

  /** Makes a tracked entity hold exactly these values. */
  private reset(entry: Entry, stored: Stored[], storedEnds: Entry['storedEnds']): void {
    const { model, entity } = entry;
    const values = Array.from(
      model.fields,
      ([field, slots]) => [field, fieldValue(model, slots, stored)] as const,
    );
    for (const [field, value] of values) entity[field] = value;
    entry.stored = stored;
    this.setEnds(entry, storedEnds);
    this.tracker.outdated.delete(entry);
    this.loaded(entry);
  }

  /** The tracked entity with this id. If there is none, `object` becomes it, or else one that is made now. */
  entity(
    model: EntityModel,
    id: Id,
    stored: Stored[],
    storedEnds: Entry['storedEnds'],
    object?: Fields,
  ): Entry {
    const { tracker } = this;
    const known = tracker.byId(model).get(id);
    if (
      known &&
      (known.model === model || (known.state !== 'reference' && known.model.family === model.family))
    ) {
      if (!this.options.streaming) tracker.streamed.delete(known);
      // A node whose labels have changed class since it was read stays the object that it was.
      if (known.model === model) this.update(known, stored, storedEnds);
      else if (known === this.options.refresh)
        this.update(known, asSnapshotOf(known.model, model, stored), storedEnds);
      return known;
    }
    const entry = new Entry(object ?? materialise(model, stored), model, id, stored, 'loaded');
    this.setEnds(entry, storedEnds);
    tracker.track(entry);
    if (this.options.streaming) this.fresh.push(entry);
    this.loaded(entry);
    return entry;
  }

  private update(entry: Entry, stored: Stored[], storedEnds: Entry['storedEnds']): void {
    const { model, entity } = entry;
    const { tracker } = this;
    const renews = tracker.outdated.has(entry) || entry === this.options.renew;
    const covers = (): boolean =>
      entry.stored.every((value, i) => value === undefined || stored[i] !== undefined);
    if (
      entry === this.options.refresh ||
      (renews && covers() && !hasEdits(entry) && !tracker.guarded.has(entry) && !holdsOtherVersion(entry))
    ) {
      return this.reset(entry, stored, storedEnds);
    }
    if (!entry.stored.includes(undefined)) return;
    for (const [field, slots] of model.fields) {
      const { index } = slots[0]!;
      if (entry.stored[index] !== undefined || stored[index] === undefined) continue;
      const assigned = entity[field] !== undefined;
      // An assigned map or label list adds to what is stored; a snapshot would make it remove the rest.
      if (assigned && slots.some((slot) => slot.kind !== 'property')) continue;
      if (!assigned) entity[field] = fieldValue(model, slots, stored);
      for (const slot of slots) entry.stored[slot.index] = stored[slot.index];
    }
    if (entry.state === 'reference') this.loaded(entry);
  }

  private setEnds(entry: Entry, storedEnds: Entry['storedEnds']): void {
    if (!storedEnds) return;
    entry.storedEnds = storedEnds;
    for (const side of SIDES) entry.entity[entry.model.ends![side].field] = storedEnds[side].entity;
  }

  private loaded(entry: Entry): void {
    this.tracker.markLoaded(entry);
    if (entry.model.hooks.afterLoad.length > 0) this.hooked.add(entry);
  }
}

function holdsOtherVersion({ model, entity, version }: Entry): boolean {
  return model.version !== undefined && (entity[model.version.field] ?? null) !== (version ?? null);
}

function sameMembers(a: readonly Entry[], b: readonly Entry[]): boolean {
  const members = new Set(a);
  return a.length === b.length && b.every((member) => members.has(member));
}

/** A subclass's snapshot as one of its parent. */
function asSnapshotOf(parent: EntityModel, model: EntityModel, stored: readonly Stored[]): Stored[] {
  return parent.slots.map(
    ({ path }) => stored[model.slots.findIndex((slot) => slot.path.join() === path.join())],
  );
}
