import Cypher from '@neo4j/cypher-builder';
import type { Condition } from '../cypher/conditions';
import { all, param } from '../cypher/expressions';
import { QueryError, showKey } from '../errors/errors';
import type { EntityModel, IndexModel } from '../model/entity-model';

/** The unique index that the option `on` names; nothing if that is the key. */
export function uniqueIndexOf(model: EntityModel, on: unknown): IndexModel | undefined {
  const names: unknown[] = Array.isArray(on) ? on : [on];
  const pathsOf = ({ slots }: IndexModel): string[] => slots.map((slot) => slot.path.join('.'));
  const unique = model.indexes.filter((index) => index.unique);
  const index = unique.find(
    (one) => one.slots.length === names.length && pathsOf(one).every((path) => names.includes(path)),
  );
  if (!index) {
    const known = unique.map((one) => `(${pathsOf(one).join(', ')})`).join(', ') || 'none';
    throw new QueryError(
      `${model.name}: \`on\` must name the fields of a unique index, but got ${showKey(on)}. Its unique indexes: ${known}.`,
    );
  }
  if (index.slots.length === model.key.length && index.slots.every((slot) => slot.role === 'key'))
    return undefined;
  if (model.ends)
    throw new QueryError(
      `${model.name}: a relationship entity is matched by its key alone; leave \`on\` out.`,
    );
  return index;
}

/** The index's properties hold the values in this list. */
export function hasValues(
  { slots }: IndexModel,
  entity: Cypher.Variable,
  values: Cypher.Expr,
): Cypher.Predicate {
  return all(
    ...slots.map((slot, i) => Cypher.eq(entity.property(slot.property), Cypher.listIndex(values, i))),
  );
}

/** The same, for the list in the named parameter. */
export function valuesAre(index: IndexModel, name: string): Condition {
  return {
    shape: `unique${JSON.stringify(index.slots.map((slot) => slot.property))}=${name}`,
    build: ({ entity }) => hasValues(index, entity, param(name)),
    seeks: true,
  };
}
