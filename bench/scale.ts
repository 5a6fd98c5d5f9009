import { connect, type Graph, type Session } from 'optigraph';
import { times, valuesOf } from './data';
import type { Database } from './database';
import { count, type Growth, heap } from './growth';
import { entities, Person, Stop, Visit } from './model';
import { droppedObjects, nestedCalls } from './sessions';
import { median } from './statistics';

/** How many entities the large measurements have. The small ones have a tenth, and the stream ten times as many. */
export const FULL_SIZE = 100_000;
const MB = 2 ** 20;

/** The time that the work takes, and the heap that its result keeps alive. */
async function cost(work: () => Promise<unknown>): Promise<{ ms: number; bytes: number }> {
  const before = heap();
  const started = performance.now();
  const kept = [await work()];
  const ms = performance.now() - started;
  const bytes = heap() - before;
  kept.pop();
  return { ms, bytes };
}

async function tenfold(
  title: string,
  size: number,
  measure: (size: number) => ReturnType<typeof cost>,
): Promise<Growth[]> {
  for (let warmUp = 0; warmUp < 3; warmUp++) await measure(size / 10);
  const [small, large] = [[], []] as Awaited<ReturnType<typeof cost>>[][];
  for (let round = 0; round < 3; round++) {
    small!.push(await measure(size / 10));
    large!.push(await measure(size));
  }
  const growth = (
    what: string,
    unit: string,
    of: (one: { ms: number; bytes: number }) => number,
  ): Growth => ({
    title: `${title}, ${count(size / 10)} → ${count(size)}: ${what}`,
    unit,
    base: median(small!.map(of)),
    value: median(large!.map(of)),
    goal: 12,
  });
  return [growth('time', 'ms', ({ ms }) => ms), growth('heap', 'MB', ({ bytes }) => bytes / MB)];
}

async function saveRing(graph: Graph, size: number): Promise<Session> {
  const stops = times(size, (i) => Object.assign(new Stop(), valuesOf(i)));
  stops.forEach((stop, i) => (stop.next = stops[(i + 1) % size]!));
  const session = graph.session();
  await session.save(stops);
  return session;
}

async function tracking(graph: Graph, limit: number): Promise<Session> {
  const session = graph.session();
  const found = await session.find(Visit, { limit });
  if (found.length !== limit) throw new Error(`Found ${found.length} of ${limit}.`);
  return session;
}

async function heapPerEntity(graph: Graph, size: number): Promise<Growth> {
  // The copies hold the very strings that the driver made, and nothing else survives.
  const plain = await cost(async () =>
    (await graph.session().find(Visit, { limit: size })).map(
      ({ id, version, name, email, city, age, karma, score, active }) => ({
        id,
        version,
        name,
        email,
        city,
        age,
        karma,
        score,
        active,
      }),
    ),
  );
  const tracked = await cost(() => tracking(graph, size));
  const [base, value] = [plain.bytes / size, tracked.bytes / size];
  return { title: 'Heap per object, plain → tracked', unit: 'bytes', base, value, goal: 2.5 };
}

async function saveBesideOthers(graph: Graph, size: number): Promise<Growth> {
  const sessions = [graph.session(), await tracking(graph, size)];
  const people = await Promise.all(sessions.map((session, i) => session.loadOrFail(Person, `key${i}`)));
  const samples: number[][] = [[], []];
  for (let i = 0; i < 4000; i++) {
    const person = people[i % 2]!;
    const started = performance.now();
    person.age += 1;
    await sessions[i % 2]!.save(person);
    if (i >= 2000) samples[i % 2]!.push(performance.now() - started);
  }
  const [base, value] = samples.map(median) as [number, number];
  return {
    title: `Save one entity, alone → beside ${count(size)} others`,
    unit: 'ms',
    base,
    value,
    goal: 1.2,
  };
}

async function streamAll(graph: Graph, size: number): Promise<Growth> {
  const heaps: number[] = [];
  let seen = 0;
  for await (const _ of graph.session().stream(Visit)) if (++seen % size === 0) heaps.push(heap() / MB);
  if (seen !== 10 * size) throw new Error(`Streamed ${seen} of ${10 * size}.`);
  return {
    title: `Process heap in a stream, at ${count(size)} → most up to ${count(10 * size)}`,
    unit: 'MB',
    base: heaps[0]!,
    value: Math.max(...heaps),
    goal: 1.1,
  };
}

/** How Optigraph's own costs grow. */
export async function measureScale(database: Database, size: number): Promise<Growth[]> {
  await using graph = await connect({ ...database.server, entities, schema: 'none', telemetry: false });
  const saving = await tenfold('Save nodes with a link each', size, async (nodes) => {
    const spent = await cost(() => saveRing(graph, nodes));
    if ((await database.run('MATCH (:Stop)-[r]->() RETURN count(r)')) !== nodes)
      throw new Error('Links are missing.');
    await database.delete('Stop');
    return spent;
  });
  await database.delete('Visit');
  await database.create('Visit', 10 * size);
  const finding = await tenfold('Find nodes', size, (nodes) => cost(() => tracking(graph, nodes)));
  return [
    ...saving,
    ...finding,
    await heapPerEntity(graph, size),
    await saveBesideOthers(graph, size),
    await streamAll(graph, size),
    ...(await nestedCalls(graph)),
    ...(await droppedObjects(graph)),
  ];
}
