import {
  type Converter,
  fromPlain,
  Id,
  Node,
  Properties,
  Property,
  QueryError,
  Relationship,
  toPlain,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make, rawDriver, useDatabase } from '../support/database';

const asText: Converter<number, string> = { toGraph: String, fromGraph: Number, ordered: false };

@Node('Item')
class Item {
  @Id() id!: string;
  @Version() version!: number;
  @Property() name?: string;
  @Property() price?: number;
  @Property() born?: Date;
  @Property() anything?: unknown;
  @Property({ type: 'datetime' }) at?: Date;
  @Property({ type: ['datetime'] }) times?: Date[];
  @Property({ type: 'localdatetime' }) local?: string;
  @Property({ type: 'float' }) weight?: number;
  @Property({ converter: asText }) freight?: number;
  @Properties() extra?: Record<string, unknown>;
  @Relationship('NEXT', () => [Item]) next?: Item[];
}

const db = useDatabase([Item]);
const create = (properties: string) => db.cypher(`CREATE (:Item { id: 'a', version: 0, ${properties} })`);
const text = (property: string) =>
  db.value(`MATCH (n:Item { id: 'a' }) RETURN toStringList([] + n.\`${property}\`)`).then(String);
const throughJson = (item: Item) => JSON.parse(JSON.stringify(toPlain(item)));
const OSLO = "datetime('2020-06-01T12:00:00.123456789[Europe/Oslo]')";
const NEW_YEAR = new Date('2021-01-01T00:00:00Z');

const WRITES: Record<string, (set: Partial<Item>) => Promise<unknown>> = {
  'an edit': (set) => db.graph.retry(async (s) => Object.assign(await s.loadOrFail(Item, 'a'), set)),
  'an untracked save': (set) => db.graph.session().save(make(Item, { id: 'a', version: 0, ...set })),
  'an upsert': (set) => db.graph.session().upsert(make(Item, { id: 'a', ...set })),
  'a bulk update': (set) => db.graph.session().updateWhere(Item, { where: {}, set } as never),
};

describe.each(Object.keys(WRITES))('%s keeps the stored type', (way) => {
  test.each<[keyof Item, string, unknown, string]>([
    ['price', '18.0', 19, '19.0'],
    ['price', '18', 19, '19'],
    ['price', '18', 19.5, '19.5'],
    ['anything', '[1.0, 2.5]', [3, 4], '3.0,4.0'],
    ['born', "date('1990-05-01')", NEW_YEAR, '2021-01-01'],
    ['born', "date('1990-05-01')", new Date('2021-01-01T10:00:00Z'), '2021-01-01T10:00:00Z'],
    ['born', "localdatetime('1990-05-01T10:00')", NEW_YEAR, '2021-01-01T00:00:00'],
    ['anything', "duration('P1D')", 'P2D', 'P2D'],
    ['at', OSLO, NEW_YEAR, '2021-01-01T01:00:00+01:00[Europe/Oslo]'],
    ['times', "[datetime('2020-01-01T00:00-05:00')]", [NEW_YEAR], '2020-12-31T19:00:00-05:00'],
  ])('%s: %s', async (field, stored, value, expected) => {
    await create(`${field}: ${stored}`);
    await WRITES[way]!({ [field]: value });
    expect(await text(field)).toBe(expected);
    expect(await db.value('MATCH (n:Item) RETURN n.version')).toBe(1);
  });
});

test.each([[undefined], [['name']]] as const)(
  'with select %j, an object can be saved again after the server kept a type',
  async (select) => {
    await create(`at: ${OSLO}, born: date('1990-05-01'), \`extra.day\`: date('1990-05-01'), price: 1.5`);
    const session = db.graph.session();
    const item = (await session.loadOrFail(Item, 'a', { select } as never)) as Item;
    Object.assign(item, { at: NEW_YEAR, born: NEW_YEAR, extra: { day: NEW_YEAR }, price: 2 });
    await session.flush();
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
    item.price = 3;
    await session.flush();
    expect([await text('extra.day'), await text('price'), item.version]).toEqual(['2021-01-01', '3.0', 2]);
  },
);

test('the type is kept through a rollback, a merge, an increment and a driver that rounds integers', async () => {
  await create(`at: ${OSLO}, price: 18.0`);
  await using driver = rawDriver({ disableLosslessIntegers: true });
  const graph = await db.connect({ url: undefined, driver });
  const session = graph.session();
  const item = await session.loadOrFail(Item, 'a');
  Object.assign(item, { at: NEW_YEAR, price: 19 });
  await failure(graph.transaction((other) => other.save(item).then(() => Promise.reject(new Error('no')))));
  await db.cypher("MATCH (n:Item) SET n.name = 'theirs', n.version = 1");
  await session.save(item, { onConflict: 'merge' });
  await session.increment(Item, 'a', 'price', 1);
  await session.upsert(item);
  expect([await text('price'), await text('at'), item.name]).toEqual([
    '20.0',
    '2021-01-01T01:00:00+01:00[Europe/Oslo]',
    'theirs',
  ]);
});

