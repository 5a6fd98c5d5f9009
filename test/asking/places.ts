// Random graphs with cycles, parallel links, absent values, a subclass and filters, and what a session sees of them.
import fc from 'fast-check';
import {
  EndNode,
  Filter,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
} from 'optigraph';

@Node()
@Filter('tenant', ({ tenant }) => ({ tenant }))
export class Place {
  @Index({ primary: true }) id!: number;
  @Property() tenant?: string;
  @Property() kind?: string;
  @Property({ type: 'integer' }) size?: number;
  @Property({ type: 'point' }) spot?: { x: number; y: number };
  @Relationship('IN', () => Place) parent?: Place | null;
  @Relationship('NEXT', () => [Place]) next?: Place[];
  @Relationship('NEXT', () => [Place], { direction: 'in' }) previous?: Place[];
  @Relationship('NEXT', () => [Port]) ports?: Port[];
  @Relationship('PEER', () => [Place], { direction: 'both' }) peers?: Place[];
  @Relationship('ROAD', () => [Road]) roads?: Road[];
}

/** Its filter follows a link, which the server evaluates in another way than a property. */
@Node()
@Filter('open', () => ({ $not: { peers: { kind: 'closed' } } }))
export class Port extends Place {}

@RelationshipEntity('ROAD')
@Filter('free', () => ({ toll: { $ne: true } }))
export class Road {
  @Property({ type: 'integer' }) length?: number;
  @Property() toll?: boolean;
  @StartNode(() => Place) from!: Place;
  @EndNode(() => Place) to!: Place;
}

export const entities = [Place, Port, Road];

const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: null, freq: 4 });
export const SIZE = 7;
export const anyId = fc.nat(SIZE - 1);
export const anyKind = fc.constantFrom('farm', 'town', 'closed');
export const anySpot = fc.record({ x: fc.nat(4), y: fc.nat(4) });

export const anyGraph = fc
  .record({
    nodes: fc.array(
      fc.record({
        port: fc.boolean(),
        tenant: fc.constantFrom('a', 'a', 'a', 'a', 'b'),
        kind: maybe(anyKind),
        size: maybe(fc.integer({ min: -3, max: 9 })),
        spot: maybe(anySpot),
        parent: maybe(fc.record({ to: anyId, twice: fc.boolean() })),
      }),
      { minLength: SIZE, maxLength: SIZE },
    ),
    links: fc.array(
      fc.record({
        type: fc.constantFrom('NEXT', 'NEXT', 'ROAD', 'ROAD', 'PEER'),
        from: anyId,
        to: anyId,
        length: maybe(fc.nat(9)),
        toll: fc.constantFrom(null, false, false, true),
      }),
      { minLength: 8, maxLength: 26 },
    ),
  })
  .map(({ nodes, links }) => ({
    nodes: nodes.map(({ parent: _, ...node }, id) => ({ ...node, id })),
    links: [
      ...links,
      ...nodes.flatMap(({ parent }, from) =>
        Array.from({ length: !parent ? 0 : parent.twice ? 2 : 1 }, () => ({
          type: 'IN',
          from,
          to: parent!.to,
          length: null,
          toll: null,
        })),
      ),
    ],
  }));

export const anyFilters = fc.record(
  { tenant: fc.constantFrom<object | false>({ tenant: 'a' }, false), open: fc.boolean(), free: fc.boolean() },
  { noNullPrototype: true },
);

type Drawn<T> = T extends fc.Arbitrary<infer V> ? V : never;
export type Graph = Drawn<typeof anyGraph>;

export const WRITE = `
  UNWIND $nodes AS one
  CREATE (n:Place {id: toInteger(one.id), tenant: one.tenant, kind: one.kind, size: toInteger(one.size), spot: point(one.spot)})
  FOREACH (_ IN CASE WHEN one.port THEN [1] END | SET n:Port)
  WITH count(*) AS written
  UNWIND $links AS link MATCH (a:Place {id: link.from}), (b:Place {id: link.to})
  CREATE (a)-[:$(link.type) {length: toInteger(link.length), toll: link.toll}]->(b)`;

/** The visible part of a graph, as objects whose relationship fields are all lists. */
export function visiblePart({ nodes, links }: Graph, filters: Drawn<typeof anyFilters>) {
  const hasClosedPeer = (id: number) =>
    links.some(
      ({ type, from, to }) =>
        type === 'PEER' &&
        ((from === id && nodes[to]!.kind === 'closed') || (to === id && nodes[from]!.kind === 'closed')),
    );
  const places: any[] = nodes
    .filter(({ tenant }) => !filters.tenant || tenant === 'a')
    .filter(({ port, id }) => !(filters.open && port && hasClosedPeer(id)))
    .map((node) => ({ ...node }));
  const byId = new Map(places.map((place) => [place.id, place]));
  const seen = links
    .filter(({ type, toll }) => !(filters.free && type === 'ROAD' && toll))
    .map((link) => ({ ...link, from: byId.get(link.from), to: byId.get(link.to) }))
    .filter(({ from, to }) => from && to);
  for (const place of places) {
    const out = (type: string) => seen.filter((link) => link.type === type && link.from === place);
    const after = (type: string) => out(type).map(({ to }) => to);
    const before = (type: string) =>
      seen.filter((link) => link.type === type && link.to === place).map(({ from }) => from);
    Object.assign(place, {
      parent: distinct(after('IN')),
      next: distinct(after('NEXT')),
      previous: distinct(before('NEXT')),
      ports: distinct(after('NEXT').filter(({ port }) => port)),
      peers: distinct([...after('PEER'), ...before('PEER')]),
      roads: out('ROAD'),
    });
  }
  return { places, links: seen, byId };
}

export const distinct = <T>(items: T[]) => [...new Set(items)];
