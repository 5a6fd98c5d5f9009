import Cypher from '@neo4j/cypher-builder';
import { type Condition, predicate } from '../cypher/conditions';
import { param, type Parameters, sequence } from '../cypher/expressions';
import { follow, type Scope } from '../cypher/patterns';
import { QueryError, showKey } from '../errors/errors';
import { type EntityModel, owns, type RelationshipModel, type Slot } from '../model/entity-model';
import { fitsInCypher, nameProblem } from '../model/names';
import { unfit } from '../values/codec';
import { scalars } from '../values/scalars';

/** What a comparison or an order must know about a value's type. */
export type OperandType = Pick<Slot, 'kind' | 'role' | 'codec' | 'type' | 'converted' | 'ordered'>;

/** The type of a count, a sum or an average. */
export const COMPUTED_NUMBER: OperandType = {
  kind: 'property',
  role: 'data',
  type: 'float',
  converted: false,
  ordered: true,
  codec: {
    ...scalars.float,
    encode(value) {
      if (typeof value === 'bigint') return scalars.bigint.encode(value);
      if (typeof value !== 'number') throw unfit('a number', value);
      return value;
    },
  },
};

/** A value that a filter or an order refers to: a property, one entry of a map, or a computed number. */
export interface Operand {
  readonly slot: OperandType;
  readonly shape: string;
  /** For messages. */
  readonly place: string;
  readonly indexed: boolean;
  build(scope: Scope): Cypher.Expr;
}

export function propertyOperand(model: EntityModel, slot: Slot): Operand {
  return {
    slot,
    shape: JSON.stringify(slot.property),
    place: `${model.name}.${slot.path.join('.')}`,
    indexed: model.indexes.some((index) => index.slots.length === 1 && index.slots[0] === slot),
    build: ({ entity }) => entity.property(slot.property),
  };
}

export function entryOperand(model: EntityModel, slot: Slot, key: string, params: Parameters): Operand {
  const name = slot.property + key;
  const place = `${model.name}.${slot.path.join('.')}[${showKey(key)}]`;
  const problem = owns(slot, name) ? nameProblem(name) : 'belongs to another field';
  if (problem) throw new QueryError(`${place}: the name ${problem}.`);
  // Spelled out where that is safe, so that an index which someone made for the entry can serve.
  const byParameter = fitsInCypher(name) ? undefined : params.add(name);
  return {
    slot,
    shape: byParameter ? `[${byParameter}]` : JSON.stringify(name),
    place,
    indexed: false,
    build: ({ entity }) => entity.property(byParameter ? param(byParameter) : name),
  };
}

/** How many visible members a to-many field has. Parallel links to one node make it one member. */
export function countOperand(relationship: RelationshipModel, visible: Condition): Operand {
  return {
    slot: COMPUTED_NUMBER,
    shape: `count${JSON.stringify(relationship.id)}(${visible.shape})`,
    place: `${relationship.owner.name}.${relationship.field}.$count`,
    indexed: false,
    build({ entity }) {
      const links = follow(entity, relationship);
      const members = links.match(predicate(visible, links.scope));
      return new Cypher.Count(
        relationship.via ? members : sequence(members, new Cypher.Return(links.far).distinct()),
      );
    },
  };
}

/** The slots of one field inside an embedded value, `depth` levels down. */
export function slotsInside(
  model: EntityModel,
  slots: readonly Slot[],
  depth: number,
  field: string,
): Slot[] {
  const inside = slots.filter((slot) => slot.path[depth] === field);
  if (inside.length > 0) return inside;
  const fields = [...new Set(slots.map((slot) => slot.path[depth]))];
  const place = [model.name, ...slots[0]!.path.slice(0, depth)].join('.');
  throw new QueryError(`${place}: unknown field ${showKey(field)}; the fields are ${fields.join(', ')}.`);
}

/** Refuses a range or an order that would follow a stored form which sorts otherwise than its values. */
export function assertOrdered({ slot, place }: Operand, use: string): void {
  if (!slot.ordered)
    throw new QueryError(
      `${place}: its converter has \`ordered: false\`, so ${use} would compare the stored form and not the values.`,
    );
}
