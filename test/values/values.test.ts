import neo4j from 'neo4j-driver';
import {
  type Converter,
  epochMillisConverter,
  Id,
  Index,
  isoDateConverter,
  Node,
  Property,
  Relationship,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make, rawDriver, useDatabase } from '../support/database';
import { Sample } from './model';

const compactDay: Converter<Date, string> = {
  toGraph: (date) => date.toISOString().slice(0, 10).replaceAll('-', ''),
  fromGraph: (text) => new Date(`${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6)}`),
};
const minuteOfDay: Converter<number, any> = {
  toGraph: (minutes) => new neo4j.types.LocalTime(Math.floor(minutes / 60), minutes % 60, 0, 0),
  fromGraph: (time) => Number(time.hour) * 60 + Number(time.minute),
};
const salted: Converter<string, string> = {
  toGraph: (text) => `${Math.random()}:${text}`,
  fromGraph: (text) => text.split(':')[1],
};

@Node()
class Converted {
  @Id() id!: string;
  @Version() version!: number;
  @Property({ type: 'datetime' }) day?: Date;
  @Property({ type: ['datetime'] }) days?: Date[];
  @Property() untyped?: Date;
  @Property({ converter: minuteOfDay }) opens?: number;
  @Property({ converter: isoDateConverter }) iso?: Date;
  @Property({ type: 'datetime', converter: epochMillisConverter }) epoch?: Date;
  @Property({ converter: salted }) secret?: string;
}

@Node()
class Big {
  @Index({ primary: true }) @Property({ type: 'bigint' }) key!: bigint;
  @Version() version!: number;
  @Index() text?: string;
  @Relationship('TO', () => [Big]) others?: Big[];
}

const db = useDatabase([Sample, Converted, Big]);

it.each([
  ['any', 1, 'INTEGER'],
  ['any', 1.5, 'FLOAT'],
  ['any', new Date(0), 'ZONED DATETIME'],
  ['any', [1, 2], 'LIST<INTEGER NOT NULL>'],
  ['any', [1, 2.5], 'LIST<FLOAT NOT NULL>'],
  ['float', 1, 'FLOAT'],
  ['date', new Date(0), 'DATE'],
  ['time', '09:30', 'LOCAL TIME'],
  ['time', '09:30+01:00', 'ZONED TIME'],
  ['duration', 'P1W', 'DURATION'],
  ['point', { x: 1, y: 2 }, 'POINT'],
  ['json', { a: [null] }, 'STRING'],
])('stores %s %p as %s', async (field, value, type) => {
  await db.graph.session().save(make(Sample, { [field]: value }));
  expect(await db.value('MATCH (n) RETURN valueType(n[$field])', { field })).toBe(`${type} NOT NULL`);
});

it.each([
  ['any', 2 ** 53, /too large/],
  ['any', new Date(NaN), /invalid/],
  ['any', { nested: 1 }, /nested objects/],
  ['any', new Map(), /instance of Map/],
  ['any', [1, null], /null at index 1/],
  ['any', [1, 'a'], /mixed types/],
  ['any', [[1]], /list of lists/],
  ['any', 1n, /declare type 'bigint'/],
  ['any', 'lone \ud800', /lone surrogate/],
  ['any', () => 1, /a function/],
  ['string', 1, /expected a string/],
  ['integer', 1.5, /expected a whole number/],
  ['bigint', 2n ** 63n, /64 bits/],
  ['date', new Date('2024-01-01T10:00Z'), /midnight UTC/],
  ['time', '25:00', /a time such as/],
  ['duration', '1 day', /ISO duration/],
  ['point', { latitude: 91, longitude: 0 }, /latitude/],
  ['json', { when: new Date(0) }, /a Date, which JSON would alter/],
  ['floats', 1, /expected a list/],
  ['version', 'x', /expected a whole number/],
])('refuses %s %p by name, before it sends anything', async (field, value, cause) => {
  const error = await failure(db.graph.session().save([make(Sample), make(Sample, { [field]: value })]));
  expect(error).toBeInstanceOf(ValidationError);
  expect(error).toMatchObject({ className: 'Sample', field, message: expect.stringMatching(cause) });
  expect(db.statements).toEqual([]);
});

