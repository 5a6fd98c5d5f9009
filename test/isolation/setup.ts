import {
  AfterCommit,
  BeforeSave,
  EndNode,
  Filter,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  type Session,
  StartNode,
  type TransactionOptions,
  Version,
} from 'optigraph';
import { make, useDatabase } from '../support/database';

export const SERIALIZABLE = { isolation: 'serializable' } as const;

/** What the hooks of a booking do; each test starts with none. */
export const hooks: Partial<Record<'beforeSave' | 'afterCommit', (booking: Booking) => unknown>> = {};

@Node()
export class Room {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) seats = 0;
  @Property() colour?: string;
  @Property({ type: 'integer', versioned: false }) views?: number;
  @Relationship('FOR', () => [Booking], { direction: 'in', lock: 'none', cascadeDelete: true })
  bookings?: Booking[];
  @Relationship('RATED', () => [Rating], { direction: 'in' }) ratings?: Rating[];
  @Property({ type: 'point' }) place?: { x: number; y: number };
  @Relationship('NEXT', () => Room) next?: Room | null;
}

@Node()
export class Suite extends Room {}

@Node()
export class Booking {
  @Id() id!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) hour = 9;
  @Index({ kind: 'fulltext' }) purpose?: string;
  @Relationship('FOR', () => Room, { lock: 'none' }) room?: Room | null;

  @BeforeSave()
  async beforeSave() {
    await hooks.beforeSave?.(this);
  }

  @AfterCommit()
  async afterCommit() {
    await hooks.afterCommit?.(this);
  }
}

@Node()
export class Guest {
  @Index({ primary: true }) name!: string;
}

@RelationshipEntity('RATED')
export class Rating {
  @Id() id!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) stars = 0;
  @StartNode(() => Guest) guest!: Guest;
  @EndNode(() => Room) room!: Room;
}

@Node()
@Filter('tenant', ({ tenant }) => ({ tenant }))
export class Note {
  @Index({ primary: true }) id!: string;
  @Property() tenant?: string;
}

@Node()
export class Seat {
  @Index({ primary: true }) number!: number;
}

export const entities = [Room, Suite, Booking, Guest, Rating, Note, Seat];

/** Books nine o'clock if nobody has, and says whether it did. */
export async function book(session: Session) {
  const isFree = !(await session.exists(Booking, { where: { hour: 9 } }));
  if (isFree) session.add(new Booking());
  return isFree;
}

/** Gives each test the rooms `a` and `b`, with ten seats each, and the guest `ada`. */
export function useHotel() {
  const db = useDatabase(entities, { receipts: { keepFor: 3600_000 } });
  beforeEach(async () => {
    hooks.beforeSave = hooks.afterCommit = undefined;
    await db.cypher(`CREATE (:Room {name: 'a', version: 0, seats: 10}), (:Room {name: 'b', version: 0, seats: 10}),
      (:Guest {name: 'ada'})`);
  });
  const serializable = <T>(work: (session: Session) => T | Promise<T>, options?: TransactionOptions) =>
    db.graph.transaction(work, { ...SERIALIZABLE, ...options });
  /** Commits work beside the transaction that calls it. */
  const rival = <T>(work: (session: Session) => T | Promise<T>) =>
    serializable(work, { independent: true, filters: { tenant: false }, timeout: 60_000 });
  return Object.assign(db, {
    serializable,
    rival,
    rivalBooks: (fields: Partial<Booking> = {}) => rival((session) => session.add(make(Booking, fields))),
    rivalAddsSeats: (name: string, seats = 1) =>
      rival((session) => session.increment(Room, name, 'seats', seats)),
    bookings: () => db.value('MATCH (n:Booking) RETURN count(n)'),
    seats: () => db.column('MATCH (n:Room) RETURN n.seats ORDER BY n.name'),
  });
}
