import { setTimeout as sleep } from 'node:timers/promises';
import neo4j, { type Driver } from 'neo4j-driver';
import { type Class, connect, type ConnectOptions, type Graph, type StatementEvent } from 'optigraph';
import { deprecationsIn } from './deprecations';
import { server } from './server';

const CLEAR_BATCH = 20_000;

/** A driver of the test's own, to see and disturb the database without Optigraph. */
export function rawDriver(config = {}): Driver {
  return neo4j.driver(server.url, neo4j.auth.basic(server.auth.username, server.auth.password), config);
}

/**
 * Gives a test file a graph, and each of its tests an empty database unless `keepData` is set.
 * At the end, it fails the file if the server calls anything in a statement of Optigraph's deprecated.
 */
export function useDatabase(
  entities: Class[],
  options: Partial<ConnectOptions> = {},
  { keepData = false } = {},
) {
  const driver = rawDriver({ disableLosslessIntegers: true });
  const seen = new Map<string, object>();
  const held = new Set<() => Promise<void>>();
  const graphs: Graph[] = [];

  const db = {
    graph: undefined as unknown as Graph,
    /** The statements since the test began, or since `statementsOf` last did. */
    statements: [] as StatementEvent[],

    /** Another graph on the same server, closed with the file. */
    async connect(more: Partial<ConnectOptions> = {}) {
      const onStatement = (event: StatementEvent) => {
        db.statements.push(event);
        if (!seen.has(event.cypher)) seen.set(event.cypher, event.params);
      };
      const graph = await connect({ ...server, entities, onStatement, ...options, ...more });
      graphs.push(graph);
      return graph;
    },

    async cypher(text: string, params: object = {}): Promise<Record<string, any>[]> {
      const session = driver.session();
      try {
        return (await session.run(text, params)).records.map((record) => record.toObject());
      } finally {
        await session.close();
      }
    },

    /** The first column of each row. */
    async column(text: string, params?: object): Promise<any[]> {
      return (await db.cypher(text, params)).map((row) => Object.values(row)[0]);
    },

    async value(text: string, params?: object): Promise<any> {
      return (await db.column(text, params))[0];
    },

    async statementsOf(work: () => Promise<unknown>) {
      db.statements = [];
      await work();
      return db.statements;
    },

    /** Runs a statement in a transaction that stays open, with its locks. */
    async hold(text: string, params: object = {}) {
      const session = driver.session();
      const transaction = session.beginTransaction();
      const close = () => (held.delete(close), session.close());
      held.add(close);
      await transaction.run(text, params);
      return { commit: () => transaction.commit().finally(close), rollback: close };
    },

    /** Waits until the server says that some transaction is waiting for a lock. */
    async untilBlocked(count = 1) {
      for (let tries = 1; tries <= 500; tries++) {
        const blocked = await db.value(
          "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN count(*)",
        );
        if (blocked >= count) return;
        await sleep(Math.min(10 * tries, 60));
      }
      throw new Error('Nothing waited for a lock.');
    },

    /** Lets `loser` start while `winner` is uncommitted, and commits the winner only once the loser waits for it. */
    async race<T>(winner: string, loser: () => Promise<T>): Promise<T> {
      const open = await db.hold(winner);
      const result = loser();
      result.catch(() => undefined);
      await db.untilBlocked();
      await open.commit();
      return result;
    },

    async clear() {
      // For the few nodes that most tests leave, this takes half the time of CALL … IN TRANSACTIONS.
      const batch = `MATCH (n) WITH n LIMIT ${CLEAR_BATCH} DETACH DELETE n RETURN count(*)`;
      if ((await db.value(batch)) < CLEAR_BATCH) return;
      await db.cypher(`MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF ${CLEAR_BATCH} ROWS`);
    },

    async dropSchema() {
      for (const name of await db.column('SHOW CONSTRAINTS YIELD name'))
        await db.cypher(`DROP CONSTRAINT ${quote(name)}`);
      for (const name of await db.column(
        "SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP' RETURN name",
      )) {
        await db.cypher(`DROP INDEX ${quote(name)}`);
      }
    },

    /** The plan that a statement ran with, as a flat list of operators. */
    async profile({ cypher, params }: StatementEvent) {
      const { summary } = await driver.executeQuery(`PROFILE ${cypher}`, params);
      const flatten = (plan: any): { operator: string; rows: number; details: string }[] => [
        { operator: plan.operatorType.split('@')[0], rows: plan.rows, details: plan.arguments.Details ?? '' },
        ...plan.children.flatMap(flatten),
      ];
      return flatten(summary.profile);
    },
  };

  beforeAll(async () => {
    await db.clear();
    await db.dropSchema();
    db.graph = await db.connect();
  });

  beforeEach(async () => {
    if (!keepData) await db.clear();
    db.statements = [];
  });

  afterEach(() => Promise.all([...held].map((close) => close())));

  afterAll(async () => {
    const deprecations = await deprecationsIn(driver, seen);
    await Promise.all(graphs.map((graph) => graph.close()));
    await driver.close();
    expect(deprecations).toEqual([]);
  });

  return db;
}

function quote(name: string) {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A new instance with these fields. */
export function make<T extends object>(type: new () => T, fields: Partial<T> = {}): T {
  return Object.assign(new type(), fields);
}

/** What a promise rejects with; fails if it does not. */
export async function failure(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    () => {
      throw new Error('Expected a failure, but the call succeeded.');
    },
    (error) => error,
  );
}

export function times<T>(count: number, each: (i: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => each(i));
}
