import { ConflictError, QueryError } from 'optigraph';
import { failure, useDatabase } from '../support/database';
import { Company, entities, Movie, names, PEOPLE, Person } from './model';

const db = useDatabase(entities);
beforeEach(() => db.cypher(PEOPLE));

describe('an order', () => {
  it("follows a related node's field, with absent values last", async () => {
    const people = await db.graph
      .session()
      .find(Person, { orderBy: { employer: { name: 'asc' }, name: 'desc' } });
    expect(names(people)).toEqual(['bob', 'Cy', 'Ada', 'Di']);
  });

  it('applies before skip and limit', async () => {
    const orderBy = [{ karma: 'desc' }, { name: 'asc' }] as const;
    expect(names(await db.graph.session().find(Person, { orderBy, skip: 1, limit: 2 }))).toEqual([
      'Ada',
      'Cy',
    ]);
    expect(await db.graph.session().find(Person, { limit: 0 })).toEqual([]);
  });
});

describe('an include', () => {
  it('is filtered, ordered and limited for each root', async () => {
    const people = await db.graph.session().find(Person, {
      orderBy: { name: 'asc' },
      include: {
        friends: { where: { karma: 5 }, orderBy: { name: 'desc' }, limit: 1, include: { employer: true } },
      },
    });
    expect(people.map((person) => names(person.friends))).toEqual([['bob'], [], [], ['Cy']]);
    expect(people[0].friends[0].employer?.name).toBe('Acme');
  });

  it("is ordered and limited by a link's property", async () => {
    const include = { ratings: { orderBy: { stars: 'desc' }, limit: 1 } } as const;
    const ada = await db.graph.session().loadOrFail(Person, 'Ada', { include });
    expect(ada.ratings.map((rating) => [rating.movie.name, rating.stars])).toEqual([['Jaws', 5]]);
  });

  it('reaches through a relationship entity', async () => {
    const up = await db.graph.session().loadOrFail(Movie, 'Up', {
      include: {
        ratings: { orderBy: { by: { name: 'asc' } }, include: { by: { include: { employer: true } } } },
      },
    });
    expect(up.ratings.map((rating) => rating.by.employer?.name)).toEqual(['Initech', 'Acme']);
  });
});

describe('a projection', () => {
  it('is saved without erasing the rest, and is still guarded', async () => {
    const session = db.graph.session();
    const [ada] = await session.find(Person, { where: { name: 'Ada' }, select: ['karma'] });
    expect({ ...ada }).toEqual({ name: 'Ada', version: 0, karma: 10 });
    ada.karma = 11;
    await session.save(ada);
    expect(await db.graph.session().loadOrFail(Person, 'Ada')).toMatchObject({
      karma: 11,
      version: 1,
      labels: ['Admin'],
      address: { city: 'London' },
      prefs: { theme: 'dark' },
    });
    await db.cypher("MATCH (n {name: 'Ada'}) SET n.karma = 0");
    ada.karma = 12;
    expect(await failure(session.save(ada))).toBeInstanceOf(ConflictError);
  });

  it('is completed by a later load', async () => {
    const session = db.graph.session();
    const ada = await session.loadOrFail(Person, 'Ada', { select: [] });
    await session.load(Person, 'Ada');
    expect(ada.karma).toBe(10);
  });
});

describe('a page', () => {
  it('holds distinct roots and their total, whatever the filter joins', async () => {
    const where = { staff: { $some: { name: { $in: ['Ada', 'bob', 'Cy'] } } } };
    const session = db.graph.session();
    const first = await session.page(Company, { where, limit: 1, include: { staff: true } });
    expect([names(first.items), first.items[0].staff.length, first.total]).toEqual([['Acme'], 2, 2]);
    const last = await session.page(Company, { where, limit: 1, after: first.next });
    expect([names(last.items), last.total, last.next]).toEqual([['Initech'], 2, undefined]);
    expect(await session.page(Company, { where, skip: 5 })).toEqual({ items: [], total: 2 });
  });

  it('neither repeats nor skips an item when earlier ones are deleted', async () => {
    const options = { orderBy: { joined: 'asc' }, limit: 1 } as const;
    const seen = [];
    let after: string | undefined;
    do {
      const page = await db.graph.session().page(Person, { ...options, after });
      seen.push(page.items[0].name);
      await db.graph.session().deleteWhere(Person, { where: { name: page.items[0].name } });
      after = page.next;
    } while (after);
    expect(seen).toEqual(['Ada', 'bob', 'Cy', 'Di']);
  });

  it('refuses a damaged or foreign cursor', async () => {
    const session = db.graph.session();
    const { next } = await session.page(Person, { limit: 1, orderBy: { karma: 'asc' } });
    const attempts = [
      ...['', 'x', next!.slice(1), `${next}.`, 7, null].map(
        (after: any) => () => session.page(Person, { after, orderBy: { karma: 'asc' } }),
      ),
      () => session.page(Person, { after: next, orderBy: { karma: 'desc' } }),
      () => session.page(Person, { after: next, orderBy: { karma: 'asc' }, where: { bio: null } }),
      () => session.page(Company, { after: next }),
    ];
    for (const attempt of attempts) expect(await failure(attempt())).toBeInstanceOf(QueryError);
  });
});

