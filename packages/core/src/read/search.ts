import Cypher from '@neo4j/cypher-builder';
import neo4j from 'neo4j-driver';
import { ALWAYS, type Condition, matchAll, predicate } from '../cypher/conditions';
import { all, param, sequence } from '../cypher/expressions';
import { isInstance, type Scope } from '../cypher/patterns';
import { QueryError, SchemaError, showKey } from '../errors/errors';
import { type EntityModel, type Fields, type IndexModel, SIDES } from '../model/entity-model';
import { definitionOf, describeDefinition } from '../schema/definitions';
import { serving } from '../schema/difference';
import { foundSchema } from '../schema/found';
import { kindOf } from '../values/codec';
import { scalars } from '../values/scalars';
import type { Call } from './call';
import { fetch, planRead, type Query } from './find';
import { Hydrator } from './hydrator';
import { encoding } from './input';
import type { Hit } from './query-types';
import type { ReadPlan, Source } from './read-statement';

interface SearchQuery extends Query {
  readonly index?: unknown;
  readonly lucene?: boolean;
}

const DEFAULT_LIMIT = 10;

export async function searchText(
  call: Call,
  model: EntityModel,
  text: unknown,
  query: SearchQuery,
): Promise<Hit<Fields>[]> {
  const index = indexOf(model, 'fulltext', query.index);
  const given = encoding('The search text', () => scalars.string.encode(text) as string);
  const plan = planRead(model, { ...query, limit: query.limit ?? DEFAULT_LIMIT }, call.filters.parser());
  if (given.trim() === '') return [];
  plan.params.text = query.lucene ? given : asPlainWords(given);
  return searchIndex(call, index, plan, procedureSource(model, 'fulltext', [param('text')]));
}

/**
 * The index answers only "the nearest of all", so a condition on top of it would lose results.
 * With a condition, each match is scored exactly instead.
 */
export async function searchVector(
  call: Call,
  model: EntityModel,
  vector: unknown,
  query: SearchQuery,
): Promise<Hit<Fields>[]> {
  const index = indexOf(model, 'vector', query.index);
  const { limit = DEFAULT_LIMIT, skip = 0 } = query;
  const plan = planRead(model, { ...query, limit }, call.filters.parser());
  plan.params.vector = checkedVector(model, index, vector);
  if (limit === 0) return [];
  if (plan.where !== ALWAYS || index.label !== model.label)
    return hits(call, plan, exactSource(model, index));
  plan.params.nearest = neo4j.int((limit as number) + (skip as number));
  return searchIndex(
    call,
    index,
    plan,
    procedureSource(model, 'vector', [param('nearest'), param('vector')]),
  );
}

function indexOf(model: EntityModel, kind: 'fulltext' | 'vector', choice: unknown): IndexModel {
  const chosen = (index: IndexModel): boolean =>
    index.name === choice || index.slots.some((slot) => slot.path.join('.') === choice);
  const [index, other] = model.indexes.filter(
    (one) => one.kind === kind && (choice === undefined || chosen(one)),
  );
  if (!index)
    throw new QueryError(
      `${model.name} has no ${kind} index${choice === undefined ? '' : ` for ${showKey(choice)}`}.`,
    );
  if (other) throw new QueryError(`${model.name} has several ${kind} indexes; choose one with \`index\`.`);
  return index;
}

