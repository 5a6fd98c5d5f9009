import { ConflictError, NotFoundError, type Session } from 'optigraph';
import { failure, make } from '../support/database';
import { book, Booking, Guest, Note, Rating, Room, Seat, SERIALIZABLE, Suite, useHotel } from './setup';
import { COMMIT, play } from './stage';

const db = useHotel();
type Work = (session: Session) => unknown;
const filters = { tenant: { tenant: 'north' } };

beforeEach(() =>
  db.cypher(`MATCH (room:Room {name: 'a'}), (ada:Guest)
    CREATE (ada)-[:RATED {id: 'r', version: 0, stars: 3}]->(room),
      (:Booking {id: 'x', version: 0, hour: 8, purpose: 'yoga'})-[:FOR]->(room),
      (:Note {id: 'ours', tenant: 'north'}), (:Note {id: 'theirs', tenant: 'south'})`),
);

const addBooking: Work = (session) =>
  session.add(make(Booking, { purpose: 'chess', room: session.reference(Room, 'b') }));
const addSuite: Work = (session) => session.add(make(Suite, { name: 'c' }));
const addSeats: Work = (session) => session.increment(Room, 'a', 'seats', 5);
const editRating: Work = async (session) => (await session.loadOrFail(Rating, 'r')).stars++;
const addRating: Work = (session) =>
  session.add(
    make(Rating, { id: 's', guest: session.reference(Guest, 'ada'), room: session.reference(Room, 'b') }),
  );
const deleteRoom: Work = async (session) => session.remove(await session.loadOrFail(Room, 'a'));
const moveNote =
  (id: string, tenant: string): Work =>
  (session) =>
    session.upsert(make(Note, { id, tenant }));

/** A read, and a write that changes its answer. */
const PAIRS: [string, read: Work, write: Work][] = [
  ['a loaded node', (session) => session.load(Room, 'a'), addSeats],
  ['a load with select', (session) => session.load(Room, 'a', { select: ['seats'] }), addSeats],
  [
    'a field that is not versioned',
    (session) => session.load(Room, 'a'),
    async (session) => ((await session.loadOrFail(Room, 'a')).views = 1),
  ],
  ['an absent key, taken by a subclass', (session) => session.load(Room, 'c'), addSuite],
  ['an absent key of a subclass', (session) => session.load(Suite, 'c'), addSuite],
  [
    'an absent number',
    (session) => session.load(Seat, 1),
    (session) => session.add(make(Seat, { number: 1 })),
  ],
  ['a count of the parent class', (session) => session.count(Room), addSuite],
  [
    'a count of a subclass, deleted from through its parent',
    (session) => session.count(Room, { where: { seats: 10 } }),
    (session) => session.deleteWhere(Room, { where: {} }),
  ],
  ["a page's total", (session) => session.page(Room, { limit: 1 }), addSuite],
  ['an empty include', (session) => session.load(Room, 'b', { include: { bookings: true } }), addBooking],
  [
    'an order through a link',
    (session) => session.find(Booking, { orderBy: { room: { seats: 'asc' } }, include: { room: true } }),
    addSeats,
  ],
  [
    'a condition on a linked key',
    (session) => session.count(Booking, { where: { room: 'a' } }),
    (session) => session.deleteWhere(Room, { where: { name: 'a' } }),
  ],
  [
    'an absent link',
    (session) => session.count(Booking, { where: { room: null } }),
    (session) => session.deleteWhere(Room, { where: { name: 'a' } }),
  ],
  ['a node that a cascade deletes', (session) => session.load(Booking, 'x'), deleteRoom],
  ['a count that a cascade lowers', (session) => session.count(Booking), deleteRoom],
  ['a sum', (session) => session.aggregate(Room, { select: { seats: { $sum: 'seats' } } }), addSeats],
  [
    'a measure behind a link',
    (session) => session.aggregate(Room, { select: { stars: { $max: 'ratings.stars' } } }),
    editRating,
  ],
  [
    'a group behind a link',
    (session) => session.aggregate(Booking, { groupBy: { seats: 'room.seats' } }),
    addSeats,
  ],
  [
    'a count of members',
    (session) => session.count(Room, { where: { bookings: { $count: 0 } } }),
    addBooking,
  ],
  [
    'an order by a count',
    (session) => session.findOne(Room, { orderBy: [{ ratings: { $count: 'desc' } }, { name: 'desc' }] }),
    addRating,
  ],
  [
    'a path that is not there',
    (session) => session.shortestPath(session.reference(Guest, 'ada'), session.reference(Room, 'b')),
    addRating,
  ],
  [
    'a link on a path',
    (session) =>
      session.shortestPath(session.reference(Guest, 'ada'), session.reference(Booking, 'x'), {
        direction: 'both',
      }),
    editRating,
  ],
  [
    'what is in reach',
    (session) => session.count(Room, { where: { next: { $reaches: 'b' } } }),
    (session) => session.link(session.reference(Room, 'a'), 'next', session.reference(Room, 'b')),
  ],
  [
    'what is near',
    (session) => session.count(Room, { where: { place: { $near: { point: { x: 0, y: 0 }, distance: 5 } } } }),
    (session) => session.updateWhere(Room, { where: { name: 'a' }, set: { place: { x: 1, y: 1 } } }),
  ],
  ['a text search', (session) => session.searchText(Booking, 'chess'), addBooking],
  ['a relationship entity', (session) => session.load(Rating, 'r'), editRating],
  ['an absent relationship entity', (session) => session.load(Rating, 's'), addRating],
  [
    'a relationship entity whose end is deleted',
    (session) => session.load(Rating, 'r'),
    (session) => session.deleteWhere(Guest, { where: {} }),
  ],
  [
    "a condition on a link's property",
    (session) => session.count(Room, { where: { ratings: { $some: { stars: 3 } } } }),
    editRating,
  ],
  [
    'relationship entities that a bulk write edits',
    (session) => session.find(Rating),
    (session) => session.updateWhere(Rating, { where: {}, set: { stars: 1 } }),
  ],
  [
    'a hidden node that comes into view',
    (session) => session.load(Note, 'theirs'),
    moveNote('theirs', 'north'),
  ],
  ['a node that goes out of view', (session) => session.load(Note, 'ours'), moveNote('ours', 'south')],
  ['an absent key under a filter', (session) => session.load(Note, 'new'), moveNote('new', 'north')],
];

