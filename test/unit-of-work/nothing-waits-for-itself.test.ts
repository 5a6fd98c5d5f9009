import { AbortError, type Graph, type Session, TimeoutError } from 'optigraph';
import { failure, make, times } from '../support/database';
import { Audit, Cart, entities, Item, on, SEED } from './shop';
import { drain, gate, UNLESS_IT_HANGS, useSeeded } from './support';
import * as plain from './model';

jest.setTimeout(UNLESS_IT_HANGS);

const db = useSeeded([...entities, ...plain.entities], SEED);
const withPool = (size: number) =>
  db.connect({ driverConfig: { maxConnectionPoolSize: size, connectionAcquisitionTimeout: 10_000 } });
const forEver = () => gate().opened;

describe('streams', () => {
  const { Team, Player } = plain;
  beforeEach(() =>
    db.cypher(
      "UNWIND range(1, 2600) AS i CREATE (:Player {name: 'p' + i, version: 0})-[:PLAYS_FOR]->(:Team {name: 't' + i, version: 0})",
    ),
  );

  it.each([2, 4])('all end when %i with an include share two connections', async (count) => {
    const graph = await withPool(2);
    const stream = () => drain(graph.session().stream(Team, { include: { players: true } }));
    const all = await Promise.all(times(count, stream));
    expect(all.map((teams) => teams.flatMap((team) => team.players).length)).toEqual(
      times(count, () => 2600),
    );
  });

  const loops: [string, (graph: Graph, loop: (session: Session) => Promise<void>) => Promise<void>][] = [
    ['a session', (graph, loop) => loop(graph.session())],
    ['a transaction', (graph, loop) => graph.transaction(loop)],
  ];

  it.each(loops)('let the loop of %s read and flush over one connection', async (_, run) => {
    await run(await withPool(1), async (session) => {
      let seen = 0;
      for await (const team of session.stream(Team, { include: { players: true } })) {
        if (seen++ % 1000 !== 0) continue;
        team.motto = `${await session.count(Player)} players`;
        await session.flush();
      }
    });
    expect(await db.count("Team {motto: '2600 players'}")).toBe(3);
  });

  it('can be nested over one connection', async () => {
    const session = (await withPool(1)).session();
    let inner = 0;
    for await (const team of session.stream(Team)) {
      if (team.name === 't1') inner = (await drain(session.stream(Player))).length;
    }
    expect(inner).toBe(2600);
  });
});

describe('an onConflict function', () => {
  async function clash(session: Session) {
    const pen = await session.loadOrFail(Item, 'pen');
    await db.rivalSets('pen', { stock: 5 });
    pen.stock = 9;
    return pen;
  }

  it('may await its own session', async () => {
    const session = (await withPool(1)).session();
    await session.save(await clash(session), { onConflict: () => session.count(Item) });
    expect((await db.stored('pen')).stock).toBe(4);
  });

  it('may await its session and a repository inside a transaction', async () => {
    const graph = await withPool(1);
    await graph.transaction(async (session) => {
      const onConflict = async () => (await session.count(Item)) + (await graph.repository(Cart).count());
      await session.save(await clash(session), { onConflict });
    });
    expect((await db.stored('pen')).stock).toBe(5);
  });

  it('may use a repository outside a transaction', async () => {
    const graph = await withPool(1);
    const pen = await clash(graph.session());
    await graph.repository(Item).save(pen, { onConflict: () => graph.repository(Item).count() });
    expect((await db.stored('pen')).stock).toBe(4);
  });

  it('may save a record of the clash that links to the entity', async () => {
    const session = db.graph.session();
    const pen = await clash(session);
    await session.save(pen, { onConflict: () => session.save(make(Audit, { about: pen })).then(() => 4) });
    expect([(await db.stored('pen')).stock, await db.count('Audit')]).toEqual([4, 1]);
  });

  it('that never answers is ended by timeout, which frees the lock and the session', async () => {
    const session = db.graph.session();
    const pen = await clash(session);
    expect(await failure(session.save(pen, { onConflict: forEver, timeout: 500 }))).toBeInstanceOf(
      TimeoutError,
    );
    expect(await db.graph.session().increment(Item, 'pen', 'stock')).toBe(6);
    expect(await session.count(Item)).toBe(4);
  });
});

