import { QueryError, RetryOnConflict, type Session, TimeoutError } from 'optigraph';
import { failure, make } from '../support/database';
import { Account, entities, Note, SEED } from './model';
import { gate, UNLESS_IT_HANGS, useSeeded } from './support';

const db = useSeeded(entities, SEED);
const independent = { independent: true };

type Work = (session: Session) => unknown;

class Service {
  @RetryOnConflict({ graph: () => db.graph, independent: true })
  async run(work: Work) {
    await work(db.graph.currentSession()!);
  }
}

const forms: [string, (work: Work) => Promise<unknown>][] = [
  ['transaction', (work) => db.graph.transaction(work, independent)],
  ['retry', (work) => db.graph.retry(work, independent)],
  ['@RetryOnConflict method', (work) => new Service().run(work)],
];

describe.each(forms)('an independent %s', (_, apart) => {
  it('commits though the transaction around it fails', async () => {
    await failure(
      db.graph.transaction(async (session) => {
        await session.increment(Account, 'a', 'n');
        await apart((own) => own.add(make(Note)));
        throw new Error('no');
      }),
    );
    expect([await db.count('Note'), (await db.stored('a')).n]).toEqual([1, 100]);
  });

  it('fails without ending the transaction around it', async () => {
    await db.graph.transaction(async (session) => {
      await session.increment(Account, 'a', 'n');
      await failure(apart((own) => own.save(make(Note)).then(() => Promise.reject(new Error('no')))));
    });
    expect([await db.count('Note'), (await db.stored('a')).n]).toEqual([0, 101]);
  });

  it('has a session of its own, which repositories and nested calls join', async () => {
    await db.graph.transaction(async (outer) => {
      const a = await outer.save(Object.assign(await outer.loadOrFail(Account, 'a'), { n: 90 }));
      await apart(async (own) => {
        const seen = await db.graph.repository(Account).loadOrFail('a');
        expect([own === outer, seen === a, seen.n]).toEqual([false, false, 100]);
        expect(await db.graph.transaction((nested) => nested === own)).toBe(true);
      });
      expect(db.graph.currentSession()).toBe(outer);
    });
  });

  it(
    'is not waited for, and may outlive a failed transaction',
    async () => {
      const ended = gate();
      const background: Promise<unknown>[] = [];
      const start = () => void background.push(apart((own) => ended.opened.then(() => own.add(make(Note)))));
      await db.graph.transaction(start);
      await failure(
        db.graph.transaction(() => {
          start();
          background.push(ended.opened.then(() => apart((own) => own.add(make(Note)))));
          throw new Error('no');
        }),
      );
      ended.open();
      await Promise.all(background);
      expect(await db.count('Note')).toBe(3);
    },
    UNLESS_IT_HANGS,
  );

  it('is an ordinary one outside a transaction', async () => {
    await apart((own) => own.add(make(Note)));
    expect(await db.count('Note')).toBe(1);
  });
});

it('reruns an independent retry by itself', async () => {
  const attempts = { outer: 0, inner: 0 };
  await db.graph.retry(async () => {
    attempts.outer++;
    await db.graph.retry(async (session) => {
      const a = await session.loadOrFail(Account, 'a');
      if (++attempts.inner === 1) await db.rivalSets('a', { n: 150 });
      a.n -= 10;
    }, independent);
  });
  expect([attempts, (await db.stored('a')).n]).toEqual([{ outer: 1, inner: 2 }, 140]);
});

it('does not write the pending edits of an enclosing object that it links to', async () => {
  await failure(
    db.graph.transaction(async (session) => {
      const a = await session.loadOrFail(Account, 'a');
      a.n = 90;
      await db.graph.transaction((own) => own.add(make(Note, { about: a })), independent);
      throw new Error('no');
    }),
  );
  expect([await db.count('Note'), (await db.stored('a')).n]).toEqual([1, 100]);
});

it(
  'refuses an object that the enclosing transaction has written',
  async () => {
    await db.graph.transaction(async (session) => {
      const a = await session.save(Object.assign(await session.loadOrFail(Account, 'a'), { n: 90 }));
      a.nick = 'Later';
      expect(await failure(db.graph.transaction((own) => own.save(a), independent))).toBeInstanceOf(
        QueryError,
      );
    });
    expect(await db.stored('a')).toMatchObject({ n: 90, nick: 'Later' });
  },
  UNLESS_IT_HANGS,
);

it(
  'ends at its timeout when it waits for a lock of the enclosing transaction',
  async () => {
    await db.graph.transaction(async (session) => {
      await session.increment(Account, 'a', 'n');
      const blocked = db.graph.transaction((own) => own.increment(Account, 'a', 'n'), {
        ...independent,
        timeout: 200,
      });
      expect(await failure(blocked)).toBeInstanceOf(TimeoutError);
    });
    expect((await db.stored('a')).n).toBe(101);
  },
  UNLESS_IT_HANGS,
);

it('joins with independent: false', async () => {
  const joined = await db.graph.transaction((outer) =>
    db.graph.transaction((inner) => inner === outer, { independent: false }),
  );
  expect(joined).toBe(true);
});

it('refuses a value that is no boolean', async () => {
  const error = await failure(db.graph.transaction(() => undefined, { independent: 'yes' as never }));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toContain('independent');
});
