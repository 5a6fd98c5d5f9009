// What sessions keep alive, and what a call costs in a large one.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Graph, Session } from 'optigraph';
import { times, valuesOf } from './data';
import { Person, Visit } from './model';
import { count, type Growth, heap } from './growth';
import { median } from './statistics';

const DROPPED = 1000;
const [FEW, MANY] = [100, 10_000];
const [ROUNDS, WARM_UPS] = [7, 2];

/** How many of the objects survive a garbage collection once the application holds only `kept` of them. */
async function survivors(how: string, get: () => Promise<object[]>, kept = 0): Promise<Growth> {
  const held: object[] = [];
  const references = await get().then((objects) => {
    held.push(...objects.slice(0, kept));
    return objects.slice(kept).map((object) => new WeakRef(object));
  });
  if (references.length !== DROPPED) throw new Error(`Got ${references.length} of ${DROPPED} objects.`);
  // A WeakRef holds its target until the turn ends, and finalizers run in a turn of their own.
  for (let round = 0; round < 3; round++) {
    await nextTurn();
    heap();
  }
  const alive = references.filter((reference) => reference.deref()).length;
  held.length = 0;
  return {
    title: `Objects dropped → still alive, ${how}`,
    unit: 'objects',
    base: DROPPED,
    value: alive,
    goal: 0,
  };
}

/** The graph and its repositories live on throughout, as they do in a service. */
export async function droppedObjects(graph: Graph): Promise<Growth[]> {
  const [people, visits] = [graph.repository(Person), graph.repository(Visit)];
  const some = { limit: DROPPED };
  const edited = (found: Person[]): Person[] => {
    for (const person of found) person.age += 1;
    return found;
  };
  const created = async (): Promise<Visit[]> => {
    const fresh = times(DROPPED, (i) => Object.assign(new Visit(), valuesOf(i)));
    await visits.save(fresh);
    return fresh;
  };
  const oneMore = { limit: DROPPED + 1 };
  return [
    await survivors('found by a repository', () => people.find(some)),
    await survivors('created by a repository', created),
    await survivors('found by a session', () => graph.session().find(Person, some)),
    await survivors('edited in a transaction', () =>
      graph.transaction(async (session) => edited(await session.find(Person, some))),
    ),
    await survivors('edited through a repository in retry', () =>
      graph.retry(async () => edited(await people.find(some))),
    ),
    await survivors('beside one kept from a repository', () => people.find(oneMore), 1),
    await survivors(
      'beside one kept from a transaction',
      () => graph.transaction((session) => session.find(Person, oneMore)),
      1,
    ),
  ];
}

type Touch = (session: Session, person: Person) => unknown;

/** The median time of a nested call, in a transaction that tracks so many entities. It loads nothing: a round trip would hide the rest. */
function nestedCall(graph: Graph, tracked: number, touch: Touch): Promise<number> {
  return graph.transaction(async (outer) => {
    const people = await outer.find(Person, { limit: tracked });
    if (people.length !== tracked) throw new Error(`Found ${people.length} of ${tracked}.`);
    const samples: number[] = [];
    for (const person of people.slice(0, FEW)) {
      const started = performance.now();
      await graph.transaction(async (session) => touch(session, person));
      samples.push(performance.now() - started);
    }
    return median(samples);
  });
}

export async function nestedCalls(graph: Graph): Promise<Growth[]> {
  const touches: Record<string, Touch> = {
    edits: (_, person) => (person.age += 1),
    saves: (session, person) => ((person.age += 1), session.save(person)),
  };
  const growths: Growth[] = [];
  for (const [verb, touch] of Object.entries(touches)) {
    const [few, many]: [number[], number[]] = [[], []];
    for (let round = 0; round < WARM_UPS + ROUNDS; round++) {
      few.push(await nestedCall(graph, FEW, touch));
      many.push(await nestedCall(graph, MANY, touch));
    }
    growths.push({
      title: `A nested transaction that ${verb} one entity, ${count(FEW)} → ${count(MANY)} tracked`,
      unit: 'µs',
      base: 1000 * median(few.slice(WARM_UPS)),
      value: 1000 * median(many.slice(WARM_UPS)),
      goal: 2,
    });
  }
  return growths;
}
