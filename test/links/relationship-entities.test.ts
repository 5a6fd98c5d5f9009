import { EndNode, Index, Node, Relationship, RelationshipEntity, StartNode, Version } from 'optigraph';
import { failure, make, useDatabase } from '../support/database';
import { entities, LINKS, Movie, named, Person, Rating, Role, VERSIONS } from './model';

@Node()
class Stamped {
  @Index({ primary: true }) name!: string;
  @Version({ type: 'timestamp' }) version!: number;
  @Relationship('DEAL', () => [Deal], { lock: 'both', direction: 'both' }) deals?: Deal[];
}

@RelationshipEntity('DEAL')
class Deal {
  @Version({ type: 'timestamp' }) version!: number;
  @StartNode(() => Stamped) from!: Stamped;
  @EndNode(() => Stamped) to!: Stamped;
}

const db = useDatabase([...entities, Stamped, Deal]);
const links = () => db.column(LINKS);

/** Ada plays two parts in Up, and rates it through a link that has no id. */
async function seeded() {
  const [actor, movie] = [named(Person, 'ada'), named(Movie, 'up')];
  actor.roles = ['Hero', 'Twin'].map((part) => make(Role, { part, actor, movie }));
  actor.ratings = [make(Rating, { by: actor, movie })];
  await db.graph.session().save([actor, named(Movie, 'cars'), named(Person, 'bob')]);
  const session = db.graph.session();
  const ada = await session.loadOrFail(Person, 'ada', {
    include: { roles: { orderBy: { part: 'asc' } }, ratings: true },
  });
  return { session, ada, hero: ada.roles[0], rating: ada.ratings[0] };
}

it('keeps parallel ones distinct, and loads both ends', async () => {
  const { ada } = await seeded();
  expect(ada.roles.map((role) => [role.part, role.version, role.actor === ada, role.movie.name])).toEqual([
    ['Hero', 0, true, 'up'],
    ['Twin', 0, true, 'up'],
  ]);
});

it('edits one under its own version, leaving the nodes alone', async () => {
  const { session, ada, hero } = await seeded();
  hero.part = 'Villain';
  await session.save(ada);
  expect(await db.column('MATCH ()-[r:ACTED_IN]->() RETURN r.part + r.version AS r ORDER BY r')).toEqual([
    'Twin0',
    'Villain1',
  ]);
  expect(await db.column(VERSIONS)).toContain('ada0');
});

it('compares after the lock, whether it edits, deletes or drops one', async () => {
  const { session, ada, hero } = await seeded();
  const lose = async (version: number, call: () => Promise<unknown>) => {
    const error = await failure(
      db.race(`MATCH (a)-[r {part: 'Hero'}]->() SET a.unmapped = 1, r.version = ${version}`, call),
    );
    expect(error.conflicts).toMatchObject([{ key: hero.id, reason: 'modified', actualVersion: version }]);
  };
  await lose(1, () => session.save(Object.assign(hero, { part: 'x' })));
  await lose(2, () => session.delete(hero));
  ada.roles.shift();
  await lose(3, () => session.save(ada));
  expect(await links()).toHaveLength(3);
});

it('notices the delete of one that has no property at all', async () => {
  const { session, rating } = await seeded();
  const error = await failure(
    db.race('MATCH ()-[r:RATED]->() SET r.locked = true DELETE r', () =>
      session.save(Object.assign(rating, { stars: 5 })),
    ),
  );
  expect(error.conflicts[0].reason).toBe('deleted');
});

it('deletes one that leaves its collection, and one that is deleted leaves its collections', async () => {
  const { session, ada, hero, rating } = await seeded();
  const up = await session.loadOrFail(Movie, 'up', { include: { cast: true } });
  ada.roles.pop();
  await session.save(ada);
  expect(up.cast).toEqual([hero]);
  await session.delete([hero, rating]);
  expect([ada.roles, ada.ratings, up.cast, await links()]).toEqual([[], [], [], []]);
});

