import { ConflictError } from 'optigraph';
import { failure, times, useDatabase } from '../support/database';
import { Company, entities, Folder, LINKS, Movie, named, Person, VERSIONS } from './model';

const db = useDatabase(entities);
const links = () => db.column(LINKS);
const people = (count: number) => db.graph.session().save(times(count, (i) => named(Person, `p${i}`)));

it('ten workers that each add a child make ten links', async () => {
  await db.graph.session().save(named(Folder, 'root'));
  await Promise.all(
    times(10, (i) =>
      db.graph.retry(async (session) => {
        (await session.loadOrFail(Folder, 'root', { include: { children: true } })).children.push(
          named(Folder, `c${i}`),
        );
      }),
    ),
  );
  expect(await links()).toHaveLength(10);
});

it('a rule checked on a loaded collection holds', async () => {
  await people(12);
  await db.graph.session().save(named(Company, 'team'));
  const join = (i: number) =>
    db.graph.retry(async (session) => {
      const team = await session.loadOrFail(Company, 'team', { include: { staff: true } });
      if (team.staff.length < 3) team.staff.push(session.reference(Person, `p${i}`));
    });
  await Promise.all(times(12, join));
  expect(await links()).toHaveLength(3);
});

it('an edited collection is compared under the lock, even if the version stays', async () => {
  await people(3);
  const session = db.graph.session();
  const owner = await session.loadOrFail(Person, 'p0', { include: { friends: true } });
  owner.friends.push(session.reference(Person, 'p1'));
  const theirs = "MATCH (a {name: 'p0'}), (b {name: 'p2'}) SET a.unmapped = 1 CREATE (a)-[:KNOWS]->(b)";
  const error = await failure(db.race(theirs, () => session.save(owner)));
  expect(error.conflicts[0].fields).toEqual({ friends: { base: [], ours: ['p1'], theirs: ['p2'] } });
  expect(await links()).toEqual(['p0 KNOWS p2']);
});

it('an owner that is deleted while its link edit waits is a conflict', async () => {
  await people(2);
  const session = db.graph.session();
  const owner = await session.loadOrFail(Person, 'p0', { include: { friends: true } });
  owner.friends.push(session.reference(Person, 'p1'));
  const error = await failure(db.race("MATCH (n {name: 'p0'}) DETACH DELETE n", () => session.save(owner)));
  expect(error.conflicts).toMatchObject([{ key: 'p0', reason: 'deleted' }]);
});

it('workers that point at one untouched node all succeed, and its version stays', async () => {
  await db.graph.session().save(named(Company, 'hub'));
  const hire = async (i: number) => {
    const session = db.graph.session();
    await session.save(named(Person, `p${i}`, { employer: await session.loadOrFail(Company, 'hub') }));
  };
  await Promise.all(times(20, hire));
  expect([(await links()).length, await db.value('MATCH (n:Company) RETURN n.version')]).toEqual([20, 0]);
});

it('two open transactions link to one target without waiting for each other', async () => {
  await people(2);
  await db.graph.session().save(named(Company, 'hub'));
  const hire = async (session, name: string) => {
    await session.save(
      Object.assign(await session.loadOrFail(Person, name), { employer: session.reference(Company, 'hub') }),
      { timeout: 20_000 },
    );
  };
  await db.graph.transaction(async (session) => {
    await hire(session, 'p0');
    await hire(db.graph.session(), 'p1');
  });
  expect(await links()).toHaveLength(2);
});

it('a to-one end keeps one link, from whichever side writers come', async () => {
  await db.graph.session().save([named(Folder, 'child'), ...times(12, (i) => named(Folder, `f${i}`))]);
  const attach = (i: number) =>
    db.graph.retry(async (session) => {
      const parent = await session.loadOrFail(Folder, `f${i}`, { include: { children: true } });
      if (i % 3 === 0) (await session.loadOrFail(Folder, 'child')).parent = parent;
      else if (i % 3 === 1) parent.children.push(await session.loadOrFail(Folder, 'child'));
      else session.link(parent, 'children', session.reference(Folder, 'child'));
    });
  for (let round = 0; round < 5; round++) {
    await Promise.all(times(12, attach));
    expect(await links()).toHaveLength(1);
  }
});