/** Lucene reads punctuation, and AND, OR and NOT in capitals, as syntax. */
function asPlainWords(text: string): string {
  return text.replace(/[+\-&|!(){}[\]^"~*?:\\/]/g, '\\$&').replace(/(?<!\S)(AND|OR|NOT)(?!\S)/g, '"$1"');
}

function checkedVector(
  model: EntityModel,
  { slots, dimensions, similarity }: IndexModel,
  vector: unknown,
): number[] {
  const place = `${model.name}.${slots[0]!.path.join('.')}`;
  const numbers =
    Array.isArray(vector) || ArrayBuffer.isView(vector) ? Array.from(vector as number[]) : undefined;
  if (!numbers?.every(Number.isFinite))
    throw new QueryError(
      `${place}: expected a vector of finite numbers, but got ${kindOf(vector)} with something else.`,
    );
  if (numbers.length !== dimensions)
    throw new QueryError(
      `${place}: the vector has ${numbers.length} dimensions, but the index has ${dimensions}.`,
    );
  if (similarity === 'cosine' && numbers.every((number) => number === 0))
    throw new QueryError(`${place}: a vector of zeros has no cosine similarity.`);
  return numbers;
}

function procedureSource(model: EntityModel, kind: string, args: Cypher.Expr[]): Source {
  const column = model.ends ? 'relationship' : 'node';
  return {
    shape: kind,
    build(scope: Scope, score: Cypher.Variable, where: Condition) {
      const procedure = new Cypher.Procedure(
        `db.index.${kind}.query${model.ends ? 'Relationships' : 'Nodes'}`,
        [param('index'), ...args],
      );
      const bound = new Cypher.With(scope.entity, score);
      if (model.ends)
        bound.addColumns(
          [Cypher.startNode(scope.entity), scope.start!],
          [Cypher.endNode(scope.entity), scope.end!],
        );
      const ofClass = model.ends
        ? SIDES.map((side) => isInstance(model.ends![side].target, scope[side]!))
        : [isInstance(model, scope.entity)];
      return sequence(
        procedure.yield([column, scope.entity], 'score'),
        bound.where(all(...ofClass, predicate(where, scope))),
      );
    },
  };
}

function exactSource(model: EntityModel, { slots, similarity, dimensions }: IndexModel): Source {
  return {
    shape: `exact ${slots[0]!.index}`,
    build(scope, score, where) {
      const stored = scope.entity.property(slots[0]!.property);
      const isVector = Cypher.isType(stored, [
        Cypher.TYPE.list(Cypher.TYPE.FLOAT),
        Cypher.TYPE.list(Cypher.TYPE.INTEGER),
      ]);
      const element = new Cypher.Variable();
      const usable = all(
        Cypher.eq(Cypher.size(stored), new Cypher.Literal(dimensions!)),
        similarity === 'cosine'
          ? Cypher.any(element, stored, Cypher.neq(element, new Cypher.Literal(0)))
          : undefined,
      );
      const similar = Cypher.vector.similarity[similarity!](stored, param('vector'));
      const scored = new Cypher.Case().when(isVector).then(new Cypher.Case().when(usable).then(similar));
      return sequence(
        matchAll(model, scope, where),
        new Cypher.With('*', [scored, score]).where(Cypher.isNotNull(score)),
      );
    },
  };
}

/** Indexes are matched by definition, so the name is looked up; and looked up again once it stops working. */
async function searchIndex(
  call: Call,
  index: IndexModel,
  plan: ReadPlan,
  source: Source,
): Promise<Hit<Fields>[]> {
  const definition = definitionOf(plan.selection.model, index);
  const name =
    call.indexNames.get(definition.name) ?? serving(definition, await foundSchema(call.outside))?.name;
  if (name === undefined)
    throw new SchemaError([
      `The ${describeDefinition(definition)} is missing; run \`optigraph schema apply\`.`,
    ]);
  call.indexNames.set(definition.name, name);
  plan.params.index = name;
  try {
    return await hits(call, plan, source);
  } catch (error) {
    call.indexNames.delete(definition.name);
    throw error;
  }
}

async function hits(call: Call, plan: ReadPlan, source: Source): Promise<Hit<Fields>[]> {
  const result = await fetch(call, { ...plan, source });
  const hydrator = new Hydrator(call);
  const found = result
    .hydrate(hydrator)
    .flatMap((entry, i) => (entry ? { entity: entry.entity, score: result.extra(i)[0] as number } : []));
  await hydrator.finish();
  return found;
}
