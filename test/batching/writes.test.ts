import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectOptions, Graph, Limits } from 'optigraph';
import { until } from '../faults/setup';
import { make, times } from '../support/database';
import {
  barrier,
  Doc,
  gate,
  hooks,
  Item,
  KEYS,
  onlyFails,
  outcomes,
  raise,
  raisedExcept,
  Seat,
  useItems,
} from './setup';

const db = useItems();

// Only saves of one class share a statement.
beforeEach(() => db.cypher('MATCH (tool:Tool) REMOVE tool:Tool, tool.weight'));

interface Plan {
  /** A further edit of the fourth item. */
  readonly edit?: (item: Item) => unknown;
  /** The limits of the fourth call. */
  readonly limits?: Limits;
  /** Runs once all ten are loaded. */
  readonly meanwhile?: () => unknown;
}

/** Each way raises the ten items in ten calls, whose writes are ready in the same turn. */
const WAYS = {
  async saves(graph: Graph, { edit, limits, meanwhile }: Plan = {}) {
    const items = await Promise.all(KEYS.map((key) => graph.session().loadOrFail(Item, key)));
    for (const item of items) item.n += 100;
    edit?.(items[3]!);
    await meanwhile?.();
    return items.map((item, i) => graph.session().save(item, i === 3 ? limits : {}));
  },

  async transactions(graph: Graph, { edit, limits, meanwhile }: Plan = {}) {
    const [loaded, go] = [barrier(KEYS.length + 1), gate()];
    const calls = KEYS.map((key, i) =>
      graph.transaction(
        async (session) => {
          const item = await session.loadOrFail(Item, key);
          item.n += 100;
          if (i === 3) edit?.(item);
          await loaded();
          await go.opened;
          return item;
        },
        i === 3 ? limits : {},
      ),
    );
    for (const call of calls) call.catch(() => undefined);
    await loaded();
    await meanwhile?.();
    go.open();
    return calls;
  },
};

const reset = () => db.cypher('MATCH (item:Item) SET item.n = toInteger(substring(item.name, 1))');

/** The fewest round trips of a few runs, since a batch that is slow for any reason is given up. */
async function fewestTrips(batching: ConnectOptions['batching'], way: (typeof WAYS)['saves']) {
  const graph = await db.open({ batching });
  let fewest = Infinity;
  for (let run = 0; run < (batching === 'all' ? 100 : 1) && fewest > 2; run++) {
    // A cold server needs time to plan the statement.
    if (run > 0) await sleep(500);
    let before = 0;
    await reset();
    await Promise.all(await way(graph, { meanwhile: () => (before = db.proxy.roundTrips) }));
    fewest = Math.min(fewest, db.proxy.roundTrips - before);
    expect(await db.numbers()).toEqual(raisedExcept());
  }
  return fewest;
}

