import neo4j from 'neo4j-driver';
import { repeatIfRolledBack } from '../bolt/auto-commit';
import { rowOf, runForRows, type Statement } from '../bolt/runner';
import { ALWAYS, and, type Condition, elementIdIn, keyIn } from '../cypher/conditions';
import type { EntityModel, Fields, RelationshipModel } from '../model/entity-model';
import type { Entry, Id } from '../tracking/entry';
import { toNumber, type Wire } from '../values/stored';
import type { Call } from './call';
import { Hydrator } from './hydrator';
import { assertCount } from './input';
import { parseOrder } from './order';
import { countStatement, type ReadPlan, readStatement } from './read-statement';
import { Result } from './result';
import { SelectionParser } from './selection';
import type { WhereParser } from './where';

/** A query's options, before they are checked. */
export interface Query {
  readonly where?: unknown;
  readonly orderBy?: unknown;
  readonly include?: unknown;
  readonly select?: unknown;
  readonly skip?: unknown;
  readonly limit?: unknown;
}

export const SELECT_OPTIONS = ['include', 'select', 'timeout', 'signal'];
export const FIND_OPTIONS = ['where', 'orderBy', 'skip', 'limit', ...SELECT_OPTIONS];

/** The caller's condition together with the session's filters. */
export function conditionOf(model: EntityModel, query: Query, parser: WhereParser): Condition {
  return and([query.where === undefined ? ALWAYS : parser.parse(model, query.where), parser.visible(model)]);
}

export function planRead(
  model: EntityModel,
  query: Query,
  parser: WhereParser,
  also: Condition = ALWAYS,
): ReadPlan {
  const count = (name: 'skip' | 'limit'): string | undefined => {
    const value = query[name];
    if (value === undefined) return undefined;
    assertCount(value, name);
    return parser.params.add(neo4j.int(value));
  };
  return {
    where: and([also, conditionOf(model, query, parser)]),
    order: parseOrder(model, query.orderBy, parser),
    selection: new SelectionParser(parser).parse(model, query),
    skip: count('skip'),
    limit: count('limit'),
    params: parser.params.values,
  };
}

/** Plans a read of the entities that have these locators. */
export function planReadOf(
  call: Call,
  model: EntityModel,
  locators: readonly Wire[],
  query: Query,
): ReadPlan {
  const parser = call.filters.parser();
  const name = parser.params.add(locators);
  return planRead(model, query, parser, model.ends ? elementIdIn(name) : keyIn(model, name));
}

/** Outside a transaction, a statement that fell over a concurrent delete is repeated. */
function patiently<T>(call: Call, run: () => Promise<T>): Promise<T> {
  return call.inTransaction ? run() : repeatIfRolledBack(run, call.deadline);
}

export function fetchRows(call: Call, statement: Statement): Promise<Wire[][]> {
  return patiently(call, () => runForRows(call.runner, statement, call.deadline));
}

export function fetch(
  call: Call,
  plan: ReadPlan,
  statement: Statement = readStatement(call, plan),
): Promise<Result> {
  return patiently(call, async () => {
    const result = new Result(plan, call.tracker);
    await call.runner.run(statement, call.deadline, (record) => result.add(rowOf(record)));
    return result;
  });
}

export async function entitiesOf(result: Result, hydrator: Hydrator): Promise<Fields[]> {
  const entities: Fields[] = [];
  for (const entry of result.hydrate(hydrator)) if (entry) entities.push(entry.entity);
  await hydrator.finish();
  return entities;
}

export async function find(call: Call, model: EntityModel, query: Query): Promise<Fields[]> {
  return entitiesOf(await fetch(call, planRead(model, query, call.filters.parser())), new Hydrator(call));
}

export async function count(
  call: Call,
  model: EntityModel,
  query: Query,
  atMostOne: boolean,
): Promise<number> {
  const parser = call.filters.parser();
  const where = conditionOf(model, query, parser);
  const [row] = await fetchRows(call, countStatement(call, model, where, parser.params.values, atMostOne));
  return toNumber(row![0] as number);
}

/** The stored members of a relationship, by owner, without touching the owners' fields. */
export async function findLinks(
  call: Call,
  relationship: RelationshipModel,
  owners: readonly Entry[],
  depth = 1,
): Promise<Map<Id, readonly Entry[]>> {
  const links = new Map<Id, readonly Entry[]>();
  const query = { include: { [relationship.field]: { depth } } };
  const result = await fetch(
    call,
    planReadOf(
      call,
      relationship.owner,
      owners.map((owner) => owner.key),
      query,
    ),
  );
  const hydrator = new Hydrator(call);
  result.hydrate(hydrator, (owner, _, members) => links.set(owner.id, members));
  await hydrator.finish();
  return links;
}
