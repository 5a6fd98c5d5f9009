import { ConflictError, ValidationError } from 'optigraph';
import { failure, make, times } from '../support/database';
import { Account, entities, Note, Player, Rating, SEED, Team } from './model';
import { named, useSeeded, without } from './support';

const db = useSeeded(entities, SEED);
const accounts = () => db.graph.repository(Account);
const include = { friends: true, boss: true, ratings: true } as const;

const loads: [string, () => Promise<Account>][] = [
  ['a repository', () => accounts().loadOrFail('a', { include })],
  ['a session', () => db.graph.session().loadOrFail(Account, 'a', { include })],
  ['a transaction', () => db.graph.transaction((s) => s.loadOrFail(Account, 'a', { include }))],
];
const saves: [string, (a: Account) => Promise<unknown>][] = [
  ['a repository', (a) => accounts().save(a)],
  ['another session', (a) => db.graph.session().save(a)],
  ['a transaction', (a) => db.graph.transaction((s) => s.save(a))],
  ['a repository inside retry', (a) => db.graph.retry(() => accounts().save(a))],
  ['add inside a transaction', (a) => db.graph.transaction((s) => s.add(a))],
];

describe.each(loads)('an object that %s loaded', (_, load) => {
  it.each(saves)('keeps its removals when saved by %s', async (_, save) => {
    const a = await load();
    a.friends = without(a.friends, 'c');
    a.boss = null;
    a.nick = undefined;
    a.ratings!.pop();
    delete a.extras!.colour;
    await save(a);
    expect(await db.stored('a')).toEqual({ name: 'a', version: 1, n: 100, views: 0 });
    expect(await db.links('KNOWS|REPORTS_TO|RATED')).toEqual(['a>b']);
  });

  it.each(saves)('has its values compared when saved by %s', async (_, save) => {
    const a = await load();
    await db.cypher("MATCH (n {name: 'a'}) SET n.n = 150");
    a.n -= 10;
    expect(await failure(save(a))).toBeInstanceOf(ConflictError);
    expect((await db.stored('a')).n).toBe(150);
  });

  it('is not written by another session while it is unchanged', async () => {
    const a = await load();
    expect(await db.statementsOf(() => db.graph.session().save(a))).toEqual([]);
  });
});

it('settles a removal on both sides, when another session saves only one of them', async () => {
  const [team] = await db.graph.session().find(Team, {
    where: { players: { $some: {} } },
    include: { players: { include: { team: true } } },
  });
  const player = team!.players.pop()! as Player;
  player.team = null;
  await db.graph.session().save(player);
  expect(db.graph.session().changes(team!)).toEqual({});
  expect(await db.statementsOf(() => db.graph.session().save(team!))).toEqual([]);
});

it('compares the values of an object that another session deletes', async () => {
  const a = await accounts().loadOrFail('a');
  await db.cypher("MATCH (n {name: 'a'}) SET n.n = 150");
  expect(await failure(db.graph.transaction((s) => s.delete(a)))).toBeInstanceOf(ConflictError);
});

it('gives an object that was only saved a full snapshot too', async () => {
  const d = await db.graph.session().save(make(Account, { name: 'd', n: 1, nick: 'Dee' }));
  d.nick = undefined;
  await db.graph.transaction((s) => s.save(d));
  expect(await db.stored('d')).toEqual({ name: 'd', n: 1, version: 1 });
});

it('keeps the removals of a relationship entity in another session', async () => {
  await db.cypher("MATCH ()-[r:RATED]->() SET r.text = 'fine'");
  const rating = await db.graph.session().loadOrFail(Rating, 'rating');
  rating.text = undefined;
  await db.graph.transaction((s) => s.save(rating));
  expect(await db.value('MATCH ()-[r:RATED]->() RETURN properties(r)')).toEqual({
    id: 'rating',
    version: 1,
    stars: 3,
  });
});

it('does not write again in its first session what another session saved', async () => {
  const first = db.graph.session();
  const a = await first.loadOrFail(Account, 'a');
  a.n = 90;
  await db.graph.transaction((s) => s.save(a));
  expect(await db.statementsOf(() => first.flush())).toEqual([]);
  a.n = 80;
  await first.flush();
  expect(await db.stored('a')).toMatchObject({ n: 80, version: 2 });
});

it('writes a link that was scheduled in another session, once', async () => {
  const first = db.graph.session();
  const team = await first.loadOrFail(Team, 'B');
  first.link(team, 'players', first.reference(Player, 'r'));
  await db.graph.session().save(team);
  expect(await db.links('PLAYS_FOR')).toContain('r>B');
  expect(await db.statementsOf(() => first.flush())).toEqual([]);
});

it('guards an object from outside a transaction, and gives its tag', async () => {
  const a = await accounts().loadOrFail('a');
  expect(db.graph.session().etag(a)).toBe(accounts().etag(a));
  await db.cypher("MATCH (n {name: 'a'}) SET n.n = 150");
  expect(await failure(db.graph.transaction((s) => s.guard(a)))).toBeInstanceOf(ConflictError);
});

it('saves an outside object in a transaction that has loaded the same node', async () => {
  const outside = await accounts().loadOrFail('a');
  outside.nick = undefined;
  await db.graph.transaction(async (session) => {
    const inside = await session.loadOrFail(Account, 'a');
    await session.save(outside);
    inside.n = 90;
  });
  const { n, nick } = await db.stored('a');
  expect([n, nick]).toEqual([90, undefined]);
});