it('moves one to another node with all its properties, as one link and without a conflict', async () => {
  const { session, ada, hero, rating } = await seeded();
  await db.cypher('MATCH ()-[r]->() SET r.foreign = 1');
  const [cars, up] = await session.find(Movie, { orderBy: { name: 'asc' }, include: { cast: true } });
  hero.movie = rating.movie = cars;
  await session.save(ada);
  expect(await links()).toEqual(['ada ACTED_IN cars', 'ada ACTED_IN up', 'ada RATED cars']);
  expect([hero.version, cars.cast, up.cast.length, ada.roles.length]).toEqual([1, [hero], 1, 2]);

  const bob = await session.loadOrFail(Person, 'bob', { include: { roles: true } });
  bob.roles.push(Object.assign(ada.roles.shift()!, { actor: bob, part: 'Moved' }));
  rating.stars = 1;
  await session.flush();
  expect(await db.value("MATCH ({name: 'bob'})-[r]->() RETURN properties(r)")).toEqual({
    id: hero.id,
    part: 'Moved',
    version: 2,
    foreign: 1,
  });
  expect(await session.loadOrFail(Person, 'ada', { include: { ratings: true } })).toMatchObject({
    ratings: [{ stars: 1 }],
  });
});

it('saves, loads, finds and updates one by itself', async () => {
  const { hero } = await seeded();
  const session = db.graph.session();
  const role = await session.save(
    make(Role, {
      part: 'Car',
      actor: session.reference(Person, 'bob'),
      movie: session.reference(Movie, 'cars'),
    }),
  );
  expect(await db.graph.session().load(Role, role.id)).toMatchObject({
    part: 'Car',
    actor: { name: 'bob' },
    movie: { name: 'cars' },
  });
  expect(await session.count(Role, { where: { movie: { name: 'up' } } })).toBe(2);
  expect(await session.updateWhere(Role, { where: { id: hero.id }, set: { part: 'Bulk' } })).toBe(1);
  const copy = make(Role, {
    id: hero.id,
    version: 1,
    part: 'Copy',
    actor: session.reference(Person, 'ada'),
    movie: session.reference(Movie, 'up'),
  });
  expect((await session.save(copy)).version).toBe(2);
  expect(await session.deleteWhere(Role, { where: { actor: 'ada' } })).toBe(2);
});

it('goes with its node, even with an edit pending', async () => {
  const { session, ada, hero } = await seeded();
  hero.part = 'edited';
  session.remove(hero.movie);
  await session.flush();
  expect([ada.roles, await links()]).toEqual([[], []]);
  expect(await db.statementsOf(() => session.flush())).toEqual([]);
});

it('refuses one without an end, or in the collection of another node', async () => {
  const { session, ada, hero } = await seeded();
  await expect(session.save(make(Role, { actor: ada }))).rejects.toThrow(
    /Role\.movie: a relationship entity needs its end node/,
  );
  ada.roles.push(make(Role, { actor: session.reference(Person, 'bob'), movie: hero.movie }));
  await expect(session.save(ada)).rejects.toThrow(
    /Person\.roles: it is given a Role whose actor is another node/,
  );
});

it("stamps both nodes and itself with one time under lock: 'both'", async () => {
  await db.cypher("CREATE (:Stamped {name: 'a', version: 1}), (:Stamped {name: 'b', version: 2})");
  const session = db.graph.session();
  const [from, to] = await session.find(Stamped, { include: { deals: true } });
  const deal = await session.save(make(Deal, { from, to }));
  expect([from.version, to.version, to.deals]).toEqual([deal.version, deal.version, [deal]]);
  expect(deal.version).toBeGreaterThan(1e12);
  const loaded = await db.graph.session().loadOrFail(Stamped, to.name, { include: { deals: { depth: 2 } } });
  expect(loaded.deals[0].from.deals).toEqual(loaded.deals);
});