describe('a hook', () => {
  const calls = {
    beforeSave: (s: Session, limits = {}) => s.save(make(Cart, { name: 'new' }), limits),
    afterCommit: (s: Session, limits = {}) => s.save(make(Cart, { name: 'new' }), limits),
    afterLoad: (s: Session, limits = {}) => s.load(Cart, 'cart', limits),
    beforeDelete: async (s: Session, limits = {}) => s.delete(await s.loadOrFail(Cart, 'cart'), limits),
  };

  it.each(['beforeSave', 'beforeDelete', 'afterLoad', 'afterCommit'] as const)(
    'may use its session and a repository over one connection in %s',
    async (moment) => {
      const graph = await withPool(1);
      const session = graph.session();
      const counts: number[] = [];
      on(moment, Cart, async () =>
        counts.push(await session.count(Item), await graph.repository(Item).count()),
      );
      await calls[moment](session);
      expect(counts).toEqual([4, 4]);
    },
  );

  it('may start a transaction over one connection', async () => {
    const graph = await withPool(1);
    on('beforeDelete', Item, () => graph.retry((session) => session.increment(Cart, 'cart', 'edits')));
    await graph.repository(Item).delete(await graph.repository(Item).loadOrFail('box'));
    expect((await db.stored('cart')).edits).toBe(2);
  });

  it('may save its own entity again after the commit', async () => {
    const items = db.graph.repository(Item);
    on('afterCommit', Item, (item) => item.stock === 1 && items.save(Object.assign(item, { stock: 2 })));
    await items.save(make(Item, { name: 'new', stock: 1 }));
    expect((await db.stored('new')).stock).toBe(2);
  });

  it('may save through another session a node that links to its entity', async () => {
    on('beforeSave', Item, (item) => db.graph.session().save(make(Audit, { about: item })));
    const session = db.graph.session();
    await session.save(Object.assign(await session.loadOrFail(Item, 'ink'), { stock: 9 }));
    expect([await db.count('Audit'), (await db.stored('ink')).stock]).toEqual([1, 9]);
  });

  it.each(['beforeSave', 'beforeDelete', 'afterLoad'] as const)(
    'that never ends in %s is ended by timeout',
    async (moment) => {
      on(moment, Cart, forEver);
      const session = db.graph.session();
      expect(await failure(calls[moment](session, { timeout: 200 }))).toBeInstanceOf(TimeoutError);
      expect(await session.count(Cart)).toBe(1);
    },
  );

  it('that ends after the timeout does not let the save go on', async () => {
    const late = gate();
    on('beforeSave', Cart, () => late.opened);
    const session = db.graph.session();
    await failure(calls.beforeSave(session, { timeout: 50 }));
    late.open();
    expect(await session.count(Cart)).toBe(1);
  });
});

describe('timeout and signal end the wait', () => {
  async function editedPen(session: Session) {
    return Object.assign(await session.loadOrFail(Item, 'pen'), { stock: 9 });
  }

  it("for a session's earlier call", async () => {
    const session = db.graph.session();
    const pen = await editedPen(session);
    await db.whileInFlight(
      'pen',
      () => session.save(pen),
      async () => expect(await failure(session.count(Item, { timeout: 50 }))).toBeInstanceOf(TimeoutError),
    );
    expect((await db.stored('pen')).stock).toBe(9);
  });

  it('for another save of the same object', async () => {
    const pen = await editedPen(db.graph.session());
    const save = (limits = {}) => db.graph.session().save(pen, limits);
    await db.whileInFlight('pen', save, async () => {
      expect(await failure(save({ timeout: 50 }))).toBeInstanceOf(TimeoutError);
      expect(await failure(save({ signal: AbortSignal.abort() }))).toBeInstanceOf(AbortError);
    });
    expect(await db.stored('pen')).toMatchObject({ stock: 9, version: 1 });
  });

  it('of a commit for a call that joined and never ends', async () => {
    const work = async (session: Session) => {
      await editedPen(session);
      db.graph.transaction(forEver).catch(() => undefined);
    };
    expect(await failure(db.graph.transaction(work, { timeout: 500 }))).toBeInstanceOf(TimeoutError);
    expect((await db.stored('pen')).stock).toBe(10);
  });

  it('for a connection', async () => {
    const graph = await withPool(1);
    await graph.transaction(async (session) => {
      await session.increment(Item, 'pen', 'stock');
      expect(await failure(graph.session().count(Item, { timeout: 50 }))).toBeInstanceOf(TimeoutError);
    });
  });
});

it('lets two transactions save two shared objects in opposite orders', async () => {
  const items = await db.graph.repository(Item).find({ where: { name: { $in: ['pen', 'ink'] } } });
  const saved = [gate(), gate()];
  const run = (i: number) =>
    db.graph.retry(async (session) => {
      items[i]!.stock = 9;
      await session.save(items[i]!);
      saved[i]!.open();
      await saved[1 - i]!.opened;
      await session.save(items[1 - i]!);
    });
  await Promise.all([run(0), run(1)]);
  expect([(await db.stored('pen')).stock, (await db.stored('ink')).stock]).toEqual([9, 9]);
});
