import {
  Index,
  Node,
  Properties,
  Property,
  QueryError,
  Relationship,
  toPlain,
  ValidationError,
} from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

@Node()
class Item {
  @Index({ primary: true }) id!: number;
  @Property() size?: number;
  @Property({ type: 'json' }) data?: unknown;
  @Property({
    converter: { toGraph: (owner: { name: string }) => owner.name, fromGraph: (name: string) => ({ name }) },
  })
  owner?: { name: string };
  @Properties() extra?: Record<string, number>;
  @Relationship('NEXT', () => Item) next?: Item | null;
  @Relationship('NEXT', () => Item, { direction: 'in' }) previous?: Item | null;
}

const db = useDatabase([Item]);
beforeEach(() =>
  db.cypher("CREATE (:Item {id: 1, size: 1, owner: 'Ada'})-[:NEXT]->(:Item {id: 2, size: 2})"),
);

const nest = (depth: number, wrap: (inner: any) => unknown, core: unknown): any =>
  times(depth, () => 0).reduce(wrap, core);
const sizes = (count: number) => times(count, (size) => ({ size }));
const terms = (count: number) => times(count, (i) => ({ extra: { [`k${i}`]: 'asc' } }));
const chain = (steps: number, core: object) => nest(steps, (next) => ({ next }), core);

/** An include that names this many relationships. */
function tree(count: number): object {
  const [left, right] = [Math.ceil(count / 2), Math.floor(count / 2)];
  const branch = (size: number) => size > 0 && { include: tree(size - 1) };
  return { next: branch(left), previous: branch(right) };
}

/** Each gives a query of some size. */
const LIMITS: [string, number, (size: number) => object, RegExp][] = [
  ['conditions in an $or', 1000, (n) => ({ where: { $or: sizes(n) } }), /more than 1000 conditions/],
  [
    'conditions in nested lists',
    1000,
    (n) => ({ where: { $and: [{ $or: sizes(n - 1) }, { $or: [{ id: 1 }] }] } }),
    /1000 conditions/,
  ],
  ['empty filters', 1000, (n) => ({ where: { $and: times(n, () => ({})) } }), /1000 conditions/],
  [
    'conditions with those of an include',
    1000,
    (n) => ({ where: { $or: sizes(n - 4) }, include: { next: { where: { size: 1 }, depth: 4 } } }),
    /1000 conditions/,
  ],
  ['order terms', 100, (n) => ({ orderBy: terms(n) }), /more than 100 values/],
  [
    'order terms with those of an include',
    100,
    (n) => ({ orderBy: terms(n - 1), include: { next: { orderBy: { size: 'asc' } } } }),
    /100 values/,
  ],
  ['included relationships', 100, (n) => ({ include: tree(n) }), /more than 100 relationships/],
  ['levels of a filter', 32, (n) => ({ where: nest(n, ($not) => ({ $not }), {}) }), /more than 32 levels/],
  [
    'levels of an include',
    32,
    (n) => ({ include: nest(n, (include) => ({ next: { include } }), {}) }),
    /more than 32 levels/,
  ],
  ['steps in a filter', 16, (n) => ({ where: chain(n, { size: 1 }) }), /more than 16 relationships in a row/],
  [
    'steps in an order',
    16,
    (n) => ({ orderBy: chain(n, { size: 'asc' }) }),
    /more than 16 relationships in a row/,
  ],
];

describe.each(LIMITS)('the limit on %s', (_, limit, query, message) => {
  it('has no objection to a query of that size', async () => {
    // The server takes seconds to plan each of these, so a bad `skip`, which is checked last, keeps them from it.
    const refusal = (size: number) => failure(db.graph.session().find(Item, { ...query(size), skip: -1 }));
    expect((await refusal(limit)).message).toMatch(/^skip must be/);
    expect((await refusal(limit + 1)).message).toMatch(message);
  });

  it.each([limit + 1, 3000])('refuses %i before anything is sent', async (size) => {
    const error = await failure(db.graph.session().find(Item, query(size)));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(message);
    expect(db.statements).toEqual([]);
  });
});

