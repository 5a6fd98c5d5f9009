import { CommitUnknownError, ConflictError, type Graph } from 'optigraph';
import { until } from '../faults/setup';
import { failure, make, times } from '../support/database';
import { barrier, gate, hooks, Item, KEYS, raise, raisedExcept, useItems } from './setup';

const db = useItems();
const untouched = KEYS.map((_, i) => i);

describe.each(['none', 'reads', 'all'] as const)("with batching: '%s'", (batching) => {
  let graph: Graph;
  beforeEach(async () => {
    graph = await db.open({ batching });
  });

  it('a transaction takes a round trip for each read, and one for a small edit', async () => {
    const trips = (work: () => Promise<unknown>) => db.proxy.roundTripsOf(work);
    expect({
      nothing: await trips(() => graph.retry(async () => undefined)),
      read: await trips(() => graph.retry((session) => session.load(Item, 'k0'))),
      retry: await trips(() => graph.retry(raise('k0'))),
      transaction: await trips(() => graph.transaction(raise('k1'))),
      create: await trips(() => graph.retry(async (session) => session.add(make(Item, { name: 'z', n: 7 })))),
    }).toEqual({ nothing: 0, read: 1, retry: 2, transaction: 2, create: 1 });
    expect(await db.numbers()).toEqual([100, 101, ...untouched.slice(2), 7]);
  });

  it('work that waits for something else holds no connection', async () => {
    const small = await db.open({ batching, driverConfig: { maxConnectionPoolSize: 1 } });
    const everyoneHasRead = barrier(KEYS.length);
    await Promise.all(
      KEYS.map((name) =>
        small.transaction(async (session) => {
          await session.count(Item);
          await raise(name)(session);
          await everyoneHasRead();
        }),
      ),
    );
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('a fight over one node takes each call at most two attempts', async () => {
    const attempts: number[] = [];
    const work = async () => {
      for (let call = 0; call < 3; call++) {
        let runs = 0;
        await graph.retry((session) => (runs++, raise('k0')(session)));
        attempts.push(runs);
      }
    };
    await Promise.all(times(12, work));
    expect(Math.max(...attempts)).toBe(2);
    expect((await db.numbers())[0]).toBe(3600);
  });

  it('a lost answer to the flush that commits by itself is unknown, and the work is not run again', async () => {
    const committed = (hooks.afterCommit = jest.fn());
    let runs = 0;
    const error = await failure(
      graph.retry(async (session) => {
        await raise('k0')(session);
        if (++runs === 1) void db.proxy.inject({ action: 'cut', on: 'write', when: 'unanswered' });
      }),
    );
    expect(error).toBeInstanceOf(CommitUnknownError);
    expect([runs, (await db.numbers())[0], committed.mock.calls.length]).toEqual([1, 100, 0]);
  });

  it('a lost answer to an early read is no unknown commit, and the work is run again', async () => {
    void db.proxy.inject({ action: 'cut', on: 'write', when: 'unanswered' });
    expect(await graph.retry(raise('k0'))).toBe(100);
    expect((await db.numbers())[0]).toBe(100);
  });
});

describe('until a transaction has begun', () => {
  let graph: Graph;
  beforeEach(async () => {
    graph = await db.open();
  });

  it.each([
    ['load', (g: Graph) => g.retry((session) => session.load(Item, 'k0'))],
    ['find', (g: Graph) => g.retry((session) => session.find(Item))],
    ['loadMany', (g: Graph) => g.retry((session) => session.loadMany(Item, KEYS))],
    [
      'load beside one of a plain session',
      (g: Graph) =>
        Promise.all([g.session().load(Item, 'k1'), g.retry((session) => session.load(Item, 'k0'))]),
    ],
  ])('a %s is sent by itself in write mode, which a cluster routes to the leader', async (_, read) => {
    const struck = jest.fn();
    void db.proxy.inject({ action: 'stall', on: 'write', when: 'sent', ms: 1 }).then(struck);
    await read(graph);
    expect(struck).toHaveBeenCalled();
  });

  it('the server has no transaction for it', async () => {
    const open = "SHOW TRANSACTIONS YIELD database WHERE database <> 'system' RETURN count(*) - 1";
    await graph.transaction(async (session) => {
      const item = await session.loadOrFail(Item, 'k0');
      await until(async () => (await db.value(open)) === 0);
      item.n++;
      await session.flush();
      expect(await db.value(open)).toBe(1);
    });
  });

  it('a raw query that claims to be read-only cannot commit a write by itself', async () => {
    const work = graph.transaction(async (session) => {
      await session.query('MATCH (item:Item) SET item.n = -1', {}, { readOnly: true });
      throw new Error('Changed my mind.');
    });
    await failure(work);
    expect(await db.numbers()).toEqual(untouched);
  });

  it.each([
    ['a save', async (session) => session.save(make(Item, { name: 'z', n: 1 }))],
    ['an increment', (session) => session.increment(Item, 'k0', 'n')],
    ['a bulk write', (session) => session.updateWhere(Item, { where: {}, set: { n: -1 } })],
    ['a raw query', (session) => session.query('MATCH (item:Item) SET item.n = -1')],
  ] as [string, Parameters<Graph['retry']>[0]][])(
    '%s begins it, and is rolled back with it',
    async (_, write) => {
      const work = graph.transaction(async (session) => {
        await session.load(Item, 'k1');
        await write(session);
        throw new Error('Changed my mind.');
      });
      expect((await failure(work)).message).toBe('Changed my mind.');
      expect(await db.numbers()).toEqual(untouched);
    },
  );

  it('a locking load begins it, and the lock is held to the end', async () => {
    const [locked, done] = [gate(), gate()];
    const holder = graph.transaction(async (session) => {
      await session.load(Item, 'k0', { lock: true });
      locked.open();
      await done.opened;
    });
    await locked.opened;
    const rival = db.cypher("MATCH (item:Item {name: 'k0'}) SET item.n = 5");
    await db.untilBlocked();
    done.open();
    await Promise.all([holder, rival]);
    expect((await db.numbers())[0]).toBe(5);
  });

  it('a final flush of several entities stores none of them if one loses', async () => {
    const work = graph.transaction(async (session) => {
      await Promise.all(KEYS.map((name) => raise(name)(session)));
      await db.cypher("MATCH (item:Item {name: 'k5'}) SET item.version = 1");
    });
    expect(await failure(work)).toBeInstanceOf(ConflictError);
    expect(await db.numbers()).toEqual(untouched);
  });

  it('a final flush that loses leaves its object as it was', async () => {
    let item!: Item;
    const work = graph.transaction(async (session) => {
      item = await session.loadOrFail(Item, 'k0');
      item.n = 50;
      await db.cypher("MATCH (item:Item {name: 'k0'}) SET item.version = 7");
    });
    expect(await failure(work)).toBeInstanceOf(ConflictError);
    expect([item.version, item.n, (await db.numbers())[0]]).toEqual([0, 50, 0]);
  });

  it('an abort before the final flush stores nothing', async () => {
    const controller = new AbortController();
    const work = graph.transaction((session) => raise('k0')(session).then(() => controller.abort()), {
      signal: controller.signal,
    });
    expect((await failure(work)).name).toBe('AbortError');
    expect(await db.numbers()).toEqual(untouched);
  });

  it('an edit that is made while the final flush is under way is not taken for stored', async () => {
    const lock = await db.lock('k0');
    let item!: Item;
    const work = graph.transaction(async (session) => {
      item = await session.loadOrFail(Item, 'k0');
      item.n = 1;
    });
    await db.untilBlocked();
    item.n = 2;
    await lock.commit();
    await work;
    await graph.session().save(item);
    expect((await db.numbers())[0]).toBe(2);
  });
});
