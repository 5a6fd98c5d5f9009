import fc from 'fast-check';
import { QueryError, SchemaError } from 'optigraph';
import { failure, times, useDatabase } from '../support/database';
import { Article, Author, Citation, entities, EVERYTHING, ids, Review, TENANT_A } from './model';

const db = useDatabase(entities);
const session = () => db.graph.session(EVERYTHING);
const search = (text: string, options = {}) => ids(session().searchText(Article, text, options));

const store = (rows: object[], labels = 'Article') =>
  db.cypher(`UNWIND $rows AS row CREATE (n:${labels}) SET n = row, n.version = 0`, { rows });

test('hits are tracked entities with scores, best first, from every indexed field', async () => {
  await store([
    { id: 'once', title: 'Cooking', body: 'a long text that mentions a graph only in passing' },
    { id: 'twice', title: 'Graph', body: 'graph' },
    { id: 'never', title: 'Cooking' },
  ]);
  const mine = session();
  const hits = await mine.searchText(Article, 'GRAPH');
  expect(hits.map(({ entity }) => entity.id)).toEqual(['twice', 'once']);
  expect(hits[0].score).toBeGreaterThan(hits[1].score);
  expect(await mine.load(Article, 'twice')).toBe(hits[0].entity);
  hits[0].entity.year = 2000;
  await mine.flush();
  expect(await db.value("MATCH (n { id: 'twice' }) RETURN n.version")).toBe(1);
});

test('where, include and select apply to the hits', async () => {
  await db.cypher(`CREATE (ada:Author { id: 'ada' }), (:Article { id: 'orphan', title: 'graph', year: 2 }),
    (:Article { id: 'old', title: 'graph', year: 1 })-[:BY]->(ada), (:Article { id: 'new', title: 'graph', year: 2 })-[:BY]->(ada)`);
  const hits = await session().searchText(Article, 'graph', {
    where: { year: { $gt: 1 }, author: { id: 'ada' } },
    include: { author: true },
    select: ['year'],
  });
  expect(hits).toMatchObject([{ entity: { id: 'new', year: 2, title: undefined, author: { id: 'ada' } } }]);
});

test('pages of equal scores neither repeat nor skip a hit, and hold ten by default', async () => {
  const all = times(25, (i) => `n${100 + i}`);
  await store(all.toReversed().map((id) => ({ id, title: 'graph' })));
  expect([...(await search('graph')), ...(await search('graph', { skip: 10, limit: 99 }))]).toEqual(all);
  expect(await search('graph', { limit: 0 })).toEqual([]);
});

test('better hits that are hidden, or have no key, do not use up the limit', async () => {
  await store(times(200, (i) => ({ id: `b${i}`, tenant: 'b', title: 'graph', body: 'graph' })));
  await store(times(5, () => ({ tenant: 'a', title: 'graph', body: 'graph' })));
  await store(times(4, (i) => ({ id: `a${i}`, tenant: 'a', title: 'graph among many other words' })));
  expect(await ids(db.graph.session(TENANT_A).searchText(Article, 'graph', { limit: 3 }))).toEqual([
    'a0',
    'a1',
    'a2',
  ]);
});

test('a session without the arguments of a filter cannot search', async () => {
  await expect(db.graph.session().searchText(Article, '')).rejects.toThrow(/has the filter "tenant"/);
});

test("a subclass searches its parent's index for its own instances", async () => {
  await store([{ id: 'article', title: 'graph' }]);
  await store([{ id: 'review', title: 'graph' }], 'Article:Review');
  const hits = await session().searchText(Article, 'graph');
  expect(hits.map(({ entity }) => entity.constructor)).toEqual([Article, Review]);
  expect(await ids(session().searchText(Review, 'graph', { limit: 1 }))).toEqual(['review']);
});

test('relationship entities are found with their ends, unless an end is hidden or of another class', async () => {
  await db.cypher(`CREATE (ada:Author { id: 'ada' }), (ada)-[:CITES { quote: 'graph' }]->(:Other),
    (ada)-[:CITES { quote: 'graph' }]->(:Article { id: 'hidden', tenant: 'b' }),
    (ada)-[:CITES { quote: 'a fine graph' }]->(:Article { id: 'seen', tenant: 'a' })`);
  expect(await db.graph.session(TENANT_A).searchText(Citation, 'graph')).toMatchObject([
    {
      entity: { quote: 'a fine graph', by: { id: 'ada' }, article: { id: 'seen' } },
      score: expect.any(Number),
    },
  ]);
});

