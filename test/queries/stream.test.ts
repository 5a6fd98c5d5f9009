import { setTimeout as sleep } from 'node:timers/promises';
import { AbortError, TimeoutError } from 'optigraph';
import { failure, useDatabase } from '../support/database';
import { entities, Person } from './model';

const db = useDatabase(entities);
// More than a transaction fetches at once.
const SIZE = 12_000;
const SLOW = 'UNWIND range(1, 2000000000) AS i WITH i WHERE i < 0 RETURN count(i)';

beforeEach(() =>
  db.cypher(
    `CREATE (acme:Company {name: 'Acme'}) WITH acme UNWIND range(1, ${SIZE}) AS i
     CREATE (:Person {name: 'p' + i, version: 0, karma: i})-[:WORKS_AT]->(acme)`,
  ),
);

const running = (text: string) =>
  db.value(
    "SHOW TRANSACTIONS YIELD currentQuery AS q WHERE q CONTAINS $text AND NOT q STARTS WITH 'SHOW' RETURN count(*)",
    { text },
  );

async function untilStopped(text: string) {
  while ((await running(text)) > 0) await sleep(20);
}

it.each([undefined, { employer: true as const }])(
  'yields every match in order, including %j',
  async (include) => {
    let expected = 10;
    const options = { where: { karma: { $gte: 10 } }, orderBy: { karma: 'asc' as const }, include };
    for await (const person of db.graph.session().stream(Person, options)) {
      if (person.karma !== expected++ || Boolean(person.employer) !== Boolean(include))
        throw new Error(person.name);
    }
    expect(expected).toBe(SIZE + 1);
  },
);

it('leaves the rest on the server until it is asked for, and frees its connection when the loop breaks', async () => {
  const graph = await db.connect({
    driverConfig: { maxConnectionPoolSize: 1, connectionAcquisitionTimeout: 20_000 },
  });
  for (let round = 0; round < 3; round++) {
    for await (const _ of graph.session().stream(Person)) {
      await sleep(200);
      expect(await running(':Person')).toBe(1);
      break;
    }
    await untilStopped(':Person');
  }
  expect(await graph.session().count(Person)).toBe(SIZE);
});

it('keeps only what was edited, and the loop can use the session', async () => {
  let first: Person | undefined;
  await db.graph.transaction(async (session) => {
    for await (const person of session.stream(Person, { orderBy: { karma: 'asc' } })) {
      first ??= person;
      if (person.karma! % 1000 === 0) person.bio = 'flushed';
      if (person.karma === 1500) await session.save(Object.assign(person, { bio: 'saved' }));
    }
    expect(await session.load(Person, 'p1')).not.toBe(first);
  });
  expect(await db.value('MATCH (n:Person {version: 1}) RETURN count(n.bio)')).toBe(13);
});

it('lets a transaction go on after a break', async () => {
  await db.graph.transaction(async (session) => {
    for await (const person of session.stream(Person)) {
      person.bio = 'first';
      break;
    }
  });
  expect(await db.value('MATCH (n:Person) RETURN count(n.bio)')).toBe(1);
});

it('ends a stream when its signal is aborted', async () => {
  const controller = new AbortController();
  const loop = async () => {
    for await (const _ of db.graph.session().stream(Person, { signal: controller.signal }))
      controller.abort();
  };
  expect(await failure(loop())).toBeInstanceOf(AbortError);
  await untilStopped(':Person');
});

it('stops a slow read on the server too, and the session goes on', async () => {
  const session = db.graph.session();
  expect(await failure(session.query(SLOW, {}, { timeout: 300, readOnly: true }))).toBeInstanceOf(
    TimeoutError,
  );
  const signal = AbortSignal.timeout(300);
  expect(await failure(session.query(SLOW, {}, { signal, readOnly: true }))).toBeInstanceOf(AbortError);
  await untilStopped('2000000000');
  expect(await session.exists(Person)).toBe(true);
});
