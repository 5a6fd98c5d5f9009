import {
  AbortError,
  ConflictError,
  NotFoundError,
  QueryError,
  RetryOnConflict,
  type Session,
  TimeoutError,
} from 'optigraph';
import { failure, make } from '../support/database';
import { Account, entities, Note, Player, SEED, Team } from './model';
import { drain, gate, UNLESS_IT_HANGS, useSeeded } from './support';

const db = useSeeded(entities, SEED);
const swallow = () => undefined;
const everything = () => db.cypher('MATCH (n) RETURN properties(n), COUNT { (n)--() } ORDER BY n.name');

type Work = (session: Session) => Promise<unknown>;

class Service {
  @RetryOnConflict({ graph: () => db.graph })
  async run(work: Work) {
    await work(db.graph.currentSession()!);
  }
}

const nestings: [string, (work: Work) => Promise<unknown>][] = [
  ['transaction', (work) => db.graph.transaction(work)],
  ['retry', (work) => db.graph.retry(work)],
  ['@RetryOnConflict method', (work) => new Service().run(work)],
];

const changes: [string, (session: Session, outer: Account) => unknown][] = [
  ['edited what it loaded', async (s) => ((await s.loadOrFail(Account, 'b')).n -= 10)],
  ['edited what the outer work loaded', (_, a) => (a.n -= 10)],
  ['edited a field that was already edited', (_, a) => (a.nick = 'Inner')],
  ['edited a map', (_, a) => (a.extras!.colour = 'blue')],
  ['edited a collection', (_, a) => a.friends!.pop()],
  ['saved', async (s) => s.save(Object.assign(await s.loadOrFail(Account, 'b'), { n: 90 }))],
  ['added', (s) => s.add(make(Note))],
  ['removed', (s, a) => s.remove(a)],
  ['linked', (s) => s.link(s.reference(Team, 'B'), 'players', s.reference(Player, 'r'))],
  ['incremented', (s) => s.increment(Account, 'b', 'n', -10)],
  ['ran an updateWhere', (s) => s.updateWhere(Account, { where: { name: 'b' }, set: { n: 0 } })],
  ['ran a deleteWhere', (s) => s.deleteWhere(Account, { where: { name: 'b' } })],
  ['wrote with a raw query', (s) => s.query("MATCH (n {name: 'b'}) SET n.n = 0")],
];

it.each(changes)('commits nothing after a nested call %s and threw', async (_, change) => {
  const before = await everything();
  const cause = new Error('half');
  const error = await failure(
    db.graph.retry(async (session) => {
      const a = await session.loadOrFail(Account, 'a', { include: { friends: true } });
      a.nick = 'Outer';
      await db.graph
        .transaction(async (inner) => {
          await change(inner, a);
          throw cause;
        })
        .catch(swallow);
    }),
  );
  expect(error).toBeInstanceOf(QueryError);
  expect(error.cause).toBe(cause);
  expect(await everything()).toEqual(before);
});

describe.each(nestings)('a nested %s', (_, nested) => {
  it('that debits and throws is not committed by work that catches the error', async () => {
    const transfer = async (session: Session) => {
      (await session.loadOrFail(Account, 'a')).n -= 10;
      (await session.loadOrFail(Account, 'nobody')).n += 10;
    };
    const error = await failure(db.graph.transaction(() => nested(transfer).catch(swallow)));
    expect(error.cause).toBeInstanceOf(NotFoundError);
    expect((await db.stored('a')).n).toBe(100);
  });

  it('that throws before it changes anything can be caught', async () => {
    await db.graph.transaction(async (session) => {
      const a = await session.loadOrFail(Account, 'a');
      a.n = 90;
      session.add(make(Note));
      await nested(async (inner) => {
        await inner.load(Account, 'a', { include: { friends: true } });
        await inner.load(Account, 'b', { lock: true });
        await inner.query('MATCH (n:Team) RETURN n', {}, { readOnly: true });
        await inner.loadOrFail(Account, 'nobody');
      }).catch(swallow);
      a.nick = 'After';
    });
    expect(await db.stored('a')).toMatchObject({ n: 90, nick: 'After' });
    expect(await db.count('Note')).toBe(1);
  });
});

