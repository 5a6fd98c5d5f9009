import { Index, Node, Property, type Session, Version } from 'optigraph';
import { range } from '../random';
import { groupBy, type Workload } from './workload';

/** One of a pair, whose keys differ in the last bit. */
@Node()
export class Side {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  @Property() calls!: number[];
  /** For each of those calls, how many turns both sides had taken before it. */
  @Property() turns!: number[];
}

export interface Turn {
  readonly key: number;
  readonly way: 'retry' | 'flush';
}

type Row = { key: number; version: number; calls: number[]; turns: number[] };

/** Writes to one side what it read on both, and returns the other. */
export async function takeTurn(session: Session, key: number, id: number, limits = {}): Promise<Side> {
  const pair = await session.find(Side, { where: { key: { $in: [key, key ^ 1] } }, ...limits });
  const [mine, other] = pair[0]!.key === key ? pair : pair.reverse();
  mine!.turns.push(mine!.calls.length + other!.calls.length);
  mine!.calls.push(id);
  return other!;
}

/** Write skew: two calls that write different sides, each unseen by the other, take the same turn. */
export const skew: Workload<Turn, Row> = {
  entities: [Side],
  setup: `
    UNWIND [0, 1] AS i
    MERGE (n:Side {key: $round * 2 + i}) ON CREATE SET n.version = 0, n.calls = [], n.turns = []`,

  plan: (round, random) =>
    range(36).map((i) => ({ key: round * 2 + (i % 2), way: random.pick(['retry', 'retry', 'flush']) })),

  async perform(graph, { id, key, way }, { limits, retry }) {
    if (way === 'retry')
      return graph.retry(async (session) => session.guard(await takeTurn(session, key, id)), retry);
    const session = graph.session();
    session.guard(await takeTurn(session, key, id, limits));
    await session.flush(limits);
  },

  read: 'MATCH (n:Side) RETURN n.key AS key, n.version AS version, n.calls AS calls, n.turns AS turns',

  audit(rows) {
    const broken = rows
      .filter(({ version, calls }) => version !== calls.length)
      .map(({ key, version, calls }) => `side ${key} has version ${version} after ${calls.length} writes`);
    for (const [pair, sides] of groupBy(rows, (row) => row.key >> 1)) {
      const turns = sides.flatMap((side) => side.turns).sort((a, b) => a - b);
      if (turns.some((turn, i) => turn !== i)) broken.push(`write skew: pair ${pair} took turns ${turns}`);
    }
    return { stored: rows.flatMap((row) => row.calls), broken };
  },
};