it.each(['detach', 'clear'] as const)('gives the snapshot up everywhere on %s', async (call) => {
  const session = db.graph.session();
  const a = await session.loadOrFail(Account, 'a', { include });
  session[call](a);
  a.friends = [];
  a.nick = undefined;
  await accounts().save(a);
  expect([(await db.stored('a')).nick, await db.links('KNOWS')]).toEqual(['Ace', ['a>b', 'a>c']]);
});

it('does not share snapshots between graphs', async () => {
  const other = await db.connect();
  const a = await accounts().loadOrFail('a');
  a.nick = undefined;
  await other.session().save(a);
  expect((await db.stored('a')).nick).toBe('Ace');
});

describe('saves that reach one object at once', () => {
  it('create one node through a repository', async () => {
    const notes = db.graph.repository(Note);
    const note = make(Note, { text: 'once' });
    await Promise.all([notes.save(note), notes.save(note)]);
    expect(await db.column('MATCH (n:Note) RETURN n.id')).toEqual([note.id]);
  });

  it('create one node through sessions and transactions', async () => {
    const note = make(Note, { text: 'once' });
    await Promise.all([
      db.graph.transaction((s) => s.save(note)),
      db.graph.session().save(note),
      db.graph.retry((s) => s.add(note)),
    ]);
    expect(await db.column('MATCH (n:Note) RETURN n.id')).toEqual([note.id]);
  });

  it('create once a new node that each reaches through a link', async () => {
    const about = make(Account, { name: 'd', n: 0 });
    await Promise.all(times(4, () => db.graph.repository(Note).save(make(Note, { about }))));
    expect(await db.value("MATCH (:Note)-[:ABOUT]->({name: 'd'}) RETURN count(*)")).toBe(4);
  });

  it('write an edit once, and do not conflict', async () => {
    const a = await accounts().loadOrFail('a');
    a.n = 90;
    await Promise.all(times(4, () => accounts().save(a)));
    expect(await db.stored('a')).toMatchObject({ n: 90, version: 1 });
  });

  it('do not wait for each other when they name two objects in opposite orders', async () => {
    const [x, y] = times(2, () => make(Note));
    await Promise.all([db.graph.session().save([x, y]), db.graph.session().save([y, x])]);
    expect(await db.count('Note')).toBe(2);
  });

  it('go on after the first of them fails', async () => {
    const note = make(Note);
    const results = await Promise.allSettled([
      db.graph.session().save([note, make(Account, { name: 'a' })]),
      db.graph.session().save(note),
    ]);
    expect(results.map((result) => result.status)).toEqual(['rejected', 'fulfilled']);
    expect(await db.column('MATCH (n:Note) RETURN n.id')).toEqual([note.id]);
  });
});

describe('an object that was stale before retry began', () => {
  it('is a precondition, so the work is not rerun', async () => {
    const a = await accounts().loadOrFail('a');
    await db.rivalSets('a', { n: 150 });
    let attempts = 0;
    const error = await failure(
      db.graph.retry(async (session) => {
        attempts++;
        a.n -= 10;
        await session.save(a);
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect([error.precondition, attempts, (await db.stored('a')).n]).toEqual([true, 1, 150]);
  });

  it('can still be merged', async () => {
    const a = await accounts().loadOrFail('a');
    await db.rivalSets('a', { n: 150 });
    a.nick = 'Mine';
    await db.graph.retry((session) => session.save(a, { onConflict: 'merge' }));
    expect(await db.stored('a')).toMatchObject({ n: 150, nick: 'Mine' });
  });
});

it('writes the edit of an outside object once when retry reruns for another reason', async () => {
  const a = await accounts().loadOrFail('a');
  a.nick = undefined;
  let attempts = 0;
  await db.graph.retry(async (session) => {
    const b = await session.loadOrFail(Account, 'b');
    await session.save(a);
    if (++attempts === 1) await db.rivalSets('b', { n: 150 });
    b.n -= 10;
  });
  const { nick, version } = await db.stored('a');
  expect([attempts, nick, version, a.version, (await db.stored('b')).n]).toEqual([2, undefined, 1, 1, 140]);
});

describe('a Proxy of a tracked entity', () => {
  /** Wraps what it hands out too, as the stores of user interfaces do. */
  function reactive<T extends object>(target: T): T {
    return new Proxy(target, {
      get(inner, name, receiver) {
        const value: unknown = Reflect.get(inner, name, receiver);
        return typeof value === 'object' && value !== null ? reactive(value) : value;
      },
    });
  }

  it.each([
    ['shallow', (a: Account) => new Proxy(a, {})],
    ['deep', reactive<Account>],
  ])('that is %s has its removals written, or is refused', async (_, wrap) => {
    const session = db.graph.session();
    const proxy = wrap(await session.loadOrFail(Account, 'a', { include: { friends: true } }));
    proxy.friends!.pop();
    const kept = proxy.friends![0]!.name;
    const error = await session.save(proxy).then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    if (error) expect(error).toBeInstanceOf(ValidationError);
    expect(await db.links('KNOWS')).toEqual(error ? ['a>b', 'a>c'] : [`a>${kept}`]);
  });

  it('that stands in a collection for its entity changes no link', async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a', { include: { friends: true } });
    a.friends = [named(a.friends, 'b'), new Proxy(named(a.friends, 'c'), {})];
    await session.flush().catch((error: unknown) => expect(error).toBeInstanceOf(ValidationError));
    expect(await db.links('KNOWS')).toEqual(['a>b', 'a>c']);
  });
});