describe.each(Object.entries(WAYS))('ten %s of one turn', (_, raiseAll) => {
  let graph: Graph;
  beforeEach(async () => {
    graph = await db.open({ batching: 'all' });
  });

  it("share their round trips only with batching: 'all'", async () => {
    expect(await fewestTrips('none', raiseAll)).toBe(10);
    expect(await fewestTrips('reads', raiseAll)).toBe(10);
    expect(await fewestTrips('all', raiseAll)).toBeLessThanOrEqual(2);
  });

  it('each get their own version, and run their hooks once, the last after the commit', async () => {
    await db.cypher('MATCH (item:Item) SET item.version = item.n * 10');
    const [before, after] = [[] as string[], [] as number[]];
    hooks.beforeSave = ({ name }) => before.push(name);
    hooks.afterCommit = async ({ name }) =>
      after.push(await db.value('MATCH (n:Item {name: $name}) RETURN n.n', { name }));
    const items = await Promise.all(await raiseAll(graph));
    expect(items.map(({ version }) => version)).toEqual(times(10, (i) => i * 10 + 1));
    expect([before.sort(), after.sort()]).toEqual([KEYS, raisedExcept()]);
  });

  it("move the graph's bookmarks, and are seen by the next read", async () => {
    let before: unknown;
    await Promise.all(await raiseAll(graph, { meanwhile: async () => (before = await graph.bookmarks()) }));
    expect(await graph.bookmarks()).not.toEqual(before);
    expect((await graph.session().loadMany(Item, KEYS)).map((item) => item!.n)).toEqual(raisedExcept());
  });

  it.each([
    [
      'a conflict',
      'ConflictError',
      { meanwhile: () => db.cypher("MATCH (n:Item {name: 'k3'}) SET n.version = 5") },
    ],
    ['a unique violation', 'UniqueViolationError', { edit: (item) => (item.code = 'c7') }],
    ['a bad value', 'ValidationError', { edit: (item) => (item.n = 0.5) }],
    [
      'a value that the server refuses',
      expect.stringMatching(/Error$/),
      { edit: (item) => (item.code = 'x'.repeat(20_000)) },
    ],
    [
      'a bad stored version',
      expect.stringMatching(/Error$/),
      { meanwhile: () => db.cypher("MATCH (n:Item {name: 'k3'}) SET n.version = date()") },
    ],
  ] as [string, string, Plan][])('do not share %s', async (_, error, plan) => {
    expect(await outcomes(await raiseAll(graph, plan))).toEqual(onlyFails(3, error));
    expect(await db.numbers()).toEqual(raisedExcept(3));
  });

  it('do not share the failure of a hook after the commit', async () => {
    hooks.afterCommit = ({ name }) => name === 'k3' && Promise.reject(new RangeError());
    expect(await outcomes(await raiseAll(graph))).toEqual(onlyFails(3, 'AfterCommitError'));
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('leave out one that is aborted before it is sent', async () => {
    const controller = new AbortController();
    hooks.beforeSave = ({ name }) => void (name === 'k3' && process.nextTick(() => controller.abort()));
    const results = await outcomes(await raiseAll(graph, { limits: { signal: controller.signal } }));
    expect(results).toEqual(onlyFails(3, expect.stringMatching(/^(Abort|CommitUnknown)Error$/)));
    const stored = await db.numbers();
    expect(stored.toSpliced(3, 1)).toEqual(raisedExcept().toSpliced(3, 1));
    expect([results[3], stored[3]]).not.toEqual(['AbortError', 103]);
  });

  it.each(['abort', 'time-out'])('do not share the %s of one that waits for a lock', async (limit) => {
    const controller = new AbortController();
    const lock = await db.lock('k3');
    const calls = await raiseAll(graph, {
      limits: limit === 'abort' ? { signal: controller.signal } : { timeout: 2000 },
    });
    const settled = outcomes(calls);
    await db.untilBlocked();
    controller.abort();
    const results = await settled;
    await lock.rollback();
    expect(results).toEqual(onlyFails(3, expect.stringMatching(/^(Abort|Timeout|CommitUnknown)Error$/)));
    await (await db.lock('k3')).rollback();
    const stored = await db.numbers();
    expect(stored.toSpliced(3, 1)).toEqual(raisedExcept().toSpliced(3, 1));
    expect(results[3] === 'CommitUnknownError' || stored[3] === 3).toBe(true);
  });

  it.each([0, 3, 9])('finish while item %i is locked, all but its own', async (index) => {
    const lock = await db.lock(KEYS[index]!);
    const calls = await raiseAll(graph);
    await Promise.all(calls.toSpliced(index, 1));
    expect(await db.numbers()).toEqual(raisedExcept(index));
    await lock.commit();
    expect((await calls[index]!).version).toBe(1);
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('have their statement planned by itself after it was given up, which may have interrupted the planner', async () => {
    const lock = await db.lock('k0');
    const calls = await raiseAll(graph);
    const explained = () => db.statements.filter(({ cypher }) => cypher.startsWith('EXPLAIN'));
    await until(() => explained().length > 0);
    await lock.commit();
    await Promise.all(calls);
    expect(explained().map(({ params }) => (params.rows as unknown[]).length)).toEqual([10]);
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it("finish although the lock's holder waits for one of them", async () => {
    const [locked, others] = [gate(), gate()];
    const holder = graph.transaction(async (session) => {
      await session.load(Item, 'k5', { lock: true });
      locked.open();
      await others.opened;
    });
    await locked.opened;
    const calls = await raiseAll(graph);
    await Promise.all([calls[0], calls[9]]).finally(others.open);
    await Promise.all([holder, ...calls]);
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it("finish although the lock's holder goes on to lock another of their nodes", async () => {
    const [locked, next] = [gate(), gate()];
    const holder = graph.retry(async (session) => {
      await session.load(Item, 'k5', { lock: true });
      locked.open();
      await next.opened;
      await session.load(Item, 'k0', { lock: true });
    });
    await locked.opened;
    const calls = await raiseAll(graph);
    await db.untilBlocked();
    next.open();
    await Promise.all([holder, ...calls]);
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('each go alone if the connection breaks before their commit', async () => {
    const meanwhile = () => void db.proxy.inject({ action: 'cut', on: 'statement', when: 'unanswered' });
    expect(await outcomes(await raiseAll(graph, { meanwhile }))).toEqual(times(10, () => 'ok'));
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('each go alone if their connection goes silent while it holds their locks', async () => {
    // A statement that is still being planned would be given up before it has any.
    await fewestTrips('all', raiseAll);
    await reset();
    const meanwhile = () => void db.proxy.inject({ action: 'stall', on: 'statement', when: 'unanswered' });
    expect(await outcomes(await raiseAll(graph, { meanwhile }))).toEqual(times(10, () => 'ok'));
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('are all unknown, and stored once, if the answer to their commit is lost', async () => {
    let results: string[] = [];
    void db.proxy.inject({ action: 'cut', on: 'commit', when: 'unanswered' });
    // A batch that is slow is given up before its commit.
    for (let run = 0; run < 20 && results.every((result) => result === 'ok'); run++) {
      await reset();
      results = await outcomes(await raiseAll(graph));
    }
    expect(results).toEqual(times(10, () => 'CommitUnknownError'));
    expect(await db.numbers()).toEqual(raisedExcept());
  });
});

describe("with batching: 'all'", () => {
  let graph: Graph;
  beforeEach(async () => {
    graph = await db.open({ batching: 'all' });
  });
  const saveApart = (entities: object[]) => outcomes(entities.map((entity) => graph.session().save(entity)));

  it('one of several saves of the same node wins, and the others are told what is stored', async () => {
    const copies = await Promise.all(times(5, () => graph.session().loadOrFail(Item, 'k0')));
    copies.forEach((item, i) => (item.n = i + 1));
    const results = await saveApart(copies);
    expect(results.toSorted()).toEqual([...times(4, () => 'ConflictError'), 'ok']);
    expect((await db.numbers())[0]).toBe(results.indexOf('ok') + 1);
    expect(copies.map(({ version }) => version)).toEqual(results.map((result) => Number(result === 'ok')));
  });

  it('one of several saves that take the same key, or the same unique value, wins', async () => {
    const sameKey = await saveApart(times(3, (n) => make(Item, { name: 'y', n })));
    const sameCode = await saveApart(times(3, (n) => make(Item, { name: `z${n}`, n, code: 'one' })));
    for (const results of [sameKey, sameCode])
      expect(results.filter((result) => result === 'ok')).toHaveLength(1);
    expect((await db.numbers()).slice(10)).toEqual([sameKey.indexOf('ok'), sameCode.indexOf('ok')]);
  });

  it('a save does not lose to one that is rolled back', async () => {
    const [doomed, sound] = await Promise.all(times(2, () => graph.session().loadOrFail(Item, 'k0')));
    doomed!.code = 'c7';
    sound!.n = 50;
    const [first, second] = await saveApart([doomed!, sound!]);
    expect([first === 'ok', second, (await db.numbers())[0]]).toEqual([false, 'ok', 50]);
  });

  it('creations, edits, deletions and saves of several statements each do their own work', async () => {
    const [edited, deleted, linked, stale] = await Promise.all(
      ['k6', 'k7', 'k8', 'k9'].map((key) =>
        graph.session().loadOrFail(Item, key, { include: { parts: true } }),
      ),
    );
    const seat = await graph.session().loadOrFail(Seat, { row: 'b', place: 1 });
    await db.cypher("MATCH (item:Item {name: 'k9'}) SET item.version = 1");
    edited!.n = 60;
    seat.guest = 'Ada';
    linked!.parts.push(make(Item, { name: 'x', n: 1 }));
    stale!.parts.push(make(Item, { name: 'y', n: 2 }));
    const results = await outcomes([
      ...[edited!, seat, linked!, stale!, make(Item, { name: 'z', n: 3 })].map((one) =>
        graph.session().save(one),
      ),
      graph.session().delete(deleted!),
    ]);
    expect(results).toEqual(['ok', 'ok', 'ok', 'ConflictError', 'ok', 'ok']);
    expect((await db.numbers()).slice(6)).toEqual([60, 8, 9, 1, 3]);
    expect(await db.value("MATCH (seat:Seat {row: 'b'}) RETURN seat.guest")).toBe('Ada');
  });

  it("each save keeps to its session's filters and database", async () => {
    const as = (id: string) => graph.session({ filters: { tenant: { id } } });
    const [us, them] = [as('us'), as('them')];
    const docs = await Promise.all([us.loadOrFail(Doc, 'ours'), them.loadOrFail(Doc, 'theirs')]);
    await db.cypher("MATCH (doc:Doc {name: 'theirs'}) SET doc.tenant = 'us'");
    for (const doc of docs) doc.text = 'edited';
    const results = await outcomes([
      us.flush(),
      them.flush(),
      graph.session({ database: 'absent' }).save(make(Item, { name: 'y', n: 1 })),
      graph.session().save(make(Item, { name: 'z', n: 2 })),
    ]);
    expect(results.map((result) => result === 'ok')).toEqual([true, false, false, true]);
    expect(await db.column('MATCH (doc:Doc) RETURN doc.text ORDER BY doc.name')).toEqual(['edited', null]);
    expect((await db.numbers()).slice(10)).toEqual([2]);
  });

  it('a save inside a transaction stays in it', async () => {
    const ready = barrier(2);
    const work = (name: string, n: number) =>
      graph.transaction(async (session) => {
        await ready();
        await session.save(make(Item, { name, n }));
        if (name === 'y') throw new RangeError();
      });
    expect(await outcomes([work('y', 1), work('z', 2)])).toEqual(['RangeError', 'ok']);
    expect((await db.numbers()).slice(10)).toEqual([2]);
  });

  it('only the call that lost is run again', async () => {
    const runs = KEYS.map(() => 0);
    const ready = barrier(KEYS.length);
    const work = (key: string, i: number) =>
      graph.retry(async (session) => {
        await raise(key)(session);
        if (++runs[i]! === 1 && i === 3)
          await db.cypher("MATCH (item:Item {name: 'k3'}) SET item.version = 1");
        await ready();
      });
    await Promise.all(KEYS.map(work));
    expect(runs).toEqual(KEYS.map((_, i) => (i === 3 ? 2 : 1)));
    expect(await db.numbers()).toEqual(raisedExcept());
  });

  it('keyed, serializable and plain calls on the same nodes lose no update', async () => {
    const keyed = await db.open({ batching: 'all', schema: 'update', receipts: { keepFor: 60_000 } });
    const kinds = (key: string) => [
      {},
      {},
      { isolation: 'serializable' as const },
      { idempotencyKey: key },
      { idempotencyKey: key },
    ];
    await Promise.all(KEYS.flatMap((key) => kinds(key).map((options) => keyed.retry(raise(key), options))));
    expect(await db.numbers()).toEqual(times(10, (i) => i + 400));
  });

  it('very many saves are split into several transactions', async () => {
    const stalled = db.proxy.inject({ action: 'stall', on: 'statement', when: 'unsent' });
    const before = db.statements.length;
    const saved = saveApart(times(1100, (n) => make(Item, { name: `many${n}`, n })));
    await stalled;
    db.proxy.resume();
    expect(new Set(await saved)).toEqual(new Set(['ok']));
    expect(await db.value('MATCH (item:Item) RETURN count(item)')).toBe(1110);
    const sizes = db.statements
      .slice(before)
      .map(({ params }) => JSON.stringify(params).split('"many').length - 1);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(1000);
  });

  it('closing the graph leaves no call of a batch waiting', async () => {
    const calls = outcomes([
      ...KEYS.map((key) => graph.session().load(Item, key)),
      ...times(5, (n) => graph.session().save(make(Item, { name: `z${n}`, n }))),
    ]);
    await graph.close();
    const saves = (await calls).slice(10);
    const stored = (await db.numbers()).slice(10);
    saves.forEach((result, n) => {
      expect(result === 'CommitUnknownError' || stored.includes(n) === (result === 'ok')).toBe(true);
    });
  });
});
