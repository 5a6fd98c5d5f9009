import {
  ConflictError,
  Filter,
  Index,
  Node,
  Property,
  Relationship,
  type Session,
  UpdatedAt,
  Version,
} from 'optigraph';
import { failure, make } from '../support/database';
import { Account, entities, Player, Rating, Savings, SEED, Team } from './model';
import { named, names, useSeeded } from './support';

@Node()
@Filter('present', () => ({ gone: { $ne: true } }))
class Task {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() gone?: boolean;
}

@Node()
class List {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('HAS', () => [Task]) tasks?: Task[];
}

@Node()
class Stamped {
  @Index({ primary: true }) name!: string;
  @Version({ type: 'token' }) version!: string;
  @UpdatedAt() updatedAt!: Date;
  @Property() n?: number;
  @Property() views?: number;
  @Property({ versioned: false }) seen?: number;
}

@Node()
class Unversioned {
  @Index({ primary: true }) name!: string;
  @Property() n?: number;
  @Property() views?: number;
}

const db = useSeeded(
  [...entities, Task, List, Stamped, Unversioned],
  `${SEED}, (list:List {name: 'list', version: 0}),
    (list)-[:HAS]->(:Task {name: 't1', version: 0}), (list)-[:HAS]->(:Task {name: 't2', version: 0})`,
);
const once = { attempts: 1 };

/** Each sets the views of account `a` from 0 to 1. */
const ownWrites: [string, (session: Session) => Promise<unknown>][] = [
  ['updateWhere', (s) => s.updateWhere(Account, { where: { name: 'a' }, set: { views: 1 } })],
  ['increment', (s) => s.increment(Account, 'a', 'views')],
  ['upsert', (s) => s.upsert(make(Account, { name: 'a', views: 1 }))],
];

