import { repeatIfRolledBack } from '../bolt/auto-commit';
import { rowOf, runForRows, type Statement } from '../bolt/runner';
import type { EntityModel, Fields, RelationshipModel } from '../model/entity-model';
import { conditionOf, planRead, planReadOf, type Query, type ReadPlan } from '../query/read-plan';
import { countStatement, readStatement } from '../statements/read/read-statement';
import type { Entry, Id } from '../tracking/entry';
import { toNumber, type Wire } from '../values/stored';
import type { Call } from './call';
import { Hydrator } from './hydrator';
import { Result } from './result';

/** Outside a transaction, a statement that fell over a concurrent delete is repeated. */
function repeatOutsideTransaction<T>(call: Call, run: () => Promise<T>): Promise<T> {
  return call.inTransaction ? run() : repeatIfRolledBack(run, call.deadline);
}

export function fetchRows(call: Call, statement: Statement): Promise<Wire[][]> {
  return repeatOutsideTransaction(call, () => runForRows(call.runner, statement, call.deadline));
}

export function fetch(
  call: Call,
  plan: ReadPlan,
  statement: Statement = readStatement(call, plan),
): Promise<Result> {
  return repeatOutsideTransaction(call, async () => {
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
      call.filters,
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
