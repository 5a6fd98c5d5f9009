import Cypher from '@neo4j/cypher-builder';
import { type Condition, predicate } from '../../cypher/conditions';
import { all, definitely, hasKey, keyProperties } from '../../cypher/expressions';
import type { Scope } from '../../cypher/patterns';
import { type EntityModel, SIDES } from '../../model/entity-model';

/** Where a row says that an entity is. */
export interface Place {
  /** A node's locator is its key; a relationship's is its element id. */
  readonly by: 'locator' | 'key';
  readonly cell: Cypher.Expr;
  /** For a relationship: the keys of its start and end. */
  readonly ends?: Cypher.Expr;
}

/**
 * The one way in which a write or a lock finds a stored entity: through its family's index, and only if it is
 * `visible`, so that a hidden one is never locked. Whoever locks it must test that again afterwards.
 */
export function locate(
  model: EntityModel,
  scope: Scope,
  { by, cell, ends }: Place,
  visible: Condition,
  optional = false,
): Cypher.Clause {
  const { entity } = scope;
  const match = (pattern: Cypher.Pattern): Cypher.Match =>
    optional ? new Cypher.OptionalMatch(pattern) : new Cypher.Match(pattern);
  const isVisible = predicate(visible, scope);
  // Bare, a filter's condition could tempt the planner to start from its index and not the key's.
  const filter = isVisible && definitely(isVisible);
  if (!model.ends) {
    const pattern = new Cypher.Pattern(entity, {
      labels: model.family.label,
      properties: keyProperties(model, cell),
    });
    return match(pattern).where(filter);
  }
  // The ends carry no labels here, so that the planner cannot prefer them to the relationship itself.
  const pattern = new Cypher.Pattern(scope.start).related(entity, { type: model.label }).to(scope.end);
  const itself = by === 'locator' ? Cypher.eq(Cypher.elementId(entity), cell) : hasKey(model, entity, cell);
  const endsMatch = SIDES.map(
    (side, i) => ends && hasKey(model.ends![side].target, scope[side]!, Cypher.listIndex(ends, i)),
  );
  return match(pattern).where(all(itself, ...endsMatch, filter));
}