describe.each(ownWrites)("a session's own %s", (_, write) => {
  it('lets a later edit through in one attempt', async () => {
    await db.graph.retry(async (session) => {
      const a = await session.loadOrFail(Account, 'a');
      await write(session);
      a.n -= 10;
    }, once);
    expect(await db.stored('a')).toMatchObject({ n: 90, views: 1, version: 2 });
  });

  it('shows in the tracked object at once, and leaves nothing to flush', async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    await write(session);
    expect([a.views, a.version]).toEqual([1, 1]);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('keeps a pending edit of another field', async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    a.n = 90;
    await write(session);
    await session.flush();
    expect(await db.stored('a')).toMatchObject({ n: 90, views: 1 });
  });

  it("does not hide someone else's write", async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    await db.rivalSets('a', { n: 150 });
    await write(session);
    expect([a.n, a.version]).toEqual([100, 0]);
    a.n = 90;
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });

  it("does not hide someone else's write that moved no version", async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    await db.cypher("MATCH (n {name: 'a'}) SET n.views = 50");
    await write(session);
    a.views = 7;
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });

  it("does not hide someone else's write of a field that was not loaded", async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a', { select: ['n', 'views'] });
    await db.rivalSets('a', { nick: 'Theirs' });
    await write(session);
    a.nick = 'Mine';
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });

  it('conflicts with a pending edit of the same field, and is not rerun', async () => {
    let attempts = 0;
    const error = await failure(
      db.graph.retry(async (session) => {
        attempts++;
        (await session.loadOrFail(Account, 'a')).views = 7;
        await write(session);
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect([attempts, (await db.stored('a')).views]).toEqual([1, 0]);
  });

  it('passes a guard', async () => {
    await db.graph.retry(async (session) => {
      session.guard(await session.loadOrFail(Account, 'a'));
      await write(session);
    }, once);
    expect((await db.stored('a')).views).toBe(1);
  });

  it('lets the entity be deleted afterwards', async () => {
    await db.graph.retry(async (session) => {
      const a = await session.loadOrFail(Account, 'a');
      await write(session);
      session.remove(a);
    }, once);
    expect(await db.stored('a')).toBeUndefined();
  });

  it('is taken back from the object by a rollback', async () => {
    let a!: Account;
    await failure(
      db.graph.transaction(async (session) => {
        a = await session.loadOrFail(Account, 'a');
        await write(session);
        throw new Error('no');
      }),
    );
    expect([a.views, a.version]).toEqual([0, 0]);
    a.n = 90;
    await db.graph.session().save(a);
    expect(await db.stored('a')).toMatchObject({ n: 90, views: 0, version: 1 });
  });
});

it('folds in the bulk writes of a repository that joined', async () => {
  const accounts = db.graph.repository(Account);
  await db.graph.retry(async () => {
    const a = await accounts.loadOrFail('a');
    await accounts.updateWhere({ where: {}, set: { nick: null } });
    await accounts.increment('a', 'n', 5);
    a.n += 1;
  }, once);
  const { n, nick } = await db.stored('a');
  expect([n, nick]).toEqual([106, undefined]);
});

it('folds a write through the parent class into an instance of a subclass', async () => {
  await db.graph.retry(async (session) => {
    const c = await session.loadOrFail(Savings, 'c');
    await session.updateWhere(Account, { where: {}, set: { n: 1 } });
    await session.increment(Account, 'c', 'n');
    c.rate = c.n;
  }, once);
  expect(await db.stored('c')).toMatchObject({ n: 2, rate: 2 });
});

it('folds writes into a relationship entity', async () => {
  await db.graph.retry(async (session) => {
    const rating = await session.loadOrFail(Rating, 'rating');
    await session.increment(Rating, 'rating', 'stars');
    rating.text = `${rating.stars} stars`;
  }, once);
  expect(await db.value('MATCH ()-[r:RATED]->() RETURN r.text')).toBe('4 stars');
});

it('folds in the save of another object with the same key', async () => {
  await db.graph.retry(async (session) => {
    const a = await session.loadOrFail(Account, 'a');
    await session.save(make(Account, { name: 'a', version: 0, views: 1 }));
    a.n += a.views!;
  }, once);
  expect(await db.stored('a')).toMatchObject({ n: 101, views: 1, version: 2 });
});

it.each([Stamped, Unversioned])('folds own writes into %p', async (type) => {
  await db.graph.session().save(make<Unversioned>(type, { name: 'x', n: 1, views: 0 }));
  await db.graph.retry(async (session) => {
    const x = await session.loadOrFail<Unversioned>(type, 'x');
    await session.increment<Unversioned, 'views'>(type, 'x', 'views');
    await session.updateWhere<Unversioned>(type, { where: {}, set: { n: 5 } });
    await session.upsert(make<Unversioned>(type, { name: 'x', views: 8 }));
    x.n! += x.views!;
  }, once);
  expect(await db.stored('x')).toMatchObject({ n: 13, views: 8 });
});

it('still reruns a conflict after it wrote a field that is never compared and had an edit pending', async () => {
  await db.graph.session().save(make(Stamped, { name: 'x', n: 1 }));
  let attempts = 0;
  await db.graph.retry(async (session) => {
    const x = await session.loadOrFail(Stamped, 'x');
    if (++attempts === 1) await db.cypher("MATCH (n {name: 'x'}) SET n.n = 5");
    x.seen = 1;
    await session.updateWhere(Stamped, { where: {}, set: { seen: 2 } });
    x.n!++;
  });
  expect((await db.stored('x')).n).toBe(6);
});

it('leaves alone a tracked entity that an updateWhere did not match', async () => {
  const session = db.graph.session();
  const b = await session.loadOrFail(Account, 'b');
  await session.updateWhere(Account, { where: { name: 'a' }, set: { n: 1 } });
  expect([b.n, b.version]).toEqual([100, 0]);
});

describe("a session's own deleteWhere", () => {
  it('lets the collection that held the node be edited', async () => {
    await db.graph.retry(async (session) => {
      const team = await session.loadOrFail(Team, 'A', { include: { players: true } });
      await session.deleteWhere(Player, { where: { name: 'q' } });
      team.players.push(await session.loadOrFail(Player, 'r'));
    }, once);
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'r>A']);
  });

  it('lets a collection of relationship entities be edited after one lost its node', async () => {
    await db.graph.retry(async (session) => {
      const a = await session.loadOrFail(Account, 'a', { include: { ratings: true } });
      await session.deleteWhere(Team, { where: { name: 'A' } });
      a.ratings.push(make(Rating, { by: a, team: await session.loadOrFail(Team, 'B'), stars: 5 }));
    }, once);
    expect(await db.links('RATED')).toEqual(['a>B']);
  });

  it('makes an edit of the deleted entity a conflict that is not rerun', async () => {
    let attempts = 0;
    const error = await failure(
      db.graph.retry(async (session) => {
        attempts++;
        const b = await session.loadOrFail(Account, 'b');
        await session.deleteWhere(Account, { where: { name: 'b' } });
        b.n = 1;
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect([attempts, (await db.stored('b')).n]).toEqual([1, 100]);
  });

  it('lets the key be used again', async () => {
    await db.graph.retry(async (session) => {
      await session.loadOrFail(Account, 'b');
      await session.deleteWhere(Account, { where: { name: 'b' } });
      expect(await session.load(Account, 'b')).toBeNull();
      session.add(make(Account, { name: 'b', n: 1 }));
    }, once);
    expect(await db.stored('b')).toEqual({ name: 'b', n: 1, version: 0 });
  });
});

describe('a member that the session hid under a filter', () => {
  const filters = { present: true };
  const hidings: [string, (session: Session, task: Task) => Promise<unknown>][] = [
    ['save', (s, task) => s.save(Object.assign(task, { gone: true }))],
    ['updateWhere', (s) => s.updateWhere(Task, { where: { name: 't1' }, set: { gone: true } })],
    ['upsert', (s) => s.upsert(make(Task, { name: 't1', gone: true }))],
  ];

  it.each(hidings)('by %s stays in the array, and does not stop an edit of it', async (_, hide) => {
    const session = db.graph.session({ filters });
    const list = await session.loadOrFail(List, 'list', { include: { tasks: true } });
    await hide(session, named(list.tasks, 't1'));
    list.tasks.push(make(Task, { name: 't3' }));
    await session.flush();
    expect(names(list.tasks)).toEqual(['t1', 't2', 't3']);
    expect(await db.links('HAS')).toEqual(['list>t1', 'list>t2', 'list>t3']);
  });

  it.each(hidings)('by %s loses its link when it is taken out of the array', async (_, hide) => {
    const session = db.graph.session({ filters });
    const list = await session.loadOrFail(List, 'list', { include: { tasks: true } });
    await hide(session, named(list.tasks, 't1'));
    list.tasks = [named(list.tasks, 't2')];
    await session.flush();
    expect(await db.links('HAS')).toEqual(['list>t2']);
    expect(await db.stored('t1')).toEqual({ name: 't1', gone: true, version: 1 });
  });

  it('can be hidden in the flush that edits the collection', async () => {
    await db.graph.retry(
      async (session) => {
        const list = await session.loadOrFail(List, 'list', { include: { tasks: true } });
        named(list.tasks, 't1').gone = true;
        list.tasks.push(make(Task, { name: 't3' }));
        await session.flush();
        list.tasks.push(make(Task, { name: 't4' }));
      },
      { filters, ...once },
    );
    expect(await db.links('HAS')).toHaveLength(4);
  });

  it('can be one that was created hidden', async () => {
    const session = db.graph.session({ filters });
    const list = await session.loadOrFail(List, 'list', { include: { tasks: true } });
    list.tasks.push(make(Task, { name: 't3', gone: true }));
    await session.flush();
    list.tasks.push(make(Task, { name: 't4' }));
    await session.flush();
    expect(await db.links('HAS')).toHaveLength(4);
  });

  it('does not hide a member that someone else added', async () => {
    const session = db.graph.session({ filters });
    const list = await session.loadOrFail(List, 'list', { include: { tasks: true } });
    await session.save(Object.assign(named(list.tasks, 't1'), { gone: true }));
    await db.cypher("MATCH (l:List) CREATE (l)-[:HAS]->(:Task {name: 'theirs', version: 0})");
    list.tasks.push(make(Task, { name: 't3' }));
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });
});
