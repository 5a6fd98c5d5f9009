import { useDatabase } from '../support/database';
import { Company, entities, Person } from './model';

const db = useDatabase(entities, {}, { keepData: true });

beforeAll(async () => {
  await db.cypher("UNWIND range(0, 999) AS i CREATE (:Company {name: 'c' + i, version: 0})");
  await db.cypher(
    `UNWIND range(0, 99999) AS i CALL (i) {
       MATCH (company:Company {name: 'c' + i % 1000})
       CREATE (:Person {name: 'p' + i, version: 0, karma: i})-[:WORKS_AT]->(company)
     } IN TRANSACTIONS OF 20000 ROWS`,
  );
  await db.cypher('CALL db.prepareForReplanning()');
});

/** The operators of each statement that the work sends. */
async function plansOf(work: () => Promise<unknown>) {
  const plans = [];
  for (const statement of await db.statementsOf(work)) plans.push(...(await db.profile(statement)));
  return plans;
}

const most = (plan: { rows: number }[]) => Math.max(...plan.map(({ rows }) => rows));

it.each([
  ['a key', () => db.graph.session().load(Person, 'p7', { include: { employer: true } })],
  ['several keys', () => db.graph.session().find(Person, { where: { name: { $in: ['p1', 'p2'] } } })],
  ['an indexed field', () => db.graph.session().find(Person, { where: { karma: 7 } })],
  ['a range of it', () => db.graph.session().count(Person, { where: { karma: { $gt: 7, $lt: 20 } } })],
  [
    'either of two indexed fields',
    () => db.graph.session().find(Person, { where: { $or: [{ karma: 7 }, { name: 'p9' }] } }),
  ],
  ['a related key', () => db.graph.session().find(Person, { where: { employer: 'c7' } })],
  [
    'a key two hops away',
    () => db.graph.session().find(Person, { where: { employer: { staff: { $some: 'p7' } } } }),
  ],
  ['a key, to increment', () => db.graph.session().increment(Person, 'p99999', 'karma')],
  [
    'a key, to save and link',
    () =>
      db.graph.transaction(async (session) => {
        const person = await session.loadOrFail(Person, 'p99998', { include: { friends: true } });
        person.friends.push(session.reference(Person, 'p1'));
        person.employer = session.reference(Company, 'c1');
      }),
  ],
])('a lookup by %s uses an index', async (_, work) => {
  const plan = await plansOf(work);
  expect(plan.filter(({ operator }) => /Index.*Seek/.test(operator))).not.toEqual([]);
  expect(plan.filter(({ operator }) => /(Label|Nodes|Type|Relationships)Scan/.test(operator))).toEqual([]);
  expect(most(plan)).toBeLessThan(500);
});

it('a page of 20 from 100,000 expands only its own items', async () => {
  const options = { orderBy: { karma: 'asc' }, limit: 20, include: { employer: true } } as const;
  const { next } = await db.graph.session().page(Person, options);
  for (const read of [
    () => db.graph.session().find(Person, options),
    () => db.graph.session().page(Person, options),
    () => db.graph.session().page(Person, { ...options, after: next }),
  ]) {
    const plan = await plansOf(read);
    expect(most(plan.filter(({ operator }) => operator.startsWith('Expand')))).toBe(20);
  }
});

it.each(['asc', 'desc'] as const)(
  'the index gives the %s order of values that are present',
  async (karma) => {
    const options = { where: { karma: { $ne: null } }, orderBy: { karma }, limit: 20 };
    expect(most(await plansOf(() => db.graph.session().find(Person, options)))).toBeLessThan(500);
  },
);
