import { elementIdIn, keyIs, matchAll } from '../cypher/conditions';
import { lock, sequence } from '../cypher/expressions';
import { newScope } from '../cypher/patterns';
import { NotFoundError, QueryError } from '../errors/errors';
import type { DecodedRow } from '../loading/decoded-row';
import { entitiesOf } from '../loading/find';
import type { EntityModel, Fields } from '../model/entity-model';
import { decodeKey, encodeKey, encodeKeyOf, snapshotOfKey } from '../model/keys';
import { planRead, type Query } from '../query/read-plan';
import { Change } from '../tracking/change-set';
import { heldVersion } from '../tracking/entity-planner';
import { Entry, idOf } from '../tracking/entry';
import { etagOf, matchesEtag } from '../tracking/etag';
import { materialise } from '../tracking/fields';
import { settle, type Wire } from '../values/stored';
import { conflictError } from './conflicts';
import type { Writer } from './writer';

interface LoadQuery extends Query {
  readonly version?: unknown;
  readonly etag?: unknown;
  readonly lock?: boolean;
}

/** Loads by key. It lives beside the writes, because it can lock and can conflict. */
export async function load(
  writer: Writer,
  model: EntityModel,
  key: unknown,
  query: LoadQuery,
): Promise<Fields | null> {
  const cell = encodeKey(model, key);
  const parser = writer.builder.filters.parser();
  const plan = planRead(model, query, parser, keyIs(model, parser.params.add(cell)));
  const conditional = query.version !== undefined || query.etag !== undefined;
  if (conditional) checkPrecondition(model, query);
  if (query.lock && !writer.scope)
    throw new QueryError('`lock: true` needs a transaction; use graph.transaction or graph.retry.');

  const result = query.lock
    ? (await Promise.all([lockByKey(writer, model, cell), writer.fetch(plan)]))[1]
    : await writer.fetch(plan);
  if (result.roots.length === 0) return null;
  if (conditional) assertPrecondition(writer, result.roots[0]!, query);
  const renew = conditional || query.lock ? writer.tracker.byId(model).get(idOf(settle(cell))) : undefined;
  return (await entitiesOf(result, writer.hydrator({ renew })))[0] ?? null;
}

function lockByKey(writer: Writer, model: EntityModel, cell: Wire): Promise<unknown> {
  const parts = {
    shape: `lock one ${model.id}`,
    params: { key: cell },
    summary: `lock ${model.label}`,
    access: 'lock',
  } as const;
  const locking = writer.builder.build(parts, () => {
    const scope = newScope(model);
    return sequence(matchAll(model, scope, keyIs(model, 'key')), lock(scope.entity));
  });
  return writer.runner.run(locking, writer.deadline);
}

function checkPrecondition(model: EntityModel, { version, etag }: LoadQuery): void {
  if (etag !== undefined && typeof etag !== 'string') throw new QueryError('etag must be a string.');
  if (version === undefined) return;
  if (!model.version) throw new QueryError(`${model.name} has no @Version, so use \`etag\`.`);
  heldVersion(model, { [model.version.field]: version });
}

function assertPrecondition(
  writer: Writer,
  { model, stored }: DecodedRow,
  { version, etag }: LoadQuery,
): void {
  const sameVersion = version === undefined || version === stored[model.version!.index];
  if (sameVersion && (etag === undefined || matchesEtag(etag as string, etagOf(model, stored)))) return;
  const entry = new Entry(materialise(model, stored), model, '', stored, 'untracked');
  const change = Object.assign(new Change(entry, 'untracked', entry.key), {
    expected: version ?? null,
    precondition: true,
  });
  writer.source.telemetry?.count('optigraph.conflicts', {
    'db.collection.name': model.label,
    'optigraph.conflict.reason': 'modified',
  });
  throw conflictError(writer.tracker, [{ change, stored }]);
}

/** Discards pending edits. Relationships that were loaded whole are loaded again; the others become unloaded. */
export async function refresh(writer: Writer, entity: Fields): Promise<void> {
  const { tracker } = writer;
  const model = writer.model.ofEntity(entity);
  const known = tracker.entryOf(entity);
  const cell = known ? known.key : encodeKeyOf(model, entity);
  const entry = known ?? new Entry(entity, model, idOf(settle(cell)), snapshotOfKey(model, cell), 'loaded');
  const include = Object.fromEntries(
    [...(entry.links ?? [])].filter(([, links]) => links.whole).map(([{ field }]) => [field, true]),
  );
  const parser = writer.builder.filters.parser();
  const itself =
    cell === null ? elementIdIn(parser.params.add([entry.locator])) : keyIs(model, parser.params.add(cell));
  const result = await writer.fetch(planRead(model, { include }, parser, itself));
  if (result.roots.length === 0) throw new NotFoundError(model.name, decodeKey(model, cell));

  tracker.unschedule(entity);
  tracker.track(entry);
  if (entry.state !== 'reference') entry.state = 'loaded';
  entry.links = undefined;
  for (const { field } of model.relationships) if (entity[field] !== undefined) entity[field] = undefined;
  await entitiesOf(result, writer.hydrator({ refresh: entry }));
}