it.each([
  ['any', '9007199254740993', /too large for a number/],
  ['integer', "'1'", /the graph holds a string/],
  ['datetime', 'localdatetime()', /expected a zoned date-time/],
])('refuses to load %s stored as %s', async (field, value, cause) => {
  await db.cypher(`CREATE (:Sample {id: 's', ${field}: ${value}})`);
  expect(await failure(db.graph.session().load(Sample, 's'))).toMatchObject({
    field,
    message: expect.stringMatching(cause),
  });
});

it('never rewrites a value that was not edited', async () => {
  await db.cypher(`CREATE (:Sample {id: 's', datetime: datetime('2023-10-29T02:30:00.123456789+01:00[Europe/Berlin]'), float: 2, integer: 3.0,
    any: [localdatetime('2020-01-01T00:00:00.000000001')], json: '{ "a" : 1 }'})`);
  const shown =
    'MATCH (n) RETURN [toString(n.datetime), valueType(n.float), valueType(n.integer), toString(n.any[0]), n.json]';
  const before = await db.value(shown);
  const session = db.graph.session();
  await session.save(Object.assign(await session.loadOrFail(Sample, 's'), { touch: 1 }));
  expect(await db.value(shown)).toEqual(before);
});

it('refuses a value that is too large for its index', async () => {
  await expect(db.graph.session().save(make(Big, { key: 1n, text: 'x'.repeat(20_000) }))).rejects.toThrow(
    /too large for the index Big_text_range/,
  );
});

describe('converters', () => {
  it('replace the default for a type, in lists and filters too', async () => {
    const graph = await db.connect({ converters: { datetime: compactDay } });
    const day = new Date('2024-02-29');
    const saved = await graph.session().save(make(Converted, { day, days: [day] }));
    expect(await db.value('MATCH (n) RETURN [n.day, n.days]')).toEqual(['20240229', ['20240229']]);
    expect(
      await graph.session().find(Converted, { where: { day: { $gte: day }, days: { $contains: day } } }),
    ).toEqual([saved]);
    await expect(graph.session().save(make(Converted, { untyped: day }))).rejects.toThrow(
      /Converted\.untyped: declare type 'datetime'/,
    );
  });

  it('store a time of day, and the dates of Neo4j-OGM', async () => {
    const moment = new Date('2024-02-29T09:30:00.250Z');
    const saved = await db.graph.session().save(make(Converted, { opens: 570, iso: moment, epoch: moment }));
    expect(await db.value('MATCH (n) RETURN [toString(n.opens), n.iso, n.epoch]')).toEqual([
      '09:30:00',
      moment.toISOString(),
      +moment,
    ]);
    await db.cypher("MATCH (n) SET n.iso = '2024-02-29T10:30:00.250+01:00'");
    const session = db.graph.session();
    expect(await session.findOne(Converted, { where: { opens: { $lt: 600 } } })).toEqual(saved);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('need not give the same output twice', async () => {
    const session = db.graph.session();
    await session.save(make(Converted, { secret: 's' }));
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('that throw are reported by field, with the cause', async () => {
    const error = await failure(db.graph.session().save(make(Converted, { opens: 100_000 })));
    expect([error.field, error.cause.message]).toEqual(['opens', expect.stringMatching(/Hour/)]);
  });
});

it.each([{}, { useBigInt: true }, { disableLosslessIntegers: true }])(
  "works with the application's own driver, set to %j",
  async (config) => {
    const driver = rawDriver(config);
    const graph = await db.connect({ driver, url: undefined });
    const large = 2n ** 53n + 1n;
    const values = {
      integer: 5,
      bigint: large,
      bigints: [1n, -large],
      bytes: new Uint8Array([1, 255]),
      datetime: new Date(1),
      duration: 'PT1S',
      any: [1, 2],
      floats: [],
    };
    const { id } = await graph.session().save(make(Sample, values));
    await graph.session().save(make(Big, { key: large, others: [make(Big, { key: large + 1n })] }));

    const session = graph.session();
    const loaded = await session.loadOrFail(Sample, id);
    expect(loaded).toMatchObject(values);
    expect((await session.save(Object.assign(loaded, { touch: 1 }))).version).toBe(1);
    expect(await session.increment(Sample, id, 'bigint', 2)).toBe(large + 2n);
    const { items, next } = await session.page(Big, { limit: 1, include: { others: true } });
    expect(items[0].others[0]).toBe((await session.page(Big, { limit: 1, after: next })).items[0]);
    await graph.close();
    expect((await driver.executeQuery('RETURN true AS open')).records[0].get('open')).toBe(true);
    await driver.close();
  },
);
