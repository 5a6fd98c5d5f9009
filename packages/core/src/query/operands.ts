import type Cypher from '@neo4j/cypher-builder';
import { param, type Parameters } from '../cypher/expressions';
import type { Scope } from '../cypher/patterns';
import { QueryError, showKey } from '../errors/errors';
import { type EntityModel, owns, type Slot } from '../model/entity-model';
import { fitsInCypher, nameProblem } from '../model/names';

/** A stored value that a filter or an order refers to: a property, or one entry of a map. */
export interface Operand {
  readonly slot: Slot;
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
