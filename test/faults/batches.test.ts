import { CommitUnknownError, type Graph, OptigraphError, type RetryOptions } from 'optigraph';
import { times } from '../support/database';
import { fillPool } from './pool';
import { Account, useProxy } from './setup';

const net = useProxy();
const POOL = 4;

type Way = (graph: Graph, name: string) => Promise<unknown>;

const retry =
  (options: (name: string) => RetryOptions = () => ({})): Way =>
  (graph, name) =>
    graph.retry(async (session) => void (await session.loadOrFail(Account, name)).balance++, options(name));

const save: Way = async (graph, name) => {
  const account = await graph.session().loadOrFail(Account, name);
  account.balance++;
  await graph.session().save(account);
};

/** Each adds 1 to an account of its own. */
const BATCHED: Way[] = [save, save, save, retry(), retry(), retry()];
const KEYED = retry((name) => ({ idempotencyKey: name }));
const BESIDE: Way[] = [KEYED, retry(() => ({ isolation: 'serializable' }))];

describe.each([
  ['alone', BATCHED],
  ['beside keyed and serializable work', [...BATCHED, ...BESIDE]],
])('batched calls, %s,', (_, ways) => {
  it.each(['cut', 'reset', 'stall', 'late'] as const)(
    'each tell the truth and leak no connection, whenever a %s strikes',
    async (action) => {
      const graph = await net.connect({
        batching: 'all',
        schema: 'update',
        receipts: { keepFor: 600_000 },
        driverConfig: { maxConnectionPoolSize: POOL },
      });
      let rounds = 0;

      async function round() {
        const names = times(ways.length, (i) => `${rounds}-${i}`);
        rounds++;
        await net.db.cypher('UNWIND $names AS name CREATE (:Account {name: name, version: 0, balance: 0})', {
          names,
        });
        const ends = await Promise.allSettled(ways.map((way, i) => way(graph, names[i]!)));
        await net.idle();
        const balances = await net.db.column(
          'UNWIND $names AS name MATCH (n:Account {name: name}) RETURN n.balance',
          { names },
        );
        ends.forEach((end, i) => {
          if (end.status === 'fulfilled') return expect(balances[i]).toBe(1);
          expect(ways[i]).not.toBe(KEYED);
          expect(end.reason).toBeInstanceOf(OptigraphError);
          expect(balances[i]).toBeLessThanOrEqual(end.reason instanceof CommitUnknownError ? 1 : 0);
        });
      }

      for (const on of ['statement', 'commit', 'read'] as const) {
        for (const when of action === 'late'
          ? (['unsent'] as const)
          : (['unsent', 'sent', 'unanswered', 'answered'] as const)) {
          let struck = false;
          // Long enough for a batch to be given up.
          void net.proxy.inject({ action, on, when, ms: 350 }).then(() => (struck = true));
          // A batch that is slow for another reason has no commit.
          for (let tries = 0; tries < 20 && !struck; tries++) await round();
          expect({ on, when, struck }).toEqual({ on, when, struck: true });
        }
      }
      await fillPool(graph, POOL);
    },
  );
});