it('finds by an $or of 500 conditions', async () => {
  expect(await db.graph.session().count(Item, { where: { $or: sizes(500) } })).toBe(2);
});

it('goes on from a cursor with 32 order terms', async () => {
  await db.cypher('MATCH (n:Item) SET n += $extra', {
    extra: Object.fromEntries(times(32, (i) => [`extra.k${i}`, i])),
  });
  const options: object = { orderBy: terms(32), limit: 1 };
  const { next } = await db.graph.session().page(Item, options);
  expect((await db.graph.session().page(Item, { ...options, after: next })).items).toMatchObject([{ id: 2 }]);
});

it('takes a page limit of up to 2³¹ - 1', async () => {
  const session = db.graph.session();
  expect((await session.page(Item, { limit: 2 ** 31 - 1 })).items).toHaveLength(2);
  for (const limit of [2 ** 31, 2 ** 31 + 1, Number.MAX_SAFE_INTEGER]) {
    const error = await failure(session.page(Item, { limit }));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(/at most 2147483647/);
  }
});

it.each([2 ** 31 - 1, 2 ** 31 + 1, 2 ** 32 + 1, Number.MAX_SAFE_INTEGER])(
  'takes %d as any other limit, skip or depth',
  async (huge) => {
    await db.cypher('MATCH (n:Item {id: 2}) CREATE (n)-[:NEXT]->(:Item {id: 3})');
    const session = db.graph.session();
    const include = { next: { depth: huge, limit: huge } };
    expect(await session.find(Item, { where: { id: 1 }, limit: huge, include })).toMatchObject([
      { next: { next: { id: 3 } } },
    ]);
    expect(await session.find(Item, { orderBy: { size: 'asc' }, skip: huge, limit: huge })).toEqual([]);
    expect(await session.page(Item, { skip: huge })).toEqual({ items: [], total: 3 });
  },
);

it('counts an $in as one condition, however long', async () => {
  const $in = times(200_000, (i) => i + 2);
  expect(await db.graph.session().count(Item, { where: { size: { $in } } })).toBe(1);
});

it('pages by a filter whose value is circular', async () => {
  const owner = { name: 'Ada', self: {} };
  owner.self = owner;
  expect((await db.graph.session().page(Item, { where: { owner } })).total).toBe(1);
});

describe.each([
  ['objects', (inner: unknown) => ({ inner })],
  ['arrays', (inner: unknown) => [inner]],
])('JSON of nested %s', (_, wrap) => {
  it('is saved, found, copied and edited at a depth of 1,000', async () => {
    const data = nest(1000, wrap, '\\"[[{{');
    await db.graph.session().save(make(Item, { id: 3, data }));
    await db.graph.transaction(async (session) => {
      const [item] = (await session.page(Item, { where: { data: { $eq: data } } })).items;
      expect(JSON.stringify(toPlain(item!).data)).toBe(JSON.stringify(data));
      await session.flush();
      item!.data = nest(1000, wrap, 2);
    });
    expect(await db.value('MATCH (n:Item {id: 3}) RETURN n.data')).toBe(JSON.stringify(nest(1000, wrap, 2)));
  });

  it.each([1001, 1800, 100_000])('is refused at a depth of %i', async (depth) => {
    const data = nest(depth, wrap, 1);
    const saving = await failure(db.graph.session().save(make(Item, { id: 3, data })));
    expect(saving).toBeInstanceOf(ValidationError);
    expect(saving.message).toMatch(/Item\.data.*more than 1000 levels/);
    expect(await failure(db.graph.session().find(Item, { where: { data: { $eq: data } } }))).toBeInstanceOf(
      QueryError,
    );
    expect(db.statements).toEqual([]);
  });

  it('is refused by name where another program stored it deeper', async () => {
    await db.cypher('CREATE (:Item {id: 3, data: $text})', { text: JSON.stringify(nest(1800, wrap, 1)) });
    const error = await failure(db.graph.session().load(Item, 3));
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toMatch(/Item\.data.*more than 1000 levels/);
  });
});
