import { toPlain } from 'optigraph';
import { entities, Folder, named, Person } from '../links/model';
import { times, useDatabase } from '../support/database';

const db = useDatabase(entities);
const COUNTS = 'RETURN COUNT { () } AS nodes, COUNT { ()-->() } AS links';

function chain(length: number) {
  const folders = times(length, (i) => named(Folder, `f${i}`));
  folders.forEach((folder, i) => (folder.next = folders[i + 1] ?? null));
  return folders[0];
}

function lengthOf(first: any) {
  let length = 0;
  for (let link = first; link; link = link.next) length++;
  return length;
}

it('saves, loads, serialises and deletes a very long chain', async () => {
  await db.graph.session().save(chain(20_000));
  const session = db.graph.session();
  const first = await session.loadOrFail(Folder, 'f0', { include: { next: { depth: Infinity } } });
  expect(lengthOf(first)).toBe(20_000);
  expect(lengthOf(toPlain(first))).toBe(20_000);
  const [check] = await db.statementsOf(() => session.delete(first));
  expect((await db.profile(check)).filter(({ operator }) => operator.includes('Scan'))).toEqual([]);
  expect(await db.cypher(COUNTS)).toEqual([{ nodes: 0, links: 0 }]);
});

it.each([
  ['loaded', { next: { depth: Infinity } }],
  ['not loaded', {}],
])(
  'deletes a chain that is %s, and what its links hold, with as many statements at any length',
  async (_, include) => {
    const statementsFor = async (length: number) => {
      const head = chain(length);
      for (let link: Folder | null | undefined = head; link; link = link.next)
        link.children = [named(Folder, `in ${link.name}`)];
      await db.graph.session().save(head);
      const session = db.graph.session();
      const first = await session.loadOrFail(Folder, 'f0', { include });
      const { length: count } = await db.statementsOf(() => session.delete(first));
      expect(await db.cypher(COUNTS)).toEqual([{ nodes: 0, links: 0 }]);
      return count;
    };
    expect(await statementsFor(200)).toBe(await statementsFor(20));
  },
);

it('saves 100,000 nodes and 100,000 links with as many statements as ten', async () => {
  const ring = (size: number) => {
    const people = times(size, (i) => named(Person, `${size}/${i}`));
    people.forEach((person, i) => person.friends!.push(people[(i + 1) % size]));
    return people;
  };
  const session = db.graph.session();
  const texts = async (work: () => Promise<unknown>) =>
    (await db.statementsOf(work)).map(({ cypher }) => cypher);
  const small = await texts(() => session.save(ring(10)));
  expect(await texts(() => session.save(ring(100_000)))).toEqual(small);
  expect(await db.cypher(COUNTS)).toEqual([{ nodes: 100_010, links: 100_010 }]);

  const [only, ...others] = await db.statementsOf(() => session.save(named(Person, 'one more')));
  expect([only.params.rows, others]).toEqual([[expect.anything()], []]);
});

it('reads and writes mutually linked nodes with shared neighbours in rows that are linear in nodes plus links', async () => {
  const shared = times(200, (i) => named(Person, `shared${i}`));
  const hubs = times(10, (i) => named(Person, `hub${i}`, { friends: [...shared] }));
  for (const hub of hubs) hub.friends!.push(...hubs.filter((other) => other !== hub));
  for (const one of shared) one.friendOf = [...hubs];
  const written = await db.statementsOf(() => db.graph.session().save(hubs[0]));
  const size = 210 + 2090;
  expect(written.reduce((sum, { params }) => sum + (params.rows as unknown[]).length, 0)).toBe(size);

  const include = { friends: { include: { friendOf: { include: { friends: true } } } } } as const;
  const [read] = await db.statementsOf(async () => {
    const hub = await db.graph.session().loadOrFail(Person, 'hub0', { include });
    expect(hub.friends).toHaveLength(209);
  });
  const plan = await db.profile(read);
  expect(Math.max(...plan.map(({ rows }) => rows))).toBeLessThan(3 * size);
});

it('unlinks from a popular node without walking its links', async () => {
  const hub = named(Person, 'hub');
  const fans = times(500, (i) => named(Person, `fan${i}`, { friends: [hub] }));
  hub.friends = [...fans];
  const session = db.graph.session();
  await session.save(hub);
  for (const fan of fans.slice(0, 5)) fan.friends = [];
  hub.friends.length = 495;
  const unlink = (await db.statementsOf(() => session.flush())).at(-1)!;
  expect(await db.cypher(COUNTS)).toEqual([{ nodes: 501, links: 990 }]);
  const expansions = (await db.profile(unlink)).filter(({ operator }) => operator.startsWith('Expand'));
  expect(expansions.map(({ operator }) => operator)).toEqual(['Expand(Into)']);
});

it('sends a neighbour that 10,000 roots share once', async () => {
  await db.cypher(
    `CREATE (acme:Company {name: 'Acme', note: 'sent once'}) WITH acme
     UNWIND range(1, 10000) AS i CREATE (:Person {name: 'p' + i})-[:WORKS_AT]->(acme)`,
  );
  const [{ cypher, params }] = await db.statementsOf(async () => {
    const people = await db.graph.session().find(Person, { include: { employer: true } });
    expect([people.length, new Set(people.map((person) => person.employer)).size]).toEqual([10_000, 1]);
  });
  expect(JSON.stringify(await db.cypher(cypher, params)).match(/sent once/g)).toHaveLength(1);
});
