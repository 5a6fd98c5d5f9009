// What an idempotency key costs, and whether that grows with the number of receipts.
import { randomUUID } from 'node:crypto';
import { connect, type Graph, type Session } from 'optigraph';
import { times } from './data';
import type { Database } from './database';
import { count, type Growth } from './growth';
import { entities, Person } from './model';
import { median } from './statistics';

const ROUNDS = 3;
const MOST_CALLS = 500;

type Samples = Record<'plain' | 'keyed' | 'repeat', number[]>;

/** Times the three kinds of call in turn, so that all meet the same machine. */
async function sample(graph: Graph, calls: number, samples: Samples): Promise<void> {
  for (const key of times(calls, (i) => `key${i}`)) {
    const edit = async (session: Session): Promise<number> => ++(await session.loadOrFail(Person, key)).age;
    const keyed = { idempotencyKey: randomUUID() };
    const results: number[] = [];
    for (const kind of ['plain', 'keyed', 'repeat'] as const) {
      const started = performance.now();
      results.push(await graph.retry(edit, kind === 'plain' ? {} : keyed));
      samples[kind].push(performance.now() - started);
    }
    if (results[1] !== results[0]! + 1 || results[2] !== results[1])
      throw new Error(`Wrong results: ${results}.`);
  }
}

function addReceipts(database: Database, more: number): Promise<unknown> {
  return database.run(`UNWIND range(1, ${more}) AS i CALL (i) {
    CREATE (:OptigraphReceipt {key: randomUUID(), commit: randomUUID(), filters: 'f', result: '1', expiresAt: datetime() + duration('PT1H')})
  } IN TRANSACTIONS OF 20000 ROWS`);
}

/** Measures beside a tenth of `size` receipts, and beside all of them. */
export async function measureReceipts(database: Database, size: number): Promise<Growth[]> {
  await using graph = await connect({
    ...database.server,
    entities,
    receipts: { keepFor: 3600_000 },
    telemetry: false,
  });
  const calls = Math.min(MOST_CALLS, Math.ceil(size / 100));
  const [warmUp, few, many] = times(3, (): Samples => ({ plain: [], keyed: [], repeat: [] })) as [
    Samples,
    Samples,
    Samples,
  ];
  for (let round = 0; round < 2 * ROUNDS; round++) await sample(graph, calls, warmUp);
  for (let round = 0; round < ROUNDS; round++) {
    await database.delete('OptigraphReceipt');
    await addReceipts(database, size / 10);
    await sample(graph, calls, few);
    await addReceipts(database, size - size / 10);
    await sample(graph, calls, many);
  }
  await database.delete('OptigraphReceipt');
  const growth = (title: string, base: number[], value: number[], goal: number): Growth => ({
    title,
    unit: 'ms',
    base: median(base),
    value: median(value),
    goal,
  });
  const tenfold = `${count(size / 10)} → ${count(size)} receipts`;
  return [
    growth('Load, edit and save in retry, without → with an idempotency key', few.plain, few.keyed, 3),
    growth('The same without a key → a repeat of a key', few.plain, few.repeat, 1.2),
    growth(`A keyed call, ${tenfold}`, few.keyed, many.keyed, 1.2),
    growth(`A repeat, ${tenfold}`, few.repeat, many.repeat, 1.2),
  ];
}