describe.each(PAIRS)('%s', (_, read, write) => {
  it('fails its reader if it changes before the check', async () => {
    const error = await failure(
      db.serializable(
        async (session) => {
          await read(session);
          await db.rival(write);
          session.add(make(Seat, { number: 99 }));
        },
        { filters },
      ),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect(await db.column('MATCH (n:Seat {number: 99}) RETURN n')).toEqual([]);
  });

  it.each(['before', 'after'])(
    'cannot change once its reader, which read %s a write, has checked it',
    async (when) => {
      let writing!: Promise<unknown>;
      await db.serializable(
        async (session) => {
          if (when === 'before') await read(session);
          await session.save(make(Seat, { number: 99 }));
          if (when === 'after') await read(session);
          writing = db.rival(write);
          expect(await Promise.race([db.untilBlocked(), writing.then(() => 'did not wait')])).toBeUndefined();
        },
        { filters },
      );
      await writing;
    },
  );
});

it('commits all of those reads where nothing changes', async () => {
  await db.serializable(
    async (session) => {
      for (const [, read] of PAIRS) await read(session);
      session.add(new Booking());
    },
    { filters },
  );
  expect(await db.bookings()).toBe(2);
});

it('commits although a class has changed, if the answers have not', async () => {
  await db.serializable(async (session) => {
    await book(session);
    await session.load(Room, 'a');
    await db.rivalBooks({ hour: 10 });
    await db.rivalAddsSeats('b');
  });
  expect(await db.bookings()).toBe(3);
});

describe('the conflict', () => {
  it('names the class of a query and the entity of a load, and shows no values', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        await session.exists(Booking, { where: { purpose: 'secret' } });
        await session.count(Guest);
        await session.load(Room, 'a');
        await db.rivalBooks({ purpose: 'secret' });
        await db.rivalAddsSeats('a');
      }),
    );
    expect(error).toMatchObject({
      phantoms: ['Booking'],
      precondition: false,
      conflicts: [
        { key: 'a', reason: 'modified', actualVersion: 1, fields: { seats: { base: 10, theirs: 11 } } },
      ],
    });
    expect(error.message).not.toContain('secret');
  });

  it('fails the transaction even if the work catches it', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        await book(session);
        await db.rivalBooks();
        await failure(session.flush());
        session.clear();
      }),
    );
    expect(error.phantoms).toEqual(['Booking']);
  });

  it('comes from two loads of one node that differ, although the edit rests on the later one', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        const room = await session.loadOrFail(Room, 'a');
        await db.rivalAddsSeats('a');
        (await session.refresh(room)).seats++;
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
  });

  it('comes from a load that the session has let go of, although an attached object is current', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        session.detach(await session.loadOrFail(Room, 'a'));
        await db.rivalAddsSeats('a');
        session.attach(make(Room, { name: 'a', version: 1, seats: 11 })).seats++;
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
  });

  it('comes from a field that is not versioned, when another field is edited', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        (await session.loadOrFail(Room, 'a')).seats++;
        await db.rival(async (other) => ((await other.loadOrFail(Room, 'a')).views = 1));
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
  });

  it('is not merged away', async () => {
    const error = await failure(
      db.serializable(async (session) => {
        const room = await session.loadOrFail(Room, 'a');
        await db.rivalAddsSeats('a');
        room.colour = `fit for ${room.seats}`;
        await session.flush({ onConflict: 'merge' });
      }),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect(await db.column('MATCH (n:Room) RETURN n.colour')).toEqual([null, null]);
  });
});

