import { QueryError } from 'optigraph';
import { failure, rawDriver, useDatabase } from '../support/database';
import { Category, entities, Line, Product, SHOP } from './shop';

const db = useDatabase(entities);
beforeEach(() => db.cypher(SHOP));
const aggregate = (options: any) => db.graph.session().aggregate(Product, options);

it('groups, measures, filters and sorts in one statement, with the values as parameters', async () => {
  let rows: unknown;
  const statements = await db.statementsOf(async () => {
    rows = await db.graph.repository(Product).aggregate({
      where: { name: { $ne: 'nothing' } },
      groupBy: { category: 'category.name' },
      select: {
        products: { $count: true },
        price: { $avg: 'price' },
        stock: { $sum: 'stock' },
        sold: { $sum: 'lines.quantity' },
        orders: { $count: 'lines' },
      },
      having: { sold: { $lt: 4711 }, $not: { category: null } },
      orderBy: { sold: 'desc' },
      limit: 5,
    });
  });
  expect(rows).toEqual([
    { category: 'fruit', products: 2, price: 2, stock: 15, sold: 7, orders: 2 },
    { category: 'books', products: 1, price: 30, stock: 0, sold: 1, orders: 1 },
  ]);
  expect(statements).toHaveLength(1);
  expect(statements[0]!.cypher).not.toMatch(/nothing|4711|sold/);
});

it('gives one row over nothing, and none where there are groups', async () => {
  const where = { name: 'nothing' };
  const select = {
    count: { $count: true },
    sum: { $sum: 'stock' },
    views: { $sum: 'views' },
    sold: { $sum: 'lines.quantity' },
    avg: { $avg: 'lines.quantity' },
    min: { $min: 'price' },
  };
  expect(await aggregate({ where, select })).toEqual([
    { count: 0, sum: 0, views: 0n, sold: 0, avg: null, min: null },
  ]);
  expect(await aggregate({ where, select, groupBy: { name: 'name' } })).toEqual([]);
});

it('reads embedded values, map entries, dates and converted values as their fields do', async () => {
  const rows = await aggregate({
    groupBy: { unit: 'size.unit' },
    select: {
      amount: { $sum: 'size.amount' },
      extra: { $max: 'extras.a.b' },
      since: { $min: 'since' },
      cost: { $max: 'cost' },
    },
    having: { cost: { $gt: 1 }, since: { $lt: new Date('2021-01-01') } },
  });
  expect(rows).toEqual([{ unit: 'kg', amount: 5, extra: 4, since: new Date('2020-01-02'), cost: 1.2 }]);
});

it('groups by entities, which are tracked and keep their pending edits', async () => {
  const session = db.graph.session();
  const fruit = await session.loadOrFail(Category, 'fruit');
  fruit.note = 'pending';
  const rows = await session.aggregate(Product, {
    groupBy: { category: 'category' },
    orderBy: { category: 'asc' },
  });
  expect(rows.map(({ category }) => [category?.name, category?.note, category?.loads])).toEqual([
    ['books', undefined, 1],
    ['fruit', 'pending', 1],
    [undefined, undefined, undefined],
  ]);
  expect(rows[1]!.category).toBe(fruit);
  const [most] = await session.aggregate(Line, {
    groupBy: { line: '$this', quantity: 'quantity' },
    orderBy: { quantity: 'desc' },
    skip: 1,
  });
  expect([most!.line.order.number, most!.line.product.name]).toEqual([1, 'apple']);
  most!.line.quantity = 9;
  await session.flush();
  expect(await db.value('MATCH (:Order {number: 1})-[line]->() RETURN line.quantity')).toBe(9);
});

it('keeps any name as text', async () => {
  const names = ['__proto__', 'a` RETURN 1 //', 'constructor'];
  const [row] = await aggregate({
    select: Object.fromEntries(names.map((name) => [name, { $count: true }])),
  });
  expect(Object.entries(row!)).toEqual(names.map((name) => [name, 4]));
});

describe.each([false, true])('with a driver that rounds integers: %s', (disableLosslessIntegers) => {
  const driver = rawDriver({ disableLosslessIntegers });
  afterAll(() => driver.close());
  const sumOf = async (field: string, each: string) => {
    await db.cypher(`MATCH (n:Product) SET n.${field} = ${each}`);
    const graph = await db.connect({ url: undefined, auth: undefined, driver });
    return (
      await graph.session().aggregate<any>(Product, { select: { sum: { $sum: field } } } as any)
    )[0] as any;
  };

  it('sums bigints exactly', async () => {
    expect(await sumOf('views', '9007199254740993')).toEqual({ sum: 36028797018963972n });
    expect(await sumOf('price', '1e20')).toEqual({ sum: 4e20 });
  });

  it.each([
    ['stock', '9007199254740991', /Product.stock is past the safe integers/],
    ['anything', '9007199254740991', /Product.anything is past the safe integers/],
    ['views', '9223372036854775807', /Product.views .* 64 bits/],
    ['anything', "'text'", /Product.anything holds a value that is not a number/],
    ['anything', "duration('PT1H')", /needs numbers, but Product.anything holds/],
  ])('refuses the sum of %s where each is %s', async (field, each, message) => {
    const error = await failure(sumOf(field, each));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(message);
  });
});

const count = { n: { $count: true } };
it.each([
  [{}, /needs a measure/],
  [{ select: count, group: {} }, /unknown option "group"/],
  [{ groupBy: { c: 'categry.name' } }, /unknown field "categry"; the fields of Product/],
  [{ groupBy: { c: 'category.nme' } }, /unknown field "nme"; the fields of Category/],
  [{ groupBy: { c: 'lines.quantity' } }, /Product.lines is a to-many field/],
  [{ groupBy: { c: 'size' } }, /Product.size holds several values/],
  [{ groupBy: { c: 'labels' } }, /holds labels/],
  [{ groupBy: { c: 'name.length' } }, /single value, so it has no field "length"/],
  [{ groupBy: { c: 1 } }, /expected a path/],
  [{ groupBy: { c: `category${'.parent'.repeat(16)}` } }, /more than 16 relationships/],
  [{ groupBy: { n: 'name' }, select: count }, /groupBy has this name too/],
  [{ select: { n: { $total: 'stock' } } }, /exactly one of \$count/],
  [{ select: { n: { $min: 'stock', $max: 'stock' } } }, /exactly one of/],
  [{ select: { n: { $sum: 'colour' } } }, /needs numbers, but Product.colour has the type "string"/],
  [{ select: { n: { $avg: 'lines' } } }, /ends in a Line/],
  [{ select: { n: { $sum: 'cost' } } }, /Product.cost has a converter/],
  [{ select: { n: { $max: 'code' } } }, /ordered: false/],
  [{ select: { n: { $min: 'place' } } }, /no order/],
  [{ select: count, having: { m: 1 } }, /having: unknown name "m"/],
  [{ select: count, having: { n: { $gt: '1' } } }, /expected a number/],
  [{ groupBy: { c: 'category' }, having: { c: 'fruit' } }, /this is an entity/],
  [{ select: count, orderBy: { name: 'asc' } }, /orderBy: unknown name "name"/],
  [{ select: count, orderBy: { n: 'up' } }, /'asc' or 'desc'/],
  [{ select: count, limit: -1 }, /limit must be/],
])('refuses %j by its cause, and sends nothing', async (options, message) => {
  const error = await failure(aggregate(options));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(message);
  expect(db.statements).toEqual([]);
});
