import { Index, Node, Property, type Session, Version } from 'optigraph';
import type { Operation } from '../history';
import { range } from '../random';
import { groupBy, type Workload } from './workload';

const PURSES = 4;
const OPENING = 100;

@Node()
class Purse {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  @Index() round!: number;
  @Property() coins!: number;
  /** The ids of the moves that took coins out. */
  @Property() moves!: number[];
}

export interface Task {
  readonly round: number;
  /** `'move'` moves coins. The others add them up, with a load for each purse or with two queries. */
  readonly way: 'move' | 'load' | 'find';
  /** The keys of the round's purses, shuffled. A move is from the first to the second. */
  readonly keys: number[];
}

type Row = { round: number; coins: number; moves: number[] };

export async function moveOrSum(session: Session, { id, round, way, keys }: Operation & Task) {
  const purses: Purse[] = [];
  if (way === 'find') {
    for (const key of [{ $in: keys.slice(0, 2) }, { $notIn: keys.slice(0, 2) }])
      purses.push(...(await session.find(Purse, { where: { round, key } })));
  } else {
    for (const key of way === 'move' ? keys.slice(0, 2) : keys)
      purses.push(await session.loadOrFail(Purse, key));
  }
  if (way !== 'move') return { outcome: 'declined', saw: sumOf(purses) } as const;
  const [from, to] = purses as [Purse, Purse];
  const amount = 1 + (id % 17);
  from.coins -= amount;
  from.moves.push(id);
  to.coins += amount;
}

const sumOf = (purses: { coins: number }[]) => purses.reduce((sum, { coins }) => sum + coins, 0);

/** Read skew: while serializable calls move coins about, a serializable reader must always see the same total. */
export const totals: Workload<Task, Row> = {
  entities: [Purse],
  setup: `
    UNWIND range(0, ${PURSES - 1}) AS i
    MERGE (n:Purse {key: $round * ${PURSES} + i})
    ON CREATE SET n.version = 0, n.round = $round, n.coins = ${OPENING}, n.moves = []`,

  plan: (round, random) =>
    range(36).map(() => ({
      round,
      way: random.pick(['move', 'move', 'move', 'load', 'find']),
      keys: random.shuffled(range(PURSES)).map((i) => round * PURSES + i),
    })),

  perform: (graph, task, { retry }) =>
    graph.retry((session) => moveOrSum(session, task), {
      ...retry,
      isolation: 'serializable',
      readOnly: task.way !== 'move',
    }),

  read: 'MATCH (n:Purse) RETURN n.round AS round, n.coins AS coins, n.moves AS moves',

  audit(rows, calls) {
    const total = PURSES * OPENING;
    const broken = calls
      .filter(({ saw = total }) => saw !== total)
      .map(({ id, saw }) => `read skew: call ${id} saw ${saw} coins of ${total}`);
    for (const [round, purses] of groupBy(rows, (row) => row.round))
      if (sumOf(purses) !== total) broken.push(`round ${round} holds ${sumOf(purses)} coins of ${total}`);
    return { stored: rows.flatMap((row) => row.moves), broken };
  },
};
