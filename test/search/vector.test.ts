import { QueryError, ValidationError } from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';
import { Article, Author, Citation, entities, EVERYTHING, ids, Review, TENANT_A } from './model';

const db = useDatabase(entities);
const session = () => db.graph.session(EVERYTHING);
const EAST = [1, 0];

/** A unit vector, this many degrees from east. */
const at = (degrees: number) => [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
const store = (rows: object[], labels = 'Article') =>
  db.cypher(`UNWIND $rows AS row CREATE (n:${labels}) SET n = row, n.version = 0`, { rows });
const fan = (prefix: string, degrees: number[], more = {}) =>
  degrees.map((angle) => ({ id: prefix + angle, embedding: at(angle), ...more }));
const usesIndex = () =>
  db.statements.flatMap(({ cypher }) =>
    cypher.startsWith('SHOW') ? [] : cypher.includes('db.index.vector'),
  );

test('the nearest come first, from the index, with exact scores from 0 to 1', async () => {
  await store([...fan('n', [180, 0, 90, 60]), { id: 'without' }]);
  expect(await session().searchVector(Article, EAST)).toMatchObject([
    { entity: { id: 'n0', embedding: EAST }, score: expect.closeTo(1, 5) },
    { entity: { id: 'n60' }, score: expect.closeTo(0.75, 5) },
    { entity: { id: 'n90' }, score: expect.closeTo(0.5, 5) },
    { entity: { id: 'n180' }, score: expect.closeTo(0, 5) },
  ]);
  expect(usesIndex()).toEqual([true]);
});

test('skip and limit cut a page, and a typed array is a vector', async () => {
  await store(
    fan(
      'n',
      times(15, (i) => i * 10),
    ),
  );
  const page = (options: object) => ids(session().searchVector(Article, Float32Array.from(EAST), options));
  expect(await page({})).toHaveLength(10);
  expect(await page({ skip: 2, limit: 2 })).toEqual(['n20', 'n30']);
  expect(await page({ limit: 0 })).toEqual([]);
  expect(await page({ skip: 14, limit: Number.MAX_SAFE_INTEGER })).toEqual(['n140']);
});

test('the index serves a condition that enough of the nearest meet, and include applies', async () => {
  await store([...fan('old', [0, 20], { year: 1 }), ...fan('new', [10, 30, 50], { year: 2 })]);
  await db.cypher("MATCH (n { id: 'new10' }) CREATE (n)-[:BY]->(:Author { id: 'ada' })");
  const hits = await session().searchVector(Article, EAST, {
    where: { year: 2 },
    include: { author: true },
    limit: 2,
  });
  expect(hits).toMatchObject([
    { entity: { id: 'new10', author: { id: 'ada' } } },
    { entity: { id: 'new30', author: null } },
  ]);
  expect(usesIndex()).toEqual([true]);
});

describe('with hundreds of nearer vectors in the way', () => {
  beforeEach(async () => {
    await store(
      fan(
        'b',
        times(300, (i) => i / 10),
        { tenant: 'b' },
      ),
    );
    await store(fan('a', [100, 120, 140], { tenant: 'a', year: 1 }), 'Article:Review');
    await store([{ tenant: 'a', year: 1, embedding: at(90) }], 'Article:Review');
  });

  test('a global filter still fills the limit, and leaves no hidden entity in the session', async () => {
    const mine = db.graph.session(TENANT_A);
    expect(await mine.searchVector(Article, EAST, { limit: 2 })).toMatchObject([
      { entity: { id: 'a100' }, score: expect.closeTo((1 + at(100)[0]) / 2, 5) },
      { entity: { id: 'a120' } },
    ]);
    expect(await mine.load(Article, 'b0')).toBeNull();
    await expect(db.graph.session().searchVector(Article, EAST)).rejects.toThrow(/has the filter "tenant"/);
  });

  test('so does a condition, and a subclass', async () => {
    expect(await ids(session().searchVector(Article, EAST, { where: { year: 1 }, skip: 1 }))).toEqual([
      'a120',
      'a140',
    ]);
    const [hit] = await session().searchVector(Review, EAST, { limit: 1 });
    expect(hit.entity).toBeInstanceOf(Review);
    expect(hit.entity.id).toBe('a100');
  });
});

test('stored values that are no usable vector are passed over, with and without the index', async () => {
  const unusable = [[1, 0, 0], [0, 0], [], [NaN, 1], [1e300, 1], ['a', 'b'], 'ab', 7];
  await store([...unusable.map((embedding, i) => ({ id: `bad${i}`, embedding })), ...fan('n', [45])]);
  expect(await ids(session().searchVector(Article, EAST))).toEqual(['n45']);
  expect(await ids(session().searchVector(Article, EAST, { where: { year: null } }))).toEqual(['n45']);
});

test('a euclidean index ranks by distance', async () => {
  await store(
    [
      { id: 'far', style: [9, 0] },
      { id: 'near', style: [0, 1] },
    ],
    'Author',
  );
  expect(await session().searchVector(Author, [0, 0])).toMatchObject([
    { entity: { id: 'near' }, score: expect.closeTo(0.5, 5) },
    { entity: { id: 'far' } },
  ]);
});

test('relationship entities are found with their ends, unless an end is hidden', async () => {
  await db.cypher(`CREATE (ada:Author { id: 'ada' }), (ada)-[:CITES { embedding: [1, 0] }]->(:Article { id: 'b', tenant: 'b' }),
    (ada)-[:CITES { embedding: [1, 1] }]->(:Article { id: 'a', tenant: 'a' })`);
  const cited = async (options: object, limit: number) =>
    (await db.graph.session(options).searchVector(Citation, EAST, { limit })).map(
      ({ entity }) => entity.article.id,
    );
  expect(await cited(EVERYTHING, 2)).toEqual(['b', 'a']);
  expect(await cited(TENANT_A, 2)).toEqual(['a']);
});

test('a search runs inside a transaction that has written', async () => {
  await store(fan('n', [0, 10]));
  const found = await db.graph.transaction(async (inside) => {
    await inside.delete(await inside.loadOrFail(Article, 'n0'));
    return ids(inside.searchVector(Article, EAST));
  }, EVERYTHING);
  expect(found).toEqual(['n10']);
});

test.each<[any, string]>([
  [[1, 2, 3], 'the vector has 3 dimensions, but the index has 2.'],
  [[], 'the vector has 0 dimensions, but the index has 2.'],
  [[1, NaN], 'a vector must be a list of finite numbers.'],
  [['1', '2'], 'a vector must be a list of finite numbers.'],
  [[1, 1e300], 'the vector holds a number that is too large for 32 bits.'],
  [[0, 0], 'a vector of zeros has no cosine similarity.'],
  ['12', 'expected a vector, but got a string.'],
])('searching for %j is refused by name', async (vector, problem) => {
  const error = await failure(session().searchVector(Article, vector));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toBe(`Article.embedding: ${problem}`);
  expect(db.statements).toEqual([]);
});

test('saving a vector of the wrong length is refused by name', async () => {
  const error = await failure(session().save(make(Review, { id: 'r', embedding: [1, 2, 3] })));
  expect(error).toBeInstanceOf(ValidationError);
  expect(error.message).toBe('Review.embedding: the vector has 3 dimensions, but the index has 2.');
  await expect(session().save(make(Author, { id: 'a', style: new Float32Array(1) }))).rejects.toThrow(
    'Author.style: the vector has 1 dimensions',
  );
  expect(await db.value('MATCH (n) RETURN count(n)')).toBe(0);
});

test('an entity whose stored vector has the wrong length can be edited and repaired', async () => {
  await store([{ id: 'old', embedding: [1, 2, 3] }]);
  await store([{ id: 'ada', style: [1, 2, 3] }], 'Author');
  const mine = session();
  const [article, ada] = [await mine.loadOrFail(Article, 'old'), await mine.loadOrFail(Author, 'ada')];
  article.title = ada.name = 'edited';
  await mine.flush();
  article.embedding = EAST;
  ada.style = Float32Array.from(EAST);
  await mine.flush();
  expect(await ids(mine.searchVector(Article, EAST))).toEqual(['old']);
  expect(await ids(mine.searchVector(Author, EAST))).toEqual(['ada']);
});
