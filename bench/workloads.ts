import type { Contender } from './contender';
import { checksum, CYPHER_CHECKSUM, times, valuesOf } from './data';

/** What a run found out. */
export interface Result {
  /** Must equal what the workload's `check` returns. */
  readonly proof: number;
  readonly p99?: number;
  readonly mostAttempts?: number;
}

export interface Workload {
  readonly title: string;
  /** Runs before each run, off the clock. */
  readonly reset?: string;
  /** Cypher that asks the database what the run must have read or written. */
  readonly check: string;
  /** Whether it needs `raise`. */
  readonly races?: boolean;
  /** Makes the input, off the clock, and returns the timed part. */
  prepare(contender: Contender, round: number): () => Promise<Result>;
}

export const keys = (count: number): string[] => times(count, (i) => `key${i}`);
export const resetKarma = (label: string, count: number): string =>
  `UNWIND range(0, ${count - 1}) AS i MATCH (n:${label} {id: 'key' + i}) SET n.karma = i, n.version = 0`;
/** By how much `karma` has risen in all; `score` still says where it began. */
export const risen = (label: string): string => `MATCH (n:${label}) RETURN sum(n.karma - floor(n.score))`;
const COMPLETE = 'size(keys(n)) = 9';

function race(workers: number, calls: number, keyOf: (worker: number) => string): Workload['prepare'] {
  return (contender) => async () => {
    const latencies: number[] = [];
    let mostAttempts = 0;
    const work = async (worker: number): Promise<void> => {
      for (let call = 0; call < calls; call++) {
        const started = performance.now();
        const attempts = await contender.raise!(keyOf(worker));
        mostAttempts = Math.max(mostAttempts, attempts);
        latencies.push(performance.now() - started);
      }
    };
    await Promise.all(times(workers, work));
    latencies.sort((a, b) => a - b);
    return { proof: latencies.length, p99: latencies[Math.ceil(latencies.length * 0.99) - 1], mostAttempts };
  };
}

export const WORKLOADS = {
  load: {
    title: '500 loads by key',
    check: `UNWIND range(0, 499) AS i MATCH (n:Person {id: 'key' + i}) RETURN ${CYPHER_CHECKSUM}`,
    prepare: (contender) => async () => {
      const people = [];
      for (const id of keys(500)) people.push(await contender.loadPerson(id));
      return { proof: checksum(people) };
    },
  },
  edit: {
    title: '300 × load, edit, save',
    reset: resetKarma('Person', 300),
    check: risen('Person'),
    prepare: (contender) => async () => {
      for (const id of keys(300)) await contender.editPerson(id);
      return { proof: 300 };
    },
  },
  find: {
    title: 'Find 10,000',
    check: `MATCH (n:Person) RETURN ${CYPHER_CHECKSUM}`,
    prepare: (contender) => async () => ({ proof: checksum(await contender.findPeople()) }),
  },
  include: {
    title: '1,000 roots with 10 of 200 neighbours',
    check: `CALL () { MATCH (n:Team) RETURN n UNION ALL MATCH (:Team)-->(n) RETURN n } RETURN ${CYPHER_CHECKSUM}`,
    prepare: (contender) => async () => {
      const teams = await contender.findTeams();
      return { proof: teams.reduce((sum, { team, tools }) => sum + checksum([team]) + checksum(tools), 0) };
    },
  },
  create: {
    title: 'Create 10,000',
    reset: 'MATCH (n:Visit) DELETE n',
    check: `MATCH (n:Visit) WHERE ${COMPLETE} RETURN count(DISTINCT n.email)`,
    prepare(contender) {
      const visits = times(10_000, valuesOf);
      return () => contender.createVisits(visits).then(() => ({ proof: visits.length }));
    },
  },
  update: {
    title: 'Load and update 2,000',
    reset: resetKarma('Account', 2000),
    check: risen('Account'),
    prepare: (contender) => () => contender.updateAccounts().then(() => ({ proof: 2000 })),
  },
  aggregate: {
    title: 'Save 20 roots with 10 new children each',
    reset: 'MATCH (n:Order|Line) DETACH DELETE n',
    check: `MATCH (:Order)-[:HAS]->(n:Line) WHERE ${COMPLETE} RETURN count(n)`,
    prepare(contender, round) {
      // 15 to 24 roots, as real requests vary: a mapper whose text depends on the count has each one planned anew.
      const orders = times(15 + ((round * 3) % 10), (i) => ({
        order: valuesOf(i),
        lines: times(10, valuesOf),
      }));
      return () => contender.createOrders(orders).then(() => ({ proof: orders.length * 10 }));
    },
  },
  hot: {
    title: '32 workers × 25 edits of one node',
    reset: resetKarma('Counter', 32),
    check: risen('Counter'),
    races: true,
    prepare: race(32, 25, () => 'key0'),
  },
  apart: {
    title: '32 workers × 25 edits of a node each',
    reset: resetKarma('Counter', 32),
    check: risen('Counter'),
    races: true,
    prepare: race(32, 25, (worker) => `key${worker}`),
  },
} satisfies Record<string, Workload>;

export type WorkloadName = keyof typeof WORKLOADS;
