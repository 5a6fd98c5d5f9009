import type { Class, ConnectOptions } from 'optigraph';
import { useDatabase } from '../support/database';

/** The limit of a test that would hang if its rule were broken. */
export const UNLESS_IT_HANGS = 30_000;

/** A database that each test finds with `seed` in it. Its nodes are told apart by `name`. */
export function useSeeded(entities: Class[], seed: string, options: Partial<ConnectOptions> = {}) {
  // The default timeout frees the locks of a test that hangs, so that the next one can run.
  const db = useDatabase(entities, { timeout: 20_000, ...options });
  beforeEach(() => db.cypher(seed));

  return Object.assign(db, {
    /** The properties of a node, or `undefined` if there is none. */
    stored: (name: string) => db.value('MATCH (n {name: $name}) RETURN properties(n)', { name }),

    /** The relationships of a type, each as `start>end`. */
    links: (type: string) =>
      db.column(
        `MATCH (a)-[:${type}]->(b) RETURN a.name + '>' + coalesce(b.name, '?') AS link ORDER BY link`,
      ),

    count: (label: string) => db.value(`MATCH (n:${label}) RETURN count(n)`),

    /** Someone else sets properties and moves the version. */
    rivalSets: (name: string, values: object) =>
      db.cypher('MATCH (n {name: $name}) SET n += $values, n.version = n.version + 1', { name, values }),

    /** Someone else adds a link, and moves no version. */
    rivalLinks: (start: string, type: string, end: string) =>
      db.cypher(`MATCH (a {name: $start}), (b {name: $end}) CREATE (a)-[:${type}]->(b)`, { start, end }),

    /** Starts `call` while a node is locked, and runs `meanwhile` once the call's statement waits for it. */
    async whileInFlight<T>(name: string, call: () => Promise<T>, meanwhile: () => unknown): Promise<T> {
      const open = await db.hold('MATCH (n {name: $name}) SET n.held = true REMOVE n.held', { name });
      const result = call();
      result.catch(() => undefined);
      await db.untilBlocked();
      await meanwhile();
      await open.commit();
      return result;
    },
  });
}

export function names(entities: readonly { name: string }[] | undefined) {
  return entities?.map((entity) => entity.name).sort();
}

export function named<T extends { name: string }>(entities: readonly T[] | undefined, name: string): T {
  const found = entities?.find((entity) => entity.name === name);
  if (!found) throw new Error(`${name} is not among the entities.`);
  return found;
}

export function without<T extends { name: string }>(entities: readonly T[] | undefined, name: string): T[] {
  return entities!.filter((entity) => entity.name !== name);
}

export async function drain<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A promise that a test resolves by hand. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
