import Cypher from '@neo4j/cypher-builder';
import type { EntityModel, RelationshipModel, Side } from '../model/entity-model';
import { all, definitely, hasKey, keyCell, param, sequence } from './expressions';
import { entityPattern, follow, isInstance, type Scope, variablesOf } from './patterns';

/** A predicate on one entity, in a form that is cheap to make: Cypher is built only for a shape not seen before. */
export interface Condition {
  /** Determines the text. */
  readonly shape: string;
  build(scope: Scope): Cypher.Predicate;
  /** Whether an index finds the few entities that can match. */
  readonly seeks?: boolean;
  /** Joins to a related node that an index finds. The planner never starts from inside an EXISTS. */
  readonly join?: Join;
  /** Whether it names the keys of all that can match. */
  readonly byKey?: boolean;
  /** The sets that it can test for, if its scope has them, in place of a walk for each entity. */
  readonly sets?: readonly NodeSet[];
  /** The one of them that holds all that can match. */
  readonly among?: NodeSet;
}

/** Nodes that are found once for a whole statement. */
export interface NodeSet {
  readonly list: Cypher.Variable;
  /** The clause that finds them. */
  build(): Cypher.Clause;
}

/** Clauses that narrow the entities down, perhaps repeating some. */
export interface Join {
  build(scope: Scope): Cypher.Clause;
  /** What is left to test after them. */
  rest(): Condition;
}

export const ALWAYS: Condition = { shape: 'T', build: () => Cypher.true };
export const NEVER: Condition = { shape: 'F', build: () => Cypher.false };

export function predicate(condition: Condition, scope: Scope): Cypher.Predicate | undefined {
  return condition === ALWAYS ? undefined : condition.build(scope);
}

export function and(conditions: readonly Condition[]): Condition {
  if (conditions.length === 2 && conditions[1] === ALWAYS) return conditions[0]!;
  const parts = conditions.filter((part) => part !== ALWAYS);
  if (parts.length <= 1) return parts[0] ?? ALWAYS;
  const joined = parts.find((part) => part.join);
  return {
    shape: `&(${parts.map((part) => part.shape).join()})`,
    build: (scope) => all(...parts.map((part) => part.build(scope))),
    seeks: parts.some((part) => part.seeks),
    byKey: parts.some((part) => part.byKey),
    sets: setsOf(parts),
    among: parts.find((part) => part.among)?.among,
    join: joined?.join && {
      ...joined.join,
      rest: () => and(parts.map((part) => (part === joined ? part.join!.rest() : part))),
    },
  };
}

export function or(parts: readonly Condition[]): Condition {
  if (parts.length <= 1) return parts[0] ?? NEVER;
  return {
    shape: `|(${parts.map((part) => part.shape).join()})`,
    build: (scope) => Cypher.or(...parts.map((part) => part.build(scope)))!,
    sets: setsOf(parts),
  };
}

function setsOf(parts: readonly Condition[]): NodeSet[] | undefined {
  return parts.some((part) => part.sets) ? [...new Set(parts.flatMap((part) => part.sets ?? []))] : undefined;
}

export function not(inner: Condition): Condition {
  return {
    shape: `!(${inner.shape})`,
    build: (scope) => Cypher.not(definitely(inner.build(scope))),
    sets: inner.sets,
  };
}

/** Some member of the relationship field matches. */
export function some(relationship: RelationshipModel, inner: Condition): Condition {
  const matching = (scope: Scope): Cypher.Clause => {
    const links = follow(scope.entity, relationship);
    return links.match(predicate(inner, { ...links.scope, sets: scope.sets }));
  };
  const onward = (scope: Scope): Cypher.Clause => {
    const links = follow(scope.entity, relationship);
    const rest = predicate(inner.join!.rest(), links.scope);
    return sequence(links.match(), inner.join!.build(links.scope), rest && new Cypher.With('*').where(rest));
  };
  return {
    shape: `some${JSON.stringify(relationship.id)}(${inner.shape})`,
    build: (scope) => new Cypher.Exists(matching(scope)),
    sets: inner.sets,
    join:
      inner.seeks || inner.join ? { build: inner.seeks ? matching : onward, rest: () => ALWAYS } : undefined,
  };
}

/** One end of a relationship entity matches. */
export function atEnd(side: Side, inner: Condition): Condition {
  if (inner === ALWAYS) return ALWAYS;
  return {
    shape: `${side}(${inner.shape})`,
    build: (scope) => inner.build({ entity: scope[side]!, sets: scope.sets }),
    seeks: inner.seeks,
    sets: inner.sets,
  };
}

export function instanceOf(model: EntityModel): Condition {
  return { shape: `is${model.id}`, build: (scope) => isInstance(model, scope.entity) };
}

/** The key is the cell in the named parameter. */
export function keyIs(model: EntityModel, name: string): Condition {
  return {
    shape: `key${model.family.id}=${name}`,
    build: (scope) => hasKey(model, scope.entity, param(name)),
    seeks: true,
    byKey: true,
  };
}

/** The key is among the cells in the named parameter. */
export function keyIn(model: EntityModel, name: string): Condition {
  return {
    shape: `key${model.family.id}~${name}`,
    build({ entity }) {
      const cells = param(name);
      const cell = new Cypher.Variable();
      // A list of lists uses no index, so a composite key is narrowed by each of its parts first.
      const parts =
        model.key.length === 1
          ? []
          : model.key.map((slot, i) =>
              Cypher.in(
                entity.property(slot.property),
                new Cypher.ListComprehension(cell).in(cells).map(cell.index(i)),
              ),
            );
      return all(...parts, Cypher.in(keyCell(model, entity), cells));
    },
    seeks: true,
    byKey: true,
  };
}

export function elementIdIn(name: string): Condition {
  return {
    shape: `element~${name}`,
    build: (scope) => Cypher.in(Cypher.elementId(scope.entity), param(name)),
    seeks: true,
    byKey: true,
  };
}

/** Finds each entity of the class that matches, once. */
export function matchAll(model: EntityModel, scope: Scope, where: Condition): Cypher.Clause {
  const match = new Cypher.Match(entityPattern(model, scope));
  if (where.sets && !where.byKey) {
    return sequence(
      ...where.sets.map((set) => set.build()),
      where.among && new Cypher.Unwind([where.among.list, scope.entity]),
      match.where(where.build({ ...scope, sets: where.sets, among: where.among })),
    );
  }
  if (where.seeks || !where.join) return match.where(predicate(where, scope));
  return sequence(
    match,
    where.join.build(scope),
    new Cypher.With(...variablesOf(scope)).distinct().where(predicate(where.join.rest(), scope)),
  );
}

/** A value of what a to-one field holds, or `null`. Of several members that meet the condition, the first counts. */
export function ofFirstMember(
  owner: Cypher.Variable,
  relationship: RelationshipModel,
  condition: Condition,
  value: (member: Scope) => Cypher.Expr,
): Cypher.Expr {
  const links = follow(owner, relationship);
  const members = links.match(predicate(condition, links.scope));
  return Cypher.head(new Cypher.Collect(sequence(members, new Cypher.Return(value(links.scope)))));
}
