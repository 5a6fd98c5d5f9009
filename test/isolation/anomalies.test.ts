import { isDeepStrictEqual as same } from 'node:util';
import { ConflictError, Index, Node, Property, type Session, TransientError, Version } from 'optigraph';
import { make, useDatabase } from '../support/database';
import { COMMIT, play, type Played, type Step } from './stage';

@Node()
class Cell {
  @Index({ primary: true }) key!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) value!: number;
}

const db = useDatabase([Cell]);
class Abort extends Error {}

// A session shows an object as it first read it. These steps clear it, so that it hides nothing that the server shows.
const peek = (key: string) => async (session: Session) => {
  session.clear();
  return (await session.loadOrFail(Cell, key)).value;
};
const read = (key: string) => async (session: Session) => (await session.loadOrFail(Cell, key)).value;
const above = (value: number) => (session: Session) =>
  session.count(Cell, { where: { value: { $gt: value } } });
/** Writes without having read. */
const put = (key: string, value: number) => async (session: Session) =>
  void (await session.upsert(make(Cell, { key, value })));
/** Writes what it has read. */
const add = (key: string, amount: number) => async (session: Session) => {
  (await session.loadOrFail(Cell, key)).value += amount;
  await session.flush();
};
const insert = (key: string, value: number) => async (session: Session) =>
  void (await session.save(make(Cell, { key, value })));
const abort = () => Promise.reject(new Abort());

interface Anomaly {
  readonly atReadCommitted: 'prevented' | 'allowed';
  /** They begin with x = 1 and y = 2. */
  readonly steps: Step[];
  happened(transactions: [Played, Played, Played], stored: Record<string, number>): boolean;
}

/** Adya's phenomena, with Bailis's additions, as Hermitage names them. */
const ANOMALIES: Record<string, Anomaly> = {
  'G0, two transactions that each overwrite the other': {
    atReadCommitted: 'prevented',
    steps: [
      [1, put('x', 100)],
      [2, put('x', 200)],
      [2, put('y', 200)],
      [1, put('y', 100)],
      [1, COMMIT],
      [2, COMMIT],
    ],
    happened: (_, { x, y }) => x !== y,
  },
  'G1a, a read of what is then rolled back': {
    atReadCommitted: 'prevented',
    steps: [
      [1, put('x', 100)],
      [2, peek('x')],
      [1, abort],
      [2, peek('x')],
      [2, COMMIT],
    ],
    happened: ([, reader]) => reader.saw.includes(100),
  },
  'G1b, a read of what its writer then replaces': {
    atReadCommitted: 'prevented',
    steps: [
      [1, put('x', 100)],
      [2, peek('x')],
      [1, put('x', 101)],
      [1, COMMIT],
      [2, peek('x')],
      [2, COMMIT],
    ],
    happened: ([, reader]) => reader.saw.includes(100),
  },
  "G1c, two transactions that each read the other's write": {
    atReadCommitted: 'prevented',
    steps: [
      [1, put('x', 100)],
      [2, put('y', 200)],
      [1, peek('y')],
      [2, peek('x')],
      [1, COMMIT],
      [2, COMMIT],
    ],
    happened: ([one, two]) => one.saw.includes(200) && two.saw.includes(100),
  },
  'OTV, a transaction that is seen and then vanishes': {
    atReadCommitted: 'prevented',
    steps: [
      [1, put('x', 100)],
      [1, put('y', 100)],
      [2, put('x', 200)],
      [1, COMMIT],
      [3, peek('x')],
      [2, put('y', 200)],
      [3, peek('y')],
      [2, COMMIT],
      [3, peek('y')],
      [3, peek('x')],
      [3, COMMIT],
    ],
    // Later writers write larger values.
    happened: ([, , { saw }]) => saw.some((value, i) => value < saw[i - 1]),
  },
  'PMP, a query whose answer changes within a transaction': {
    atReadCommitted: 'allowed',
    steps: [
      [1, above(50)],
      [2, insert('z', 200)],
      [2, COMMIT],
      [1, above(50)],
      [1, COMMIT],
    ],
    happened: ([{ committed, saw }]) => committed && saw[0] !== saw[1],
  },
  'P4, a lost update': {
    atReadCommitted: 'prevented',
    steps: [
      [1, read('x')],
      [2, read('x')],
      [1, add('x', 10)],
      [2, add('x', 10)],
      [1, COMMIT],
      [2, COMMIT],
    ],
    happened: (all, { x }) => x !== 1 + 10 * all.filter(({ committed }) => committed).length,
  },
  'G-single, a reader that sees half of a transfer': {
    atReadCommitted: 'allowed',
    steps: [
      [1, read('x')],
      [2, add('x', 10)],
      [2, add('y', -10)],
      [2, COMMIT],
      [1, read('y')],
      [1, COMMIT],
    ],
    happened: ([{ committed, saw }]) => committed && saw[0] + saw[1] !== 3,
  },
  'G2-item, write skew over two entities': {
    atReadCommitted: 'allowed',
    steps: [
      [1, read('y')],
      [2, read('x')],
      [1, add('x', 10)],
      [2, add('y', 10)],
      [1, COMMIT],
      [2, COMMIT],
    ],
    happened: ([one, two]) => one.committed && two.committed && same([one.saw, two.saw], [[2], [1]]),
  },
  'G2, write skew over a query': {
    atReadCommitted: 'allowed',
    steps: [
      [1, above(50)],
      [2, above(50)],
      [1, insert('v', 100)],
      [2, insert('w', 200)],
      [1, COMMIT],
      [2, COMMIT],
    ],
    happened: ([one, two]) => one.committed && two.committed && same([one.saw, two.saw], [[0], [0]]),
  },
};

async function outcomeOf({ steps, happened }: Anomaly, isolation: 'read-committed' | 'serializable') {
  await db.graph.session().save([make(Cell, { key: 'x', value: 1 }), make(Cell, { key: 'y', value: 2 })]);
  const played = await play(db, { isolation }, steps);
  const expected = [ConflictError, TransientError, Abort];
  expect(played.filter(({ error }) => error && !expected.some((type) => error instanceof type))).toEqual([]);
  // To fail them all would prevent anything.
  expect(played.some(({ committed }) => committed)).toBe(true);
  const stored = Object.fromEntries(await db.column('MATCH (n:Cell) RETURN [n.key, n.value]'));
  return happened(played as [Played, Played, Played], stored) ? 'allowed' : 'prevented';
}

describe.each(Object.entries(ANOMALIES))('%s,', (_, anomaly) => {
  it(`is ${anomaly.atReadCommitted} at read committed`, async () => {
    expect(await outcomeOf(anomaly, 'read-committed')).toBe(anomaly.atReadCommitted);
  });

  it('is prevented at serializable', async () => {
    expect(await outcomeOf(anomaly, 'serializable')).toBe('prevented');
  });
});
