import { ValidationError } from '../errors/errors';
import type { EntityModel, Fields, RelationshipModel } from '../model/entity-model';
import { snapshotOfKey } from '../model/keys';
import { settle, type Wire } from '../values/stored';
import { Entry, type Id, idOf } from './entry';
import { materialise } from './fields';

/** A link change that `link` or `unlink` asked for. */
export interface ScheduledLink {
  readonly relationship: RelationshipModel;
  readonly target: object;
  readonly linked: boolean;
}

/** Knowledge about objects that lasts only as long as the objects do. */
export class WeakMemory {
  readonly entries = new WeakMap<object, Entry>();
  readonly links = new WeakMap<object, ScheduledLink[]>();

  /** Takes over the newer snapshots of those objects that it knows, after another session has saved them. */
  renew(entries: Iterable<Entry>): void {
    for (const entry of entries) if (this.entries.has(entry.entity)) this.entries.set(entry.entity, entry);
  }
}

/** Objects that hold only a key. Any session must tell them from new objects. */
const REFERENCES = new WeakSet<object>();

export function isReference(entity: object): boolean {
  return REFERENCES.has(entity);
}

/** One session's identity map, and the work that is scheduled for its next flush. */
export class Tracker {
  readonly added = new Set<object>();
  readonly removed = new Set<object>();
  readonly guarded = new Set<Entry>();
  /** Changed in the database by this session's own bulk writes: the next load brings these up to date. */
  readonly outdated = new Set<Entry>();
  /** Tracked only because a stream is passing over them. */
  readonly streamed = new Set<Entry>();
  private readonly families = new Map<EntityModel, Map<Id, Entry>>();
  private readonly byEntity = new Map<object, Entry>();
  /** Not yet in `byEntity`, which a session that only reads never needs. */
  private unindexed: Entry[] = [];
  private weak: WeakMemory;

  /** With `shared`, the trackers of several short sessions know each other's objects. */
  constructor(private readonly shared?: WeakMemory) {
    this.weak = shared ?? new WeakMemory();
  }

  get entries(): Map<object, Entry> {
    if (this.unindexed.length > 0) {
      for (const entry of this.unindexed) this.byEntity.set(entry.entity, entry);
      this.unindexed = [];
    }
    return this.byEntity;
  }

  /** Also the entry of an object that this session deleted. */
  entryOf(entity: object): Entry | undefined {
    return this.entries.get(entity) ?? this.weak.entries.get(entity);
  }

  byId(model: EntityModel): Map<Id, Entry> {
    let entries = this.families.get(model.family);
    if (!entries) this.families.set(model.family, (entries = new Map<Id, Entry>()));
    return entries;
  }

  /** The entry takes the place of any other with its key in later loads. */
  track(entry: Entry): void {
    this.unindexed.push(entry);
    this.byId(entry.model).set(entry.id, entry);
    this.shared?.entries.set(entry.entity, entry);
  }

  /** Keeps the snapshot for as long as the object lives, but no longer keeps the object alive or flushes it. */
  release(entry: Entry): void {
    this.unlist(entry);
    this.weak.entries.set(entry.entity, entry);
  }

  /** Remembers that the entity was deleted, so that its object is never taken for a new one. */
  markDeleted(entry: Entry): void {
    entry.state = 'deleted';
    this.release(entry);
    this.unschedule(entry.entity);
  }

  forget(entity: object): void {
    const entry = this.entryOf(entity);
    if (entry) this.unlist(entry);
    this.weak.entries.delete(entity);
    this.unschedule(entity);
  }

  clear(): void {
    for (const collection of [
      this.entries,
      this.added,
      this.removed,
      this.guarded,
      this.outdated,
      this.streamed,
      this.families,
    ]) {
      collection.clear();
    }
    this.weak = this.shared ?? new WeakMemory();
  }

  /** The tracked entity with this key, or else a new object that holds only the key. */
  reference(model: EntityModel, key: Wire): Entry {
    if (model.ends) throw new ValidationError('only a node can be a reference.', { className: model.name });
    const tracked = this.byId(model).get(idOf(settle(key)));
    if (tracked && tracked.entity instanceof model.type) return tracked;
    const entity = materialise(model, snapshotOfKey(model, key));
    REFERENCES.add(entity);
    return this.adoptReference(entity, model, key);
  }

  adoptReference(entity: Fields, model: EntityModel, key: Wire): Entry {
    const entry = new Entry(entity, model, idOf(settle(key)), snapshotOfKey(model, key), 'reference');
    if (this.byId(model).has(entry.id)) this.weak.entries.set(entity, entry);
    else this.track(entry);
    return entry;
  }

  markLoaded(entry: Entry): void {
    if (entry.state !== 'reference') return;
    entry.state = 'loaded';
    REFERENCES.delete(entry.entity);
  }

  scheduledLinks(entity: object): readonly ScheduledLink[] | undefined {
    return this.weak.links.get(entity);
  }

  scheduleLink(entity: object, link: ScheduledLink): void {
    const links = this.weak.links.get(entity);
    if (links) links.push(link);
    else this.weak.links.set(entity, [link]);
    this.added.add(entity);
  }

  /** Drops the links that a flush has written, but not those scheduled while it ran. */
  finishLinks(entity: object, count: number): void {
    const links = this.weak.links.get(entity);
    links?.splice(0, count);
    if (links?.length === 0) this.weak.links.delete(entity);
  }

  unschedule(entity: object): void {
    this.weak.links.delete(entity);
    this.added.delete(entity);
    this.removed.delete(entity);
  }

  private unlist(entry: Entry): void {
    this.entries.delete(entry.entity);
    this.guarded.delete(entry);
    this.outdated.delete(entry);
    const entries = this.byId(entry.model);
    if (entries.get(entry.id) === entry) entries.delete(entry.id);
  }
}
