import { types } from 'node:util';
import neo4j from 'neo4j-driver';
import type { EntityModel, Slot } from 'optigraph/tooling';

/** What a field without a `type` really holds. */
export interface Untyped {
  readonly class: string;
  readonly field: string;
  /** The number of values of each stored type. */
  readonly types: Record<string, number>;
}

const DRIVER_TYPES: readonly (readonly [string, (value: object) => boolean])[] = [
  ['INTEGER', neo4j.isInt],
  ['ZONED DATETIME', neo4j.isDateTime],
  ['LOCAL DATETIME', neo4j.isLocalDateTime],
  ['DATE', neo4j.isDate],
  ['ZONED TIME', neo4j.isTime],
  ['LOCAL TIME', neo4j.isLocalTime],
  ['DURATION', neo4j.isDuration],
  ['POINT', neo4j.isPoint],
  ['BYTES', types.isInt8Array],
];

/** Notes which classes and properties a scan has met, and the stored types of the untyped ones. */
export class Usage {
  private readonly met = new Map<EntityModel, Map<Slot, Record<string, number>>>();

  constructor(private readonly lossy: boolean) {}

  note(model: EntityModel, properties: Readonly<Record<string, unknown>>): void {
    if (!this.met.has(model)) this.met.set(model, new Map());
    const slots = this.met.get(model)!;
    for (const slot of model.slots) {
      const value =
        slot.kind === 'property' && Object.hasOwn(properties, slot.property)
          ? properties[slot.property]
          : null;
      if (value === null) continue;
      if (!slots.has(slot)) slots.set(slot, {});
      if (slot.type || slot.converted) continue;
      const [counts, type] = [slots.get(slot)!, this.typeOf(value)];
      counts[type] = (counts[type] ?? 0) + 1;
    }
  }

  /** Whether an entity of the class or a subclass was met, with this property if one is given. */
  has({ variants }: EntityModel, property?: string): boolean {
    return variants.some((variant) => {
      const slots = this.met.get(variant);
      return (
        slots && (property === undefined || [...slots.keys()].some((slot) => slot.property === property))
      );
    });
  }

  /** Each under the class that declares it. */
  untyped(): Untyped[] {
    const byPlace = new Map<string, Untyped>();
    for (const [model, slots] of this.met) {
      for (const [slot, counts] of slots) {
        if (slot.type || slot.converted) continue;
        let owner = model;
        while (owner.parent?.fields.has(slot.field)) owner = owner.parent;
        const field = slot.path.join('.');
        const place = `${owner.name}.${field}`;
        if (!byPlace.has(place)) byPlace.set(place, { class: owner.name, field, types: {} });
        const total = byPlace.get(place)!.types;
        for (const [type, count] of Object.entries(counts)) total[type] = (total[type] ?? 0) + count;
      }
    }
    return [...byPlace].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, one]) => one);
  }

  private typeOf(value: unknown): string {
    if (Array.isArray(value)) return value.length > 0 ? `LIST<${this.typeOf(value[0])}>` : 'LIST';
    if (typeof value === 'object') return DRIVER_TYPES.find(([, is]) => is(value!))?.[0] ?? 'VECTOR';
    if (typeof value === 'number')
      return this.lossy && Number.isInteger(value) ? 'INTEGER or FLOAT' : 'FLOAT';
    return typeof value === 'bigint' ? 'INTEGER' : (typeof value).toUpperCase();
  }
}
