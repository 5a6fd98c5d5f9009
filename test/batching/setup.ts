import {
  AfterCommit,
  AfterLoad,
  BeforeSave,
  type ConnectOptions,
  Filter,
  type Graph,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  EndNode,
  type Session,
  StartNode,
  Version,
} from 'optigraph';
import { BoltProxy } from '../faults/proxy';
import { times, useDatabase } from '../support/database';
import { server } from '../support/server';

type Moment = 'afterLoad' | 'beforeSave' | 'afterCommit';

/** What the hooks of {@link Item} do during one test. */
export const hooks: { [M in Moment]?: (item: Item) => unknown } = {};

@Node()
export class Item {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) n!: number;
  @Index({ unique: true }) code?: string;
  @Property({ type: ['string'] }) tags?: string[];
  @Property({ type: 'bytes' }) photo?: Uint8Array;
  @Relationship('PART', () => [Item]) parts?: Item[];
  @Relationship('NEXT', () => Item) next?: Item | null;
  @Relationship('DESCRIBED_IN', () => [Doc]) docs?: Doc[];
  @Relationship('PLACED', () => [Placement]) placements?: Placement[];

  @AfterLoad() afterLoad() {
    return hooks.afterLoad?.(this);
  }

  @BeforeSave() beforeSave() {
    return hooks.beforeSave?.(this);
  }

  @AfterCommit() afterCommit() {
    return hooks.afterCommit?.(this);
  }
}

@Node()
export class Tool extends Item {
  @Property() weight?: number;
}

@Node()
@Filter('tenant', ({ id }: { id: string }) => ({ tenant: id }))
export class Doc {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() tenant!: string;
  @Property() text?: string;
}

@Node()
@Index({ primary: true, fields: ['row', 'place'] })
export class Seat {
  @Property() row!: string;
  @Property({ type: 'integer' }) place!: number;
  @Version() version!: number;
  @Property() guest?: string;
}

@Node()
export class Day {
  @Index({ primary: true }) @Property({ type: 'datetime' }) date!: Date;
}

@RelationshipEntity('PLACED')
export class Placement {
  @Id() id!: string;
  @StartNode(() => Item) item!: Item;
  @EndNode(() => Seat) seat!: Seat;
}

/** The names of the ten stored items. */
export const KEYS = times(10, (i) => `k${i}`);

/** Item `k<i>` has `n: i`. Each of the first five has the next two as parts, and the next one as `next`. `k9` is a tool. */
const SEED = `
  UNWIND range(0, 9) AS i CREATE (item:Item {name: 'k' + i, version: 0, n: i, code: 'c' + i, tags: ['new']})
  WITH collect(item) AS items
  FOREACH (tool IN [items[9]] | SET tool:Tool, tool.weight = 2)
  FOREACH (i IN range(0, 4) | FOREACH (item IN [items[i]] |
    FOREACH (part IN items[i + 1..i + 3] | CREATE (item)-[:PART]->(part))
    FOREACH (next IN [items[i + 1]] | CREATE (item)-[:NEXT]->(next))))
  WITH items[0] AS first, items[1] AS second
  CREATE (first)-[:DESCRIBED_IN]->(:Doc {name: 'ours', version: 0, tenant: 'us'}),
    (first)-[:DESCRIBED_IN]->(:Doc {name: 'theirs', version: 0, tenant: 'them'}),
    (first)-[:PLACED {id: 'p0'}]->(:Seat {row: 'a', place: 1, version: 0, guest: 'a1'}),
    (second)-[:PLACED {id: 'p1'}]->(:Seat {row: 'a', place: 2, version: 0, guest: 'a2'}),
    (:Seat {row: 'b', place: 1, version: 0, guest: 'b1'}),
    (:Day {date: datetime('2024-01-01T00:00Z')}), (:Day {date: datetime('2024-01-02T00:00Z')})`;

/** Gives each test the seed, and graphs that reach it through a new proxy. */
export function useItems() {
  const db = useDatabase([Item, Tool, Doc, Seat, Day, Placement]);
  const graphs: Graph[] = [];
  const net = Object.assign(db, {
    proxy: undefined as unknown as BoltProxy,

    /** Its default timeout ends a test that would hang. */
    async open(options: Partial<ConnectOptions> = {}) {
      graphs.push(await db.connect({ url: net.proxy.url, schema: 'none', timeout: 30_000, ...options }));
      return graphs.at(-1)!;
    },

    /** The stored `n` of each item, in the order of the names. */
    numbers: (): Promise<number[]> => db.column('MATCH (item:Item) RETURN item.n ORDER BY item.name'),

    lock: (name: string) =>
      db.hold('MATCH (item:Item {name: $name}) SET item.held = true REMOVE item.held', { name }),

    /** The result of the work, and how many statements the server got for it. */
    async counted<T>(work: () => Promise<T>): Promise<[result: T, statements: number]> {
      const before = net.proxy.statements;
      return [await work(), net.proxy.statements - before];
    },
  });

  beforeEach(async () => {
    for (const moment of Object.keys(hooks)) delete hooks[moment as Moment];
    await db.cypher(SEED);
    net.proxy = await BoltProxy.start(server.url);
  });

  afterEach(async () => {
    const unstruck = net.proxy.cutAll();
    await Promise.all(graphs.splice(0).map((graph) => graph.close()));
    await net.proxy.close();
    expect(unstruck).toBe(0);
  });

  return net;
}

/** Work that adds 100 to an item's `n`. */
export const raise = (name: string) => async (session: Session) =>
  ((await session.loadOrFail(Item, name)).n += 100);

/** For each call, `'ok'` or the class of its error. */
export async function outcomes(calls: readonly Promise<unknown>[]): Promise<string[]> {
  const settled = await Promise.allSettled(calls);
  return settled.map((call) => (call.status === 'fulfilled' ? 'ok' : call.reason.constructor.name));
}

/** The outcomes of ten calls of which only one fails. */
export const onlyFails = (index: number, error: string) => KEYS.map((_, i) => (i === index ? error : 'ok'));

/** The stored numbers once every item but these has been raised. */
export const raisedExcept = (...left: number[]) => KEYS.map((_, i) => (left.includes(i) ? i : i + 100));

export const namesOf = (entities: readonly ({ name: string } | null)[] | undefined) =>
  entities?.map((entity) => entity && entity.name);

/** A promise that a test resolves by hand. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** Holds each caller until `count` of them have come, and then lets all go in one turn. Later ones pass. */
export function barrier(count: number) {
  const { open, opened } = gate();
  let arrived = 0;
  return () => (++arrived === count && open(), opened);
}
