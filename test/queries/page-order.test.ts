import {
  type Class,
  EndNode,
  type Graph,
  Index,
  Node,
  Property,
  QueryError,
  Relationship,
  RelationshipEntity,
  StartNode,
} from 'optigraph';
import { failure, rawDriver, times, useDatabase } from '../support/database';

@Node()
class Row {
  @Index({ primary: true }) id!: number;
  @Property() value?: unknown;
  @Index() @Property() indexed?: unknown;
  @Property() group?: number;
  @Relationship('SELF', () => Row) self?: Row;
}

@RelationshipEntity('SELF')
class Link {
  @Property() id!: number;
  @Property() value?: unknown;
  @StartNode(() => Row) from!: Row;
  @EndNode(() => Row) to!: Row;
}

@Node()
class Keyed {
  @Index({ primary: true }) key!: string | number | boolean;
  @Property() id!: number;
}

const db = useDatabase([Row, Link, Keyed]);

const each = (name: string, ...texts: string[]) => texts.map((text) => `${name}('${text}')`);
const NAN = '0.0 / 0.0';
const TEXTS = ['', 'a', 'NaN', 'é', '中', 'Ａ', '\uFFFD', '😀', '😀Ａ', '😀😀', '❤\uFE0F', '❤🔥', '❤x'];

/** Cypher expressions. */
const VALUES = {
  'the hour that a zone repeats': each(
    'datetime',
    '2024-10-27T02:30+02:00[Europe/Berlin]',
    '2024-10-27T02:30+01:00[Europe/Berlin]',
    '2024-10-27T02:45+02:00[Europe/Berlin]',
  ),
  'one instant in several zones': each(
    'datetime',
    '2024-10-27T00:30Z',
    '2024-10-27T00:30Z[UTC]',
    '2024-10-27T02:30+02:00',
    '2024-10-27T02:30+02:00[Europe/Paris]',
    '2024-10-27T02:30+02:00[Europe/Oslo]',
    '2024-10-27T00:30:00.000000001Z',
  ),
  times: [...each('time', '12:00+01:00', '11:00Z', '00:30+02:00', '22:30Z'), "localtime('11:00')"],
  durations: each('duration', 'P1D', 'PT24H', 'P1M', 'P30D', 'PT-0.5S'),
  zeros: ['0', '0.0', '-0.0', '1', '1.0', '-1'],
  'extreme numbers': [
    NAN,
    '1.0 / 0.0',
    '-1.0 / 0.0',
    '9007199254740993',
    '9007199254740992.0',
    '9223372036854775807',
    '9223372036854775807.0',
  ],
  points: [
    'x: 1, y: 2',
    'x: 2, y: 1',
    'x: 0.0, y: 1',
    'x: -0.0, y: 1',
    'x: 1, y: 2, z: 3',
    'longitude: 1, latitude: 2',
  ].map((axes) => `point({${axes}})`),
  lists: [
    '[]',
    '[1]',
    '[1.0]',
    '[1, 2]',
    '[0.0]',
    '[-0.0]',
    `[${NAN}]`,
    "['a']",
    "['é', '中']",
    '[true]',
    '$bytes',
  ],
  text: [...TEXTS, ...['Ａ', '😀'].map((last) => 'long '.repeat(40) + last)].map((text) => `'${text}'`),
  'mixed types': [
    '[1]',
    'point({x: 1, y: 2})',
    "datetime('2020-01-01T00:00Z')",
    "localdatetime('2020-01-01T00:00')",
    "date('2020-01-01')",
    "time('11:00Z')",
    "localtime('11:00')",
    "duration('P1D')",
    "'NaN'",
    "'a'",
    'false',
    'true',
    '1',
    NAN,
  ],
};

/** Each value twice, and two rows without one. */
function store(values: string[]) {
  return db.cypher(
    `WITH [${values.join()}, null] AS once WITH once + reverse(once) AS values
     UNWIND range(0, size(values) - 1) AS i
     CREATE (row:Row {id: i, value: values[i], indexed: values[i], group: i % 2})-[:SELF {id: i, value: values[i]}]->(row)`,
    { bytes: new Int8Array([1, -1]) },
  );
}

/** The ids on all pages. It gives up on pages that do not end. */
async function walk(type: Class<{ id: number }>, options: object, graph: Graph = db.graph) {
  const ids: number[] = [];
  let after: string | undefined;
  do {
    const page = await graph.session().page(type, { limit: 1, select: ['id'], ...options, after });
    ids.push(...page.items.map(({ id }) => id));
    after = page.next;
  } while (after && ids.length < 100);
  return ids;
}

const sorted = (order: string) => db.column(`MATCH (n:Row) RETURN n.id ORDER BY ${order}, n.id`);