test.each([
  "date('1990-05-01')",
  "localdatetime('1990-05-01T10:00')",
  "localdatetime('1990-05-01T10:00:00.123456789')",
  OSLO,
  "time('10:00:00.000000001+02:00')",
  "duration('P1M2DT3.5S')",
  "[date('1990-05-01')]",
  '18.0',
])('%s goes through JSON as text or a number, and is not rewritten', async (stored) => {
  const born = /^(date|local)/.test(stored) ? stored : 'null';
  await create(
    `anything: ${stored}, \`extra.x\`: ${stored}, born: ${born}, at: ${OSLO}, times: [${OSLO}], weight: 5, local: localdatetime('2020-01-01T10:00:00.5')`,
  );
  const read = () =>
    db.value(
      "MATCH (n:Item) RETURN [k IN keys(n) WHERE k <> 'name' AND k <> 'version' | [k, toStringList([] + n[k]), valueType(n[k])]]",
    );
  const before = (await read()).sort();
  const json = throughJson(await db.graph.session().loadOrFail(Item, 'a'));
  expect(typeof [json.anything].flat()[0]).not.toBe('object');
  expect(json.local).toBe('2020-01-01T10:00:00.500');
  expect((await db.graph.session().save(fromPlain(Item, json))).version).toBe(0);
  const session = db.graph.session();
  await session.save(fromPlain(Item, { ...json, name: 'new' }));
  expect(await db.statementsOf(() => session.flush())).toEqual([]);
  expect((await read()).sort()).toEqual(before);
});

test('a Date in a filter matches a day, a local time and the same instant in any zone', async () => {
  await db.cypher(`CREATE (:Item { id: 'day', born: date('2021-01-01') }), (:Item { id: 'later', born: date('2021-01-02') }),
    (:Item { id: 'local', born: localdatetime('2021-01-01T00:00') }), (:Item { id: 'west', born: datetime('2020-12-31T19:00-05:00') }),
    (:Item { id: 'zoned', born: datetime('2021-01-01T01:00[Europe/Oslo]') })`);
  const ids = async (born: unknown) =>
    (await db.graph.session().find(Item, { where: { born: born as Date }, orderBy: { id: 'asc' } })).map(
      ({ id }) => id,
    );
  const same = ['day', 'local', 'west', 'zoned'];
  const noon = new Date('2021-01-01T12:00:00Z');
  for (const born of [
    NEW_YEAR,
    { $in: [NEW_YEAR, new Date('2022-01-01')] },
    { $lte: NEW_YEAR },
    { $lt: noon },
  ])
    expect(await ids(born)).toEqual(same);
  for (const born of [{ $ne: NEW_YEAR }, { $gt: NEW_YEAR }, { $gte: noon }])
    expect(await ids(born)).toEqual(['later']);
  expect(await ids({ $gte: NEW_YEAR })).toHaveLength(5);
});

test.each(['2020-01-01T10:00:00Z', '2020-02-30T10:00:00', '2020-01-01', 5])(
  'a localdatetime refuses %j',
  async (local) => {
    const error = await failure(db.graph.session().save(make(Item, { local: local as string })));
    expect(error).toBeInstanceOf(ValidationError);
  },
);

test('an object from JSON whose node has no version is pointed to backfill', async () => {
  await db.cypher("CREATE (:Item { id: 'a' })");
  const json = throughJson(await db.graph.session().loadOrFail(Item, 'a'));
  expect((await failure(db.graph.session().save(fromPlain(Item, json)))).message).toContain(
    'optigraph backfill',
  );
});

test('a converter that is not ordered refuses ranges and orders, and allows equality', async () => {
  await create("freight: '11.61'");
  const find = (options: object) => db.graph.session().find(Item, options);
  for (const options of [{ where: { freight: { $gt: 500 } } }, { orderBy: { freight: 'asc' } }]) {
    const error = await failure(find(options));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(/^Item\.freight: .*ordered: false/);
  }
  expect(await find({ where: { freight: 11.61 } })).toHaveLength(1);
});

test('with repeat, toPlain cuts only cycles', () => {
  const product = make(Item, { id: 'product', next: [make(Item, { id: 'category' })] });
  const orders = ['a', 'b'].map((id) => make(Item, { id, next: [product] }));
  product.next![0]!.next = [product];
  const next = [{ id: 'product', next: [{ id: 'category', next: [{ id: 'product' }] }] }];
  expect(toPlain(orders, { repeat: true })).toEqual([
    { id: 'a', next },
    { id: 'b', next },
  ]);
  expect(toPlain(orders)[1]).toEqual({ id: 'b', next: [{ id: 'product' }] });
});
