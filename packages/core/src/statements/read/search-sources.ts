import Cypher from '@neo4j/cypher-builder';
import { matchAll, predicate } from '../../cypher/conditions';
import { all, literal, mapped, param, sequence, when } from '../../cypher/expressions';
import { isInstance, type Scope } from '../../cypher/patterns';
import { type EntityModel, type IndexModel, SIDES } from '../../model/entity-model';
import type { Source } from '../../query/read-plan';

/** The hits of the full-text index `$index` for `$text`. */
export function textSource(model: EntityModel): Source {
  return {
    shape: 'fulltext',
    build: (scope, _score, where) =>
      indexHits(model, 'fulltext', [param('text')], scope, predicate(where, scope)),
  };
}

/**
 * The `$nearest` hits of the vector index `$index` for `$vector`.
 * The index's own scores are rounded, so they are computed again, as {@link exactSource} computes them.
 */
export function nearestSource(model: EntityModel, index: IndexModel): Source {
  return {
    shape: `nearest ${index.slots[0]!.index}`,
    build: (scope, score, where) =>
      sequence(
        indexHits(model, 'vector', [param('nearest'), param('vector')], scope, predicate(where, scope)),
        scored(index, scope, score),
      ),
  };
}

/** Every match, with its similarity to `$vector`. */
export function exactSource(model: EntityModel, index: IndexModel): Source {
  return {
    shape: `exact ${index.slots[0]!.index}`,
    build: (scope, score, where) =>
      sequence(matchAll(model, scope, where), scored(index, scope, score, hasKey(model, scope))),
  };
}

function indexHits(
  model: EntityModel,
  kind: 'fulltext' | 'vector',
  args: Cypher.Expr[],
  scope: Scope,
  where: Cypher.Predicate | undefined,
): Cypher.Clause {
  const name = `db.index.${kind}.query${model.ends ? 'Relationships' : 'Nodes'}`;
  const procedure = new Cypher.Procedure(name, [param('index'), ...args]);
  const entity: [string, Cypher.Variable] = [model.ends ? 'relationship' : 'node', scope.entity];
  const bound = new Cypher.With('*');
  if (model.ends)
    bound.addColumns(
      [Cypher.startNode(scope.entity), scope.start!],
      [Cypher.endNode(scope.entity), scope.end!],
    );
  const ofClass = model.ends
    ? SIDES.map((side) => isInstance(model.ends![side].target, scope[side]!))
    : [isInstance(model, scope.entity)];
  return sequence(
    kind === 'fulltext' ? procedure.yield(entity, 'score') : procedure.yield(entity),
    bound.where(all(...ofClass, hasKey(model, scope), where)),
  );
}

/** A node without a key never becomes an entity, so it must not take the place of one. */
function hasKey(model: EntityModel, scope: Scope): Cypher.Predicate | undefined {
  const nodes: [EntityModel, Cypher.Variable][] = model.ends
    ? SIDES.map((side) => [model.ends![side].target, scope[side]!])
    : [[model, scope.entity]];
  return Cypher.and(
    ...nodes.flatMap(([{ key }, node]) => key.map((slot) => Cypher.isNotNull(node.property(slot.property)))),
  );
}

/** Cypher 5 has no name for the VECTOR type, but describes its values as `VECTOR<FLOAT32 NOT NULL>(3) NOT NULL`. */
function isNativeVector(stored: Cypher.Expr, dimensions: number): Cypher.Predicate {
  const type = new Cypher.Function('valueType', [stored]);
  return all(Cypher.startsWith(type, literal('VECTOR<')), Cypher.contains(type, literal(`>(${dimensions})`)));
}

/** Cypher 5 cannot look into a native vector, but it can measure its distance from the origin. */
function isNotZero(stored: Cypher.Expr): Cypher.Predicate {
  const origin = mapped(param('vector'), () => literal(0));
  return Cypher.lt(Cypher.vector.similarity.euclidean(stored, origin), literal(1));
}

/** Leaves out what the index leaves out: the similarity functions would fail on it. */
export function scored(
  { slots, similarity, dimensions }: IndexModel,
  { entity }: Scope,
  score: Cypher.Variable,
  also?: Cypher.Predicate,
): Cypher.Clause {
  const stored = entity.property(slots[0]!.property);
  const isNumbers = Cypher.isType(stored, [
    Cypher.TYPE.list(Cypher.TYPE.FLOAT),
    Cypher.TYPE.list(Cypher.TYPE.INTEGER),
  ]);
  const element = new Cypher.Variable();
  const usable = all(
    Cypher.eq(Cypher.size(stored), literal(dimensions!)),
    Cypher.all(element, stored, Cypher.lt(Cypher.abs(element), new Cypher.Raw('3.4e38'))),
    similarity === 'cosine' ? Cypher.any(element, stored, Cypher.neq(element, literal(0))) : undefined,
  );
  const similar = Cypher.vector.similarity[similarity!](stored, param('vector'));
  const native = when(
    isNativeVector(stored, dimensions!),
    similarity === 'cosine' ? when(isNotZero(stored), similar) : similar,
  );
  return new Cypher.With('*', [when(isNumbers, when(usable, similar), native), score]).where(
    all(Cypher.isNotNull(score), also),
  );
}