it('taking a child that was loaded as free conflicts if it has been taken', async () => {
  await db.graph.session().save([named(Folder, 'child'), named(Folder, 'a'), named(Folder, 'b')]);
  const session = db.graph.session();
  const [a, , child] = await session.find(Folder, {
    orderBy: { name: 'asc' },
    include: { children: true, parent: true },
  });
  await db.cypher("MATCH (b {name: 'b'}), (c {name: 'child'}) CREATE (b)-[:HOLDS]->(c)");
  a.children.push(child);
  await expect(session.save(a)).rejects.toThrow(ConflictError);
});

it.each([
  ['follows', 'follows', false],
  ['friends', 'friendOf', true],
  ['met', 'met', true],
] as const)('one link through %s and %s is made once by racing writers', async (field, back, bothSides) => {
  for (let round = 0; round < 5; round++) {
    await db.clear();
    await people(2);
    const link = async (i: number) => {
      const session = db.graph.session();
      const [a, b] = [session.reference(Person, 'p0'), session.reference(Person, 'p1')];
      if (bothSides && i % 2) session.link(b, back, a);
      else session.link(a, field, b);
      await session.flush();
    };
    await Promise.all(times(10, link));
    expect(await links()).toHaveLength(1);
  }
});

it('racing writers remove one link without an error', async () => {
  const [a, b] = await people(2);
  await db.cypher("MATCH (a {name: 'p0'}), (b {name: 'p1'}) CREATE (a)-[:FOLLOWS]->(b)");
  const unlink = () =>
    db.graph.transaction((session) => session.unlink(session.reference(Person, a.name), 'follows', b));
  await db.race('MATCH ()-[r]->() SET r.locked = true DELETE r', unlink);
  expect(await links()).toEqual([]);
});

it("lock: 'none' neither checks nor bumps", async () => {
  await people(2);
  const session = db.graph.session();
  const [a, b] = await session.find(Person, { orderBy: { name: 'asc' }, include: { follows: true } });
  await db.cypher('MATCH (n) SET n.version = 5');
  a.follows.push(b);
  await session.save(a);
  expect([await links(), await db.column(VERSIONS)]).toEqual([['p0 FOLLOWS p1'], ['p05', 'p15']]);
});

it("lock: 'both' links only untouched nodes, and bumps both", async () => {
  await people(2);
  const session = db.graph.session();
  const [a, b] = await session.find(Person, { orderBy: { name: 'asc' } });
  session.link(a, 'partners', b);
  const error = await failure(db.race("MATCH (n {name: 'p1'}) SET n.version = 1", () => session.save(a)));
  expect([error.conflicts[0].key, await links()]).toEqual(['p1', []]);
  await session.refresh(b);
  await session.save(a);
  expect([a.version, b.version, await links()]).toEqual([1, 2, ['p0 PARTNER p1']]);
});

it.each(['session', 'transaction'])(
  'linking to a node that is being deleted is a conflict, in a %s',
  async (mode) => {
    await db.graph.session().save([named(Person, 'ada'), named(Movie, 'up')]);
    const like = async (session) => {
      const ada = await session.loadOrFail(Person, 'ada');
      session.link(ada, 'likes', await session.loadOrFail(Movie, 'up'));
      await session.save(ada);
    };
    const error = await failure(
      db.race('MATCH (n:Movie) DETACH DELETE n', () =>
        mode === 'session' ? like(db.graph.session()) : db.graph.transaction(like),
      ),
    );
    expect(error.conflicts).toMatchObject([{ key: 'up', reason: 'deleted' }]);
    expect(await db.column(VERSIONS)).toEqual(['ada0']);
  },
);

it('a cascading delete waits for a child that is being attached, and leaves no orphan', async () => {
  await db.graph.session().save(named(Folder, 'root'));
  const other = db.graph.session();
  const root = await other.loadOrFail(Folder, 'root');
  let deleting!: Promise<any>;
  await db.graph.transaction(async (session) => {
    await session.save(named(Folder, 'late', { parent: session.reference(Folder, 'root') }));
    deleting = failure(other.delete(root));
    await db.untilBlocked();
  });
  expect(await deleting).toBeInstanceOf(ConflictError);
  expect(await links()).toEqual(['root HOLDS late']);
});