describe('a raw query', () => {
  class Summary {
    person!: Person;
    friends!: Person[];
    count!: number;
    get label() {
      return `${this.person.name}: ${this.count}`;
    }
  }

  it('fills a DTO with tracked entities and native numbers', async () => {
    const session = db.graph.session();
    const [row] = await session.query(
      `MATCH (person:Person)-[:KNOWS]->(friend) WHERE person.joined < $before
       RETURN person, collect(friend) AS friends, count(*) AS count LIMIT $limit`,
      { before: new Date('2020-06-01'), limit: 1 },
      { as: Summary },
    );
    expect(row.label).toBe('Ada: 3');
    expect(row.friends).toContain(await session.load(Person, 'bob'));
    row.person.karma = 11;
    await session.flush();
    expect(await db.cypher("MATCH (n {name: 'Ada'}) RETURN n.karma, n.version")).toEqual([
      { 'n.karma': 11, 'n.version': 1 },
    ]);
  });

  it('maps paths, nested maps and what the model does not know', async () => {
    const session = db.graph.session();
    const [{ path, nested }] = await session.query<any>(
      `MATCH path = (:Person {name: 'Ada'})-[:KNOWS]->(bob)-[:RATED]->() CREATE (x:Unknown {n: 1})
       RETURN path, {people: [bob], x: x, big: 9007199254740993, half: 0.5} AS nested`,
    );
    expect(names(path.nodes)).toEqual(['Ada', 'bob', 'Up']);
    expect(path.relationships).toMatchObject([{ type: 'KNOWS' }, { stars: 4, by: path.nodes[1] }]);
    expect(nested).toEqual({
      people: [path.nodes[1]],
      x: { labels: ['Unknown'], properties: { n: 1 } },
      big: 9007199254740993n,
      half: 0.5,
    });
  });

  it('discards no pending edit, and leaves clean entities clean', async () => {
    const session = db.graph.session();
    const [ada] = await session.find(Person, { orderBy: { name: 'asc' } });
    ada.bio = 'edited';
    await session.query('MATCH (n:Person) SET n.unmapped = true RETURN n');
    expect(ada.bio).toBe('edited');
    await session.flush();
    expect(await db.column('MATCH (n:Person {version: 1}) RETURN n.name')).toEqual(['Ada']);
  });

  it.each([
    ['RETURN $a', { a: undefined }, /"a" is undefined/],
    ['RETURN $a', { a: [undefined] }, /params.a/],
    ['RETRUN 1', {}, /RETRUN/],
  ])('refuses %s with %p', async (cypher, params, message) => {
    const error = await failure(db.graph.session().query(cypher, params));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(message);
  });
});

describe('a bulk write', () => {
  it('moves versions, so that a stale object conflicts', async () => {
    const other = db.graph.session();
    const bob = await other.loadOrFail(Person, 'bob');
    const set = { bio: 'hired', joined: null };
    expect(await db.graph.session().updateWhere(Person, { where: { employer: 'Acme' }, set })).toBe(2);
    expect(
      await db.column("MATCH (n {bio: 'hired', version: 1}) WHERE n.joined IS NULL RETURN n"),
    ).toHaveLength(2);
    bob.karma = 6;
    expect(await failure(other.save(bob))).toBeInstanceOf(ConflictError);
  });

  it("shows in this session's next load", async () => {
    const session = db.graph.session();
    await session.find(Person);
    await session.updateWhere(Person, { where: {}, set: { karma: 1 } });
    expect(await session.load(Person, 'Di')).toMatchObject({ karma: 1, version: 1 });
  });

  it('deletes with the links', async () => {
    expect(await db.graph.session().deleteWhere(Person, { where: { karma: 5 } })).toBe(2);
    expect(await db.column('MATCH (:Person)-[:KNOWS]->(n) RETURN n.name')).toEqual(['Di']);
  });

  it.each([undefined, {}, { where: undefined }, { where: { name: undefined } }, { where: { name: {} } }])(
    'writes nothing for %j',
    async (options: any) => {
      const session = db.graph.session();
      expect(await failure(session.deleteWhere(Person, options))).toBeInstanceOf(QueryError);
      expect(await failure(session.updateWhere(Person, { ...options, set: { karma: 0 } }))).toBeInstanceOf(
        QueryError,
      );
      expect(await db.value('MATCH (n:Person {version: 0}) RETURN count(n)')).toBe(4);
    },
  );
});
