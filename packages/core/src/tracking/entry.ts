import type { EntityModel, Fields, RelationshipModel, Side } from '../model/entity-model';
import { fingerprint, type Stored, toWire, type Wire } from '../values/stored';

/** Identifies an entity within its family, and gives the order in which locks are taken. */
export type Id = string | number;

/** What a relationship field held when it was loaded or last saved. */
export interface LoadedLinks {
  readonly members: readonly Entry[];
  /** False after a `where` or `limit`: there may be other links, so the members cannot be compared. */
  readonly whole: boolean;
}

export type Ends = Readonly<Record<Side, Entry>>;

const NO_LINKS: LoadedLinks = { members: [], whole: true };

/** What a session knows about one object. */
export class Entry {
  links: Map<RelationshipModel, LoadedLinks> | undefined = undefined;
  /** For a stored relationship entity. */
  storedEnds: (Ends & { readonly elementId: string }) | undefined = undefined;

  constructor(
    readonly entity: Fields,
    readonly model: EntityModel,
    public id: Id,
    /** The snapshot, by slot. `undefined` stands for a value that was not loaded, `null` for an absent one. */
    public stored: Stored[],
    /** `'created'` is `'loaded'` for a node that this session made, and so knows to have no links but the loaded ones. */
    public state: 'untracked' | 'reference' | 'loaded' | 'created' | 'deleted',
  ) {}

  linksOf(relationship: RelationshipModel): LoadedLinks | undefined {
    return this.links?.get(relationship) ?? (this.state === 'created' ? NO_LINKS : undefined);
  }

  setLinks(relationship: RelationshipModel, links: LoadedLinks): void {
    (this.links ??= new Map()).set(relationship, links);
  }

  /** The key as one cell of a row. */
  get key(): Wire {
    return toWire(keyOf(this.model, this.stored));
  }

  /** What statements find it by, and tell it from the other members of a collection by. */
  get locator(): Wire {
    return this.storedEnds?.elementId ?? this.key;
  }

  get version(): Stored {
    return this.model.version && this.stored[this.model.version.index];
  }

  /** The same for two objects that stand for one stored entity, and for no others. */
  get identity(): string {
    return `${this.model.family.id}${typeof this.id === 'number' ? '#' : ':'}${this.id}`;
  }
}

/** A key's value, or the list of a composite key's; `null` if a part is missing. */
export function keyOf(model: EntityModel, stored: readonly Stored[]): Stored {
  if (model.key.length === 1) return stored[model.key[0]!.index] ?? null;
  const parts = model.key.map((slot) => stored[slot.index] ?? null);
  return parts.length === 0 || parts.includes(null) ? null : parts;
}

export function idOf(key: Stored): Id {
  if (typeof key === 'number' || (typeof key === 'string' && key.charCodeAt(0) !== 0)) return key;
  return `\0${fingerprint(key)}`;
}

/** The id of a relationship that has no key. */
export function idOfElement(elementId: string): Id {
  return `\0~${elementId}`;
}

export function compareIds(a: Id, b: Id): number {
  if (typeof a !== typeof b) return typeof a === 'number' ? -1 : 1;
  return a < b ? -1 : a > b ? 1 : 0;
}
