// What serializable transactions cost: on different nodes, on one contended class, and by the size of what was read.
import { connect, type Graph, type RetryOptions, type Session } from 'optigraph';
import { times } from './data';
import type { Database } from './database';
import type { Growth } from './growth';
import { type Run, timeInTurn } from './in-turn';
import { entities, Line, Person, Visit } from './model';
import { median } from './statistics';

const SERIALIZABLE = { isolation: 'serializable' } as const;
const WORKERS = 32;
const ROUNDS = 5;
const MOST_READ = 10_000;

function inWorkers(calls: number, call: (worker: number) => Promise<unknown>): Promise<unknown> {
  return Promise.all(
    times(WORKERS, async (worker) => {
      for (let i = 0; i < calls; i++) await call(worker);
    }),
  );
}

async function measureKeys(graph: Graph, scale: number): Promise<Growth[]> {
  const edit = (options: RetryOptions, worker: number): Promise<number> =>
    graph.retry(async (session) => ++(await session.loadOrFail(Person, `key${worker}`)).age, options);
  const levels = [{}, SERIALIZABLE];
  const calls = Math.ceil(1000 * scale);
  const alone = await timeInTurn(
    levels.map((level) => () => edit(level, 0)),
    calls,
    2 * calls,
  );
  const each = Math.ceil(20 * scale);
  const together = await timeInTurn(
    levels.map((level) => () => inWorkers(each, (worker) => edit(level, worker))),
    2 * ROUNDS + 1,
    ROUNDS,
  );
  return [
    {
      title: 'Load and edit by key in retry, default → serializable',
      unit: 'ms',
      base: alone[0]!,
      value: alone[1]!,
      goal: 1.3,
    },
    {
      title: `The same by ${WORKERS} workers on a node each, ${each * WORKERS} calls`,
      unit: 'ms',
      base: together[0]!,
      value: together[1]!,
      goal: 1.3,
    },
  ];
}

/** Each call counts the visits and adds the next, so any two that overlap conflict. */
async function measureContention(graph: Graph, database: Database, scale: number): Promise<Growth[]> {
  const each = Math.ceil(10 * scale);
  const calls = each * WORKERS;
  let mostAttempts = 1;
  const onRetry = (_: Error, attempt: number): void =>
    void (mostAttempts = Math.max(mostAttempts, attempt + 1));
  const addNext = async (session: Session): Promise<void> =>
    session.add(Object.assign(new Visit(), { karma: await session.count(Visit) }));
  const call = (): Promise<void> => graph.retry(addNext, { ...SERIALIZABLE, onRetry });
  const checked = (run: Run) => async (): Promise<void> => {
    await run();
    const distinct = await database.run(
      'MATCH (n:Visit) WITH n, n.karma AS seen DELETE n RETURN count(DISTINCT seen)',
    );
    if (distinct !== calls) throw new Error(`${calls} calls saw ${distinct} different counts.`);
  };
  const [alone, together] = await timeInTurn(
    [
      checked(async () => {
        for (let i = 0; i < calls; i++) await call();
      }),
      checked(() => inWorkers(each, call)),
    ],
    ROUNDS,
    1,
  );
  return [
    {
      title: `Count a class and add to it, serializable, 1 → ${WORKERS} workers`,
      unit: 'calls/s',
      base: (1000 * calls) / alone!,
      value: (1000 * calls) / together!,
    },
    {
      title: 'The same: the most attempts of any call',
      unit: 'attempts',
      base: 1,
      value: mostAttempts,
      goal: 3,
    },
  ];
}

/** The time from the end of the work to the end of the call, which is that of the locks, the checks and the commit. */
async function measureChecking(graph: Graph, database: Database, most: number): Promise<Growth[]> {
  await database.delete('Line');
  await database.create('Line', most);
  const ways = {
    'one query': (session: Session, size: number) =>
      session.find(Line, { where: { id: { $in: times(size, (i) => `key${i}`) } } }),
    'a load each': (session: Session, size: number) =>
      Promise.all(times(size, (i) => session.loadOrFail(Line, `key${i}`))),
  };
  const growths: Growth[] = [];
  for (const [way, read] of Object.entries(ways)) {
    const sizes = [most / 10, most];
    const samples = sizes.map((): number[] => []);
    for (let round = 0; round < 3; round++) {
      for (const [i, size] of sizes.entries()) {
        const ended = await graph.transaction(async (session) => {
          if ((await read(session, size)).length !== size) throw new Error(`Did not read ${size} entities.`);
          return performance.now();
        }, SERIALIZABLE);
        samples[i]!.push(performance.now() - ended);
      }
    }
    const [base, value] = samples.map(median) as [number, number];
    const title = `Checking ${sizes.map((size) => size.toLocaleString('en')).join(' → ')} entities that were read with ${way}`;
    growths.push({ title, unit: 'ms', base, value, goal: 12 });
  }
  await database.delete('Line');
  return growths;
}

/** `scale` is 1 for a full run. */
export async function measureIsolation(database: Database, scale: number): Promise<Growth[]> {
  await using graph = await connect({ ...database.server, entities, telemetry: false });
  await database.delete('Visit');
  return [
    ...(await measureKeys(graph, scale)),
    ...(await measureContention(graph, database, scale)),
    ...(await measureChecking(graph, database, 10 * Math.ceil((MOST_READ * Math.min(scale, 1)) / 10))),
  ];
}