describe.each(['asc', 'desc'] as const)('pages in %s order', (direction) => {
  it.each(Object.entries(VALUES))('give each row once over %s', async (_, values) => {
    await store(values);
    expect(await walk(Row, { orderBy: { value: direction } })).toEqual(await sorted(`n.value ${direction}`));
  });

  it('give each row once where an index gives the order', async () => {
    await store([
      ...VALUES['the hour that a zone repeats'],
      ...VALUES.zeros,
      ...VALUES['mixed types'],
      "'Ａ'",
      "'😀'",
    ]);
    const options = { where: { indexed: { $ne: null } }, orderBy: { indexed: direction } };
    expect(await walk(Row, options)).toEqual(
      await db.column(
        `MATCH (n:Row) WHERE n.value IS NOT NULL RETURN n.id ORDER BY n.value ${direction}, n.id`,
      ),
    );
  });

  it('give each row once by a later term, a related value and a link’s value', async () => {
    await store([...VALUES['the hour that a zone repeats'], '0', '-0.0', "duration('P1D')", "'Ａ'", "'😀'"]);
    expect(await walk(Row, { orderBy: { group: 'desc', value: direction } })).toEqual(
      await sorted(`n.group DESC, n.value ${direction}`),
    );
    const expected = await sorted(`n.value ${direction}`);
    expect(await walk(Row, { orderBy: { self: { value: direction } } })).toEqual(expected);
    const links = await walk(Link, {
      orderBy: { value: direction },
      select: ['id'],
      include: { from: { select: [] }, to: { select: [] } },
    });
    expect(links.toSorted()).toEqual(expected.toSorted());
  });

  it.each([1, 2, 3])('give each row once over keys of several types, %i at a time', async (limit) => {
    await db.cypher(
      "WITH ['a', 'Ａ', '😀', 'b', true, 1, 2, 3] AS keys UNWIND range(0, 7) AS i CREATE (:Keyed {id: i, key: keys[i]})",
    );
    expect(await walk(Keyed, { orderBy: { key: direction }, limit })).toEqual(
      await db.column(`MATCH (n:Keyed) RETURN n.id ORDER BY n.key ${direction}`),
    );
  });
});

it.each([{ disableLosslessIntegers: true }, { useBigInt: true }])(
  'pages the same with a driver that has %j',
  async (config) => {
    await store([...VALUES['mixed types'], '9007199254740993', '[9007199254740993]', '-0.0']);
    const driver = rawDriver(config);
    try {
      const graph = await db.connect({ driver, url: undefined, auth: undefined });
      expect(await walk(Row, { orderBy: { value: 'desc' } }, graph)).toEqual(await sorted('n.value DESC'));
    } finally {
      await driver.close();
    }
  },
);

it('refuses to end a page on a list that the server cannot compare reliably', async () => {
  await store(["['Ａ']", "['😀']"]);
  const error = await failure(walk(Row, { orderBy: { value: 'asc' } }));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(/list of text/);
});

it('takes one statement for each page of keys of one type, and seeks where the page starts', async () => {
  await db.cypher("UNWIND range(1000, 3999) AS i CREATE (:Keyed {id: i, key: 'k' + i})");
  const session = db.graph.session();
  const { next } = await session.page(Keyed, { skip: 2990, limit: 5 });
  const statements = await db.statementsOf(() => session.page(Keyed, { limit: 5, after: next }));
  expect(statements).toHaveLength(1);
  expect(Math.max(...(await db.profile(statements[0]!)).map(({ rows }) => rows))).toBeLessThan(50);
});

it.each([
  ['null', 'W251bGwsMF0.yCRgiVXBxLkz'],
  ["'a'", 'WyJhIiwwXQ.aIfcPoKVNF6v'],
  ['1.5', 'WzEuNSwwXQ.7ZQnADKkz2gZ'],
  ['0.0 / 0.0', 'W1sibnVtYmVyIiwiTmFOIl0sMF0.45GU-MK-_XFG'],
  ['9007199254740993', 'W1siYmlnaW50IiwiOTAwNzE5OTI1NDc0MDk5MyJdLDBd.n2Lva9qz9ws6'],
  ["date('2020-01-01')", 'W1siRGF0ZSIsMjAyMCwxLDFdLDBd.Rx_m6mrT06fb'],
  ["time('12:00+01:00')", 'W1siVGltZSIsMTIsMCwwLDAsMzYwMF0sMF0.Nhy8hTD5HWRh'],
  ["datetime('2020-01-01T00:00Z')", 'W1siRGF0ZVRpbWUiLDIwMjAsMSwxLDAsMCwwLDAsMCxudWxsXSwwXQ.bDdvW6SDPKGu'],
  [
    "datetime('2024-10-27T02:30+01:00[Europe/Berlin]')",
    'W1siRGF0ZVRpbWUiLDIwMjQsMTAsMjcsMiwzMCwwLDAsMzYwMCwiRXVyb3BlL0JlcmxpbiJdLDBd.y9BAKCBOGEPp',
  ],
])('goes on from a cursor that version 0.1.0 handed out after %s', async (value, after) => {
  await db.cypher(`UNWIND $ids AS id CREATE (:Row {id: id, value: ${value}})`, { ids: times(3, (i) => i) });
  const { items } = await db.graph.session().page(Row, { orderBy: { value: 'desc' }, select: ['id'], after });
  expect(items.map(({ id }) => id)).toEqual([1, 2]);
});
