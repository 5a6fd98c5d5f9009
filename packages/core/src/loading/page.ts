import Cypher from '@neo4j/cypher-builder';
import { ALWAYS, and, type Condition } from '../cypher/conditions';
import type { EntityModel, Fields } from '../model/entity-model';
import { after, decodeCursor, encodeCursor } from '../query/cursor';
import { assertCount } from '../query/input';
import { withTieBreak } from '../query/order';
import type { Page } from '../query/query-types';
import { planRead, type Query } from '../query/read-plan';
import { isPlainObject } from '../values/codec';
import { entitiesOf } from './find';
import type { Loader } from './loader';

const DEFAULT_LIMIT = 20;

/** The items and the total in one statement. It asks for one root more, to learn whether a page follows. */
export async function page(
  loader: Loader,
  model: EntityModel,
  query: Query & { after?: unknown },
): Promise<Page<Fields>> {
  const { limit = DEFAULT_LIMIT } = query;
  assertCount(limit, 'limit');
  const parser = loader.builder.filters.parser();
  const plan = planRead(model, { ...query, limit: Math.min(limit + 1, Number.MAX_SAFE_INTEGER) }, parser);
  const order = withTieBreak(model, plan.order);
  const first = order[0]!;
  // An index can give the order only for values that are known to be there.
  const present: Condition = {
    shape: `${first.shape}!`,
    build: (scope) => Cypher.isNotNull(first.build(scope)),
  };

  const kind = JSON.stringify([model.label, outline(query.where), query.orderBy]);
  const window =
    query.after === undefined
      ? ALWAYS
      : after(order, decodeCursor(kind, query.after, order.length), parser.params);
  const where = and([plan.where, window, first.isKey ? present : ALWAYS]);
  const result = await loader.fetch({ ...plan, order, where, total: plan.where });

  const items = await entitiesOf(result, loader.hydrator());
  const { total } = result;
  return result.extras.length > limit && limit > 0
    ? { items, total, next: encodeCursor(kind, result.extras[limit - 1]!) }
    : { items, total };
}

/** A filter's fields and operators without its values, which may move between pages, as "before now" does. */
function outline(where: unknown): unknown {
  if (Array.isArray(where)) return where.filter(isPlainObject).map(outline);
  return isPlainObject(where)
    ? Object.keys(where)
        .sort()
        .map((name) => [name, outline(where[name])])
    : null;
}
