import { type Session } from 'optigraph';
import { useDatabase } from '../support/database';
import { entities, Place } from './places';
import { entities as shop, Product } from './shop';

const db = useDatabase([...entities, ...shop], {}, { keepData: true });
const DENSE = 40;
const LINKS = DENSE * (DENSE - 1);

// Every place of the dense part links to every other, which makes more paths than could ever be tried.
beforeAll(async () => {
  await db.cypher(`UNWIND range(0, ${DENSE - 1}) AS id CREATE (:Place:Port {id: id, tenant: 'a'})`);
  await db.cypher('MATCH (a:Place), (b:Place) WHERE a <> b CREATE (a)-[:NEXT]->(b), (a)-[:ROAD]->(b)');
  await db.cypher(`UNWIND range(100, 20099) AS id CREATE (:Place {id: id, tenant: 'a'}),
    (:Product {name: 'p' + id, place: point({x: id, y: 0})})`);
  await db.cypher('CALL db.prepareForReplanning()');
});

describe.each([
  ['no filters', { tenant: false, open: false, free: false }],
  ['filters', { tenant: { tenant: 'a' }, open: true, free: true }],
])('on a dense graph with cycles, under %s', (_, filters) => {
  const between = (session: Session, to: number, via: string[]) =>
    session.shortestPath(session.reference(Place, 0), session.reference(Place, to), {
      via,
      direction: 'both',
    });

  it.each<[string, (session: Session) => Promise<unknown>, unknown, RegExp]>([
    [
      '$reaches',
      (session) => session.count(Place, { where: { next: { $reaches: 0 } } }),
      DENSE,
      /Pruning,BFS/,
    ],
    [
      '$reaches over relationship entities',
      (session) => session.count(Place, { where: { roads: { $reaches: 0 } } }),
      DENSE,
      /Pruning,BFS/,
    ],
    [
      '$reaches in an include',
      async (session) => {
        const include = { next: { where: { $not: { roads: { $reaches: 1 } } } } };
        return (await session.loadOrFail(Place, 0, { include })).next;
      },
      [],
      /Pruning,BFS/,
    ],
    [
      '$reaches, tested again under a lock',
      (session) => session.updateWhere(Place, { where: { id: 1, roads: { $reaches: 0 } }, set: { size: 1 } }),
      1,
      /Pruning,BFS/,
    ],
    [
      'a search for a path that is not there',
      (session) => between(session, 100, ['NEXT', 'ROAD']),
      null,
      /^ShortestPath/,
    ],
  ])('%s passes each link a bounded number of times', async (_, ask, answer, search) => {
    const [statement] = await db.statementsOf(async () =>
      expect(await ask(db.graph.session({ filters }))).toEqual(answer),
    );
    const plan = await db.profile(statement!);
    const searches = plan.filter(({ operator }) => /VarLength|Shortest|Repeat|Trail/.test(operator));
    for (const { operator } of searches) expect(operator).toMatch(search);
    expect(searches).not.toEqual([]);
    expect(plan.filter(({ operator }) => /(Label|Nodes|Type|Relationships)Scan/.test(operator))).toEqual([]);
    expect(Math.max(...plan.map(({ rows }) => rows))).toBeLessThanOrEqual(LINKS);
  });
});

it('a negated $reaches walks once, not once for each candidate', async () => {
  const session = db.graph.session({ filters: { tenant: false, open: false } });
  const [statement] = await db.statementsOf(async () =>
    expect(await session.count(Place, { where: { $not: { next: { $reaches: 0 } } } })).toBe(20_000),
  );
  const walks = (await db.profile(statement!)).filter(({ operator }) => /VarLength/.test(operator));
  expect(walks.map(({ rows }) => rows)).toEqual([DENSE]);
});

it('$near uses a point index', async () => {
  const where = { place: { $near: { point: { x: 500, y: 0 }, distance: 2 } } };
  const [statement] = await db.statementsOf(async () =>
    expect(await db.graph.session().find(Product, { where })).toHaveLength(5),
  );
  const plan = await db.profile(statement!);
  expect(plan.find(({ operator }) => /IndexSeek/.test(operator))?.details).toMatch(/POINT INDEX/);
  expect(Math.max(...plan.map(({ rows }) => rows))).toBeLessThan(50);
});