describe("an error of the work's own", () => {
  const audit = (between: () => unknown) => async (session: Session) => {
    const a = await session.loadOrFail(Room, 'a');
    await between();
    const b = await session.loadOrFail(Room, 'b');
    if (a.seats + b.seats !== 20) throw new RangeError('Seats are missing.');
    return [a.seats, b.seats];
  };
  const moveSeat = () =>
    db.rival(async (session) => {
      (await session.loadOrFail(Room, 'a')).seats--;
      (await session.loadOrFail(Room, 'b')).seats++;
    });

  it('becomes the cause of a conflict if the reads never held together', async () => {
    const error = await failure(db.serializable(audit(moveSeat)));
    expect(error).toBeInstanceOf(ConflictError);
    expect(error.cause).toBeInstanceOf(RangeError);
  });

  it('is rerun by retry in that case', async () => {
    const between = jest.fn().mockImplementationOnce(moveSeat);
    expect(await db.graph.retry(audit(between), SERIALIZABLE)).toEqual([9, 11]);
  });

  it('is thrown as it is, and not rerun, if they still hold', async () => {
    await db.rivalAddsSeats('a');
    const between = jest.fn();
    expect(await failure(db.graph.retry(audit(between), SERIALIZABLE))).toBeInstanceOf(RangeError);
    expect(between).toHaveBeenCalledTimes(1);
  });

  it('includes a NotFoundError for a node that a query had just shown', async () => {
    const remove = jest.fn().mockImplementationOnce(() => db.rival(deleteRoom));
    const first = await db.graph.retry(async (session) => {
      const { name } = (await session.findOne(Room, { orderBy: { name: 'asc' } }))!;
      await remove();
      session.clear();
      return (await session.loadOrFail(Room, name)).name;
    }, SERIALIZABLE);
    expect(first).toBe('b');
    expect(await failure(db.serializable((session) => session.loadOrFail(Room, 'a')))).toBeInstanceOf(
      NotFoundError,
    );
  });
});

it('cascades to a child that was added while the delete waited', async () => {
  const [adder, deleter] = await play(db, SERIALIZABLE, [
    [1, (session) => session.save(make(Booking, { room: session.reference(Room, 'a') }))],
    [2, async (session) => session.delete(await session.loadOrFail(Room, 'a'))],
    [1, COMMIT],
    [2, COMMIT],
  ]);
  expect(adder!.committed).toBe(true);
  expect(await db.bookings()).toBe(deleter!.committed ? 0 : 2);
});

it('lets one of two calls win that each create the key which the other found absent', async () => {
  const take = (number: number) => (session: Session) => session.save(make(Seat, { number }));
  const played = await play(db, SERIALIZABLE, [
    [1, (session) => session.load(Seat, 2)],
    [2, (session) => session.load(Seat, 1)],
    [1, take(1)],
    [2, take(2)],
    [1, COMMIT],
    [2, COMMIT],
  ]);
  expect(played.map(({ committed }) => committed)).toEqual([true, false]);
});

it('holds what a stream has read while its loop edits', async () => {
  let writing: Promise<unknown> | undefined;
  await db.serializable(async (session) => {
    for await (const room of session.stream(Room)) {
      writing ??= db.rival(addSuite);
      await db.untilBlocked();
      room.seats += await session.count(Room);
    }
  });
  await writing;
  expect(await db.seats()).toEqual([12, 12, 0]);
});
