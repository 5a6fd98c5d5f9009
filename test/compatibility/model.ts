import {
  CreatedAt,
  Embedded,
  EndNode,
  epochMillisConverter,
  Id,
  Index,
  isoDateConverter,
  Labels,
  Node,
  type Point,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  type Session,
  StartNode,
  UpdatedAt,
  Version,
} from 'optigraph';

export class Geo {
  @Property({ type: 'point' }) at?: Point;
}

export class Address {
  @Property() city?: string;
  @Embedded(() => Geo, { delimiter: '_' }) geo?: Geo;
}

@Node({ labels: ['Party'], abstract: true })
export abstract class Party {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
  @UpdatedAt() updatedAt!: Date;
}

@Node('Company')
@Index({ kind: 'fulltext', fields: ['about'], analyzer: 'english' })
export class Company extends Party {
  @Property() about?: string;
  @Embedded(() => Address) address?: Address;
  @Properties() hours?: Record<string, string>;
  @Labels() labels?: string[];
  @Relationship('WORKS_AT', () => [Person], { direction: 'in' }) staff?: Person[];
}

@Node('Person')
export class Person extends Party {
  @Index({ unique: true }) email?: string;
  @Index() @Property({ name: 'karma_points' }) karma?: number;
  @Property({ versioned: false, type: 'datetime' }) lastSeen?: Date;
  @Relationship('WORKS_AT', () => Company) employer?: Company | null;
  @Relationship('KNOWS', () => [Person], { direction: 'both' }) friends?: Person[];
  @Relationship('BOOKED', () => [Booking]) bookings?: Booking[];
}

@Node('Room')
@Index({ primary: true, fields: ['floor', 'number'] })
export class Room {
  @Property() floor!: number;
  @Property() number!: string;
  @Version({ type: 'token' }) version!: string;
  @Properties({ prefix: '' }) rest?: Record<string, unknown>;
}

@RelationshipEntity('BOOKED')
export class Booking {
  @Id() id!: string;
  @Version() version!: number;
  @Property() nights!: number;
  @StartNode(() => Person) guest!: Person;
  @EndNode(() => Room) room!: Room;
}

@Node('Tag')
export class Tag {
  @Index({ primary: true }) name!: string;
  @Index({ kind: 'text' }) note?: string;
}

@Node('Sample')
export class Sample {
  @Id() id!: string;
  @Version({ type: 'timestamp' }) version!: number;
  @Property() text?: string;
  @Property() flag?: boolean;
  @Property() whole?: number;
  @Property() fraction?: number;
  @Property() moment?: Date;
  @Property() blob?: Uint8Array;
  @Property() words?: string[];
  @Property() none?: string[];
  @Property({ type: 'string' }) string?: string;
  @Property({ type: 'boolean' }) boolean?: boolean;
  @Property({ type: 'integer' }) integer?: number;
  @Property({ type: 'float' }) float?: number;
  @Property({ type: 'float' }) nan?: number;
  @Property({ type: 'bigint' }) bigint?: bigint;
  @Property({ type: 'datetime' }) datetime?: Date;
  @Property({ type: 'date' }) date?: Date;
  @Property({ type: 'time' }) localTime?: string;
  @Property({ type: 'time' }) zonedTime?: string;
  @Property({ type: 'duration' }) duration?: string;
  @Index({ kind: 'point' }) @Property({ type: 'point' }) flat?: Point;
  @Property({ type: 'point' }) earth?: Point;
  @Property({ type: 'bytes' }) bytes?: Uint8Array;
  @Property({ type: 'json' }) json?: unknown;
  @Property({ type: ['date'] }) dates?: Date[];
  @Index({ kind: 'vector', dimensions: 3 }) @Property({ type: ['float'] }) vector?: number[];
  @Property({ converter: isoDateConverter }) iso?: Date;
  @Property({ converter: epochMillisConverter }) epoch?: Date;
}

export const entities = [Party, Company, Person, Room, Booking, Tag, Sample];

const moment = new Date('2024-02-29T12:34:56.789Z');

export const VALUES = {
  text: 'naïve "text" 🙂',
  flag: true,
  whole: 42,
  fraction: 0.5,
  moment,
  blob: new Uint8Array([0, 127, 255]),
  words: ['a', 'b'],
  none: [],
  string: '',
  boolean: false,
  integer: -Number.MAX_SAFE_INTEGER,
  float: 18,
  nan: NaN,
  bigint: 2n ** 63n - 1n,
  datetime: moment,
  date: new Date('2024-02-29'),
  localTime: '09:30:00',
  zonedTime: '09:30:00+01:00',
  duration: 'P1DT2H',
  flat: { x: 1, y: 2.5 },
  earth: { longitude: 10.75, latitude: 59.9, height: 23 },
  bytes: new Uint8Array([1, 2, 128]),
  json: { list: [1, null, { deep: true }] },
  dates: [new Date('1815-12-10'), new Date('1852-11-27')],
  vector: [1, 0, 0.5],
  iso: moment,
  epoch: moment,
} satisfies Partial<Sample>;

const make = <T extends object>(type: new () => T, fields: Partial<T>) => Object.assign(new type(), fields);

/** Stores one of each kind of thing. The fixture is what a release made of this. */
export async function writeEverything(session: Session): Promise<void> {
  const acme = make(Company, {
    name: 'Acme',
    about: 'Makers of anvils',
    address: make(Address, { city: 'Oslo', geo: make(Geo, { at: { longitude: 10.75, latitude: 59.9 } }) }),
    hours: { mon: '9-17', 'sat & sun': 'closed' },
    labels: ['Listed', 'Family owned'],
  });
  const bob = make(Person, { name: 'Bob', karma: 2, employer: acme });
  const ada = make(Person, { name: 'Ada', email: 'ada@example.com', karma: 1, employer: acme });
  const room = make(Room, { floor: 1, number: '1a', rest: { beds: 2, view: 'sea' } });
  ada.bookings = [1, 2].map((nights) => make(Booking, { id: `booking${nights}`, nights, guest: ada, room }));
  await session.save([ada, bob, make(Tag, { name: 'tag', note: 'plain' }), make(Sample, VALUES)]);

  await session.save(Object.assign(ada, { karma: 10, lastSeen: moment }));
  session.link(ada, 'friends', bob);
  await session.flush();
}