it('reruns the outer work when it swallowed the conflict of a nested call', async () => {
  let attempts = 0;
  await db.graph.retry(async () => {
    await db.graph
      .transaction(async (session) => {
        await session.increment(Account, 'b', 'n', 10);
        const a = await session.loadOrFail(Account, 'a');
        if (++attempts === 1) await db.rivalSets('a', { n: 150 });
        a.n -= 10;
        await session.flush();
      })
      .catch((error: unknown) => expect(error).toBeInstanceOf(ConflictError));
  });
  expect([attempts, (await db.stored('a')).n, (await db.stored('b')).n]).toEqual([2, 140, 110]);
});

describe('a signal that has fired ends the transaction', () => {
  const signal = AbortSignal.abort();
  const calls: [string, Work][] = [
    ['a load', (s) => s.load(Account, 'b', { signal })],
    ['a count through a repository', () => db.graph.repository(Account).count({ signal })],
    ['a save', (s) => s.save(make(Note), { signal })],
    ['a flush', (s) => s.flush({ signal })],
    ['an increment', (s) => s.increment(Account, 'b', 'n', 1, { signal })],
    ['a raw query', (s) => s.query('RETURN 1', {}, { signal })],
    ['a stream', (s) => drain(s.stream(Account, { signal }))],
    ['a nested transaction', () => db.graph.transaction(swallow, { signal })],
    ['a nested retry', () => db.graph.retry(swallow, { signal })],
  ];

  it.each(calls)('when the work swallows the error of %s', async (_, call) => {
    const error = await failure(
      db.graph.retry(async (session) => {
        (await session.loadOrFail(Account, 'a')).n = 90;
        await call(session).catch(swallow);
      }),
    );
    expect(error).toBeInstanceOf(AbortError);
    expect((await db.stored('a')).n).toBe(100);
  });
});

it('ends the transaction when the signal of a nested one fires while its work waits', async () => {
  const controller = new AbortController();
  const error = await failure(
    db.graph.transaction(async (session) => {
      await session.increment(Account, 'a', 'n');
      const work = async () => {
        controller.abort();
        await session.count(Account);
      };
      await db.graph.transaction(work, { signal: controller.signal }).catch(swallow);
    }),
  );
  expect(error).toBeInstanceOf(AbortError);
  expect((await db.stored('a')).n).toBe(100);
});

it('ignores the signal of a nested transaction that has returned', async () => {
  const controller = new AbortController();
  await db.graph.transaction(async (session) => {
    await db.graph.transaction(() => session.increment(Account, 'a', 'n'), { signal: controller.signal });
    controller.abort();
    await session.increment(Account, 'a', 'n');
  });
  expect((await db.stored('a')).n).toBe(102);
});

it(
  'ends the transaction at the timeout of a nested one',
  async () => {
    const error = await failure(
      db.graph.transaction(
        async (session) => {
          await session.increment(Account, 'a', 'n');
          await db.graph.transaction(() => gate().opened, { timeout: 50 }).catch(swallow);
        },
        { timeout: 2 * UNLESS_IT_HANGS },
      ),
    );
    expect(error).toBeInstanceOf(TimeoutError);
    expect((await db.stored('a')).n).toBe(100);
  },
  UNLESS_IT_HANGS,
);

describe('work that outlives a failed transaction', () => {
  const calls: [string, Work][] = [
    ['its session', (s) => s.increment(Account, 'a', 'n')],
    ['a repository', () => db.graph.repository(Account).increment('a', 'n')],
    ['retry', () => db.graph.retry(async (s) => (await s.loadOrFail(Account, 'a')).n++)],
    ['a transaction that only adds', () => db.graph.transaction((s) => s.add(make(Note)))],
  ];

  it.each(calls)('is told about independent when it uses %s', async (_, call) => {
    const failed = gate();
    let late!: Promise<unknown>;
    await failure(
      db.graph.transaction((session) => {
        late = failed.opened.then(() => call(session));
        throw new Error('no');
      }),
    );
    failed.open();
    const error = await failure(late);
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toContain('independent');
    expect([(await db.stored('a')).n, await db.count('Note')]).toEqual([100, 0]);
  });

  it(
    'does not resolve when it had joined and only edits afterwards',
    async () => {
      const [loaded, failed] = [gate(), gate()];
      let late!: Promise<unknown>;
      const outer = db.graph.transaction(async () => {
        late = db.graph.retry(async (session) => {
          const a = await session.loadOrFail(Account, 'a');
          loaded.open();
          await failed.opened;
          a.n++;
        });
        await loaded.opened;
        throw new Error('no');
      });
      await failure(outer);
      failed.open();
      expect((await failure(late)).message).toContain('independent');
    },
    UNLESS_IT_HANGS,
  );
});