test('a transaction finds what it has written', async () => {
  await store([{ id: 'one', title: 'before' }]);
  const found = await db.graph.transaction(async (inside) => {
    (await inside.loadOrFail(Article, 'one')).title = 'after';
    await inside.flush();
    return ids(inside.searchText(Article, 'after'));
  }, EVERYTHING);
  expect(found).toEqual(['one']);
});

describe('the text', () => {
  beforeEach(() =>
    store([
      { id: 'both', title: 'cats dogs' },
      { id: 'cats', title: 'cats' },
      { id: 'words', title: 'to be or not' },
    ]),
  );

  test.each([
    ['cats AND dogs', ['both', 'cats'], ['both']],
    ['cats NOT dogs', ['both', 'cats', 'words'], ['cats']],
    ['cats -dogs', ['both', 'cats'], ['cats']],
    ['dogs OR birds', ['both', 'words'], ['both']],
    ['dog*', [], ['both']],
    ['dogz~1', [], ['both']],
    ['body:cats', [], []],
    ['title:dogs', [], ['both']],
    ['"cats dogs"', ['both', 'cats'], ['both']],
  ])('%s is words, and syntax only on request', async (text, plain, lucene) => {
    expect((await search(text)).sort()).toEqual(plain);
    expect((await search(text, { lucene: true })).sort()).toEqual(lucene);
  });

  test.each(['', ' \n', '*', '*:*', '\\', '&&', 'AND'])('%j finds nothing', async (text) => {
    expect(await search(text)).toEqual([]);
  });

  test('is never a syntax error, and never hides a word beside it', async () => {
    const pieces = [...'+-&|!(){}[]^"~*?:\\/<>= \t\n\u3000\u00a0\0é', 'AND', 'OR', 'NOT', 'TO', '\\u00'];
    const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''));
    await fc.assert(
      fc.asyncProperty(noise, noise, async (before, after) => {
        expect(await search(`${before} dogs ${after}`)).toContain('both');
      }),
      { numRuns: 100 },
    );
  });

  test.each<[string, any, object, RegExp]>([
    [
      'broken Lucene syntax',
      'secret/b (',
      { lucene: true },
      /^Article: the search text is not valid Lucene syntax; [^/]*$/,
    ],
    [
      'too many words',
      times(1100, (i) => `w${i}`).join(' '),
      {},
      /^Article: the search text has too many words/,
    ],
    ['not a string', 7, {}, /The search text: expected a string/],
    ['a flag that is a string', 'a', { lucene: 'false' }, /lucene must be true or false/],
    ['a negative limit', 'a', { limit: -1 }, /limit must be a whole number/],
  ])('%s is a QueryError', async (_, text, options, message) => {
    const error = await failure(search(text, options));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(message);
  });
});

test('one of several indexes is chosen by field or by name, and uses its analyzer', async () => {
  await store([{ id: 'ada', name: 'Ada', bio: 'She computed' }], 'Author');
  const find = (text: string, index?: string) => ids(session().searchText(Author, text, { index }));
  expect(await find('ada', 'name')).toEqual(['ada']);
  expect(await find('ada', 'bio')).toEqual([]);
  expect(await find('computing', 'biographies')).toEqual(['ada']);
  await expect(find('ada')).rejects.toThrow(
    'Author has several fulltext indexes; choose one with `index`: Author_name_fulltext, biographies.',
  );
  await expect(find('ada', 'id')).rejects.toThrow('Author has no fulltext index for "id".');
});

test('an index is found under whatever name it has now, and a missing one is a SchemaError', async () => {
  await store([{ id: 'ada', name: 'Ada' }], 'Author');
  const find = () => ids(session().searchText(Author, 'ada', { index: 'name' }));
  await find();
  await db.cypher('DROP INDEX Author_name_fulltext');
  await db.cypher('CREATE FULLTEXT INDEX theirs FOR (n:Author) ON EACH [n.name]');
  expect(await find()).toEqual(['ada']);
  await db.cypher('DROP INDEX theirs');
  await expect(find()).rejects.toThrow(SchemaError);
  await db.connect();
  expect(await find()).toEqual(['ada']);
});

test('the first search of a transaction needs no second connection', async () => {
  const graph = await db.connect({
    driverConfig: { maxConnectionPoolSize: 1, connectionAcquisitionTimeout: 5000 },
  });
  await db.cypher("CREATE (:Author {id: 'ada', name: 'Ada'})");
  const found = await graph.transaction(async (session) => {
    await session.save(Object.assign(new Author(), { id: 'bob' }));
    return ids(session.searchText(Author, 'Ada', { index: 'name' }));
  });
  expect(found).toEqual(['ada']);
});
