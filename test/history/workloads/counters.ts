import { Index, Node, Properties, Property, Version } from 'optigraph';
import { range } from '../random';
import { groupBy, type Workload } from './workload';

export const FIELDS = ['c0', 'c1', 'c2', 'c3', 'c4', 'c5', 'c6', 'c7'] as const;
export const PADDING = range(16).map((i) => `p${i}`);
/** Each call adds its own power of four, so a counter's digits say how often each call was stored. */
const BASE = 4;
const DIGITS = 24;

/** The version is stored first and read last, which makes torn loads as likely as can be. */
@Node()
class Counter {
  @Index({ primary: true }) key!: number;
  @Property() c0!: number;
  @Property() c1!: number;
  @Property() c2!: number;
  @Property() c3!: number;
  @Property() c4!: number;
  @Property() c5!: number;
  @Property() c6!: number;
  @Property() c7!: number;
  @Properties({ prefix: '' }) padding!: Record<string, unknown>;
  @Version() version!: number;
}

export interface Addition {
  readonly key: number;
  readonly field: (typeof FIELDS)[number];
  readonly by: number;
  readonly way: 'retry' | 'save' | 'merge' | 'increment';
}

type Row = { key: number; version: number; counts: number[] };

export const counters: Workload<Addition, Row> = {
  entities: [Counter],
  setup: `
    MERGE (n:Counter {key: $round})
    ON CREATE SET n.version = 0, ${[...PADDING, ...FIELDS].map((name) => `n.${name} = 0`).join(', ')}`,

  // Neighbours share a field, so that a stale value is one that another call has just replaced.
  plan: (key, random) =>
    FIELDS.flatMap((field) =>
      range(DIGITS).map((digit) => ({
        key,
        field,
        by: BASE ** digit,
        way: random.pick(['retry', 'retry', 'save', 'save', 'merge', 'increment', 'increment']),
      })),
    ),

  async perform(graph, { key, field, by, way }, { limits, retry }) {
    if (way === 'retry')
      return graph.retry(
        async (session) => void ((await session.loadOrFail(Counter, key))[field] += by),
        retry,
      );
    const session = graph.session();
    if (way === 'increment') return void (await session.increment(Counter, key, field, by, limits));
    const counter = await session.loadOrFail(Counter, key, limits);
    counter[field] += by;
    await session.save(counter, way === 'merge' ? { ...limits, onConflict: 'merge' } : limits);
  },

  read: `
    MATCH (n:Counter)
    RETURN n.key AS key, n.version AS version, [${FIELDS.map((field) => `n.${field}`).join(', ')}] AS counts`,

  audit(rows, calls) {
    const stored: number[] = [];
    const broken: string[] = [];
    const byKey = groupBy(calls, (call) => call.key);
    for (const { key, version, counts } of rows) {
      const before = stored.length;
      const unexplained = [...counts];
      for (const { id, field, by } of byKey.get(key) ?? []) {
        const index = FIELDS.indexOf(field);
        const times = Math.floor(counts[index]! / by) % BASE;
        unexplained[index]! -= times * by;
        stored.push(...range(times).map(() => id));
      }
      const writes = stored.length - before;
      if (unexplained.some((rest) => rest !== 0)) broken.push(`counter ${key} holds what no call added`);
      if (version !== writes) broken.push(`counter ${key} has version ${version} after ${writes} writes`);
    }
    return { stored, broken };
  },
};
