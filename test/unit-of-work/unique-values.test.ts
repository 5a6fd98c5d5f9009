import { ConflictError, Index, Node, Property, type Session, UniqueViolationError, Version } from 'optigraph';
import { failure, make } from '../support/database';
import { useSeeded } from './support';

@Node()
@Index({ unique: true, fields: ['row', 'place'] })
class Guest {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Index({ unique: true }) badge?: number;
  @Property() row?: number;
  @Property() place?: number;
  @Property() note?: string;
}

@Node()
class Speaker extends Guest {}

const db = useSeeded(
  [Guest, Speaker],
  `CREATE (:Guest {name: 'a', version: 0, badge: 1, row: 1, place: 1}), (:Guest {name: 'b', version: 0, badge: 2, row: 1, place: 2}),
    (:Guest:Speaker {name: 'c', version: 0, badge: 3})`,
);
const badges = () => db.column('MATCH (n:Guest) RETURN n.name + coalesce(n.badge, "-") ORDER BY n.name');

async function load(session: Session) {
  const [a, b, c] = await session.find(Guest, { orderBy: { name: 'asc' } });
  return { a: a!, b: b!, c: c! };
}

type Edit = (guests: Awaited<ReturnType<typeof load>>, session: Session) => unknown;
const edits: [string, Edit, string[]][] = [
  ['hands a value to an earlier key', ({ a, b }) => ((a.badge = 2), (b.badge = 9)), ['a2', 'b9', 'c3']],
  ['hands a value to a later key', ({ a, b }) => ((b.badge = 1), (a.badge = 9)), ['a9', 'b1', 'c3']],
  [
    'hands over a value that is removed',
    ({ a, b }) => ((a.badge = 2), (b.badge = undefined)),
    ['a2', 'b-', 'c3'],
  ],
  ['swaps two values', ({ a, b }) => ((a.badge = 2), (b.badge = 1)), ['a2', 'b1', 'c3']],
  [
    'rotates values through a subclass',
    ({ a, b, c }) => ((a.badge = 2), (b.badge = 3), (c.badge = 1)),
    ['a2', 'b3', 'c1'],
  ],
  [
    'hands a value to a new node',
    ({ b }, s) => ((b.badge = 9), s.add(make(Guest, { name: '0', badge: 2 }))),
    ['02', 'a1', 'b9', 'c3'],
  ],
  ['takes the value of a deleted node', ({ a, b }, s) => ((a.badge = 2), s.remove(b)), ['a2', 'c3']],
  [
    'gives a new node the value of a deleted one',
    ({ b }, s) => (s.remove(b), s.add(make(Guest, { name: '0', badge: 2 }))),
    ['02', 'a1', 'c3'],
  ],
];

it.each(edits)('%s in one flush', async (_, edit, expected) => {
  const session = db.graph.session();
  edit(await load(session), session);
  await session.flush();
  expect(await badges()).toEqual(expected);
  expect(await db.value('MATCH (n) RETURN max(n.version)')).toBeLessThanOrEqual(1);
});

it('swaps one part of a composite value', async () => {
  await db.graph.transaction(async (session) => {
    const { a, b } = await load(session);
    [a.place, b.place] = [b.place, a.place];
  });
  expect([(await db.stored('a')).place, (await db.stored('b')).place]).toEqual([2, 1]);
});

it('swaps the values of untracked objects', async () => {
  const guest = (name: string, badge: number) => make(Guest, { name, version: 0, badge });
  await db.graph.session().save([guest('a', 2), guest('b', 1)]);
  expect(await badges()).toEqual(['a2', 'b1', 'c3']);
});

it('still refuses an end state with one value twice', async () => {
  const session = db.graph.session();
  const { a, b } = await load(session);
  [a.badge, b.badge] = [2, 3];
  expect(await failure(session.flush())).toBeInstanceOf(UniqueViolationError);
  expect(await badges()).toEqual(['a1', 'b2', 'c3']);
});

it('reports a swap with a stale node as a conflict, which a merge resolves', async () => {
  const session = db.graph.session();
  const { a, b } = await load(session);
  [a.badge, b.badge] = [2, 1];
  await db.rivalSets('b', { note: 'theirs' });
  const error = await failure(session.flush());
  expect(error).toBeInstanceOf(ConflictError);
  expect(error.conflicts).toMatchObject([{ key: 'b', current: { badge: 2 } }]);
  expect(await badges()).toEqual(['a1', 'b2', 'c3']);
  await session.flush({ onConflict: 'merge' });
  expect([await badges(), (await db.stored('b')).note]).toEqual([['a2', 'b1', 'c3'], 'theirs']);
});
