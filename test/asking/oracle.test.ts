// Holds each way to ask the graph against the same question, answered in memory.
import fc from 'fast-check';
import type { Graph, Session } from 'optigraph';
import { rawDriver, useDatabase } from '../support/database';
import {
  anyFilters,
  anyGraph,
  anyId,
  anyKind,
  anySpot,
  distinct,
  entities,
  Place,
  Port,
  Road,
  visiblePart,
  WRITE,
} from './places';

const db = useDatabase(entities);
const lossyDriver = rawDriver({ disableLosslessIntegers: true });
let lossy: Graph;
beforeAll(
  async () => void (lossy = await db.connect({ url: undefined, auth: undefined, driver: lossyDriver })),
);
afterAll(() => lossyDriver.close());

type Seen = ReturnType<typeof visiblePart>;
const seed = Number(process.env.OPTIGRAPH_ORACLE_SEED ?? 17);
const numRuns = Number(process.env.OPTIGRAPH_ORACLE_RUNS ?? 5);

/** Asks several questions of each graph. */
function holds<Q>(
  question: fc.Arbitrary<Q>,
  check: (session: Session, seen: Seen, question: Q) => Promise<void>,
) {
  const questions = fc.array(question, { minLength: 4, maxLength: 4 });
  return fc.assert(
    fc.asyncProperty(anyGraph, anyFilters, fc.boolean(), questions, async (graph, filters, rounds, asked) => {
      await db.cypher('MATCH (n) DETACH DELETE n');
      await db.cypher(WRITE, graph);
      for (const one of asked)
        await check((rounds ? lossy : db.graph).session({ filters }), visiblePart(graph, filters), one);
    }),
    { seed, numRuns, endOnFailure: true },
  );
}

const anyCollection = fc.constantFrom('next', 'previous', 'ports', 'peers', 'roads');
const ids = (places: { id: number }[]) => places.map(({ id }) => id);
const ascending = (a: any, b: any) => (a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -1 : 1);

function inReach(place: any, field: string) {
  const step = (one: any) => one[field].map((member: any) => (field === 'roads' ? member.to : member));
  const found = new Set<any>(step(place));
  for (const one of found) for (const next of step(one)) found.add(next);
  return [...found];
}

type Condition = [where: object, test: (place: any) => boolean];
const anyLeaf = fc.oneof(
  fc
    .tuple(anyCollection, fc.nat(3))
    .map(([field, least]): Condition => [
      { [field]: { $count: { $gte: least } } },
      (one) => one[field].length >= least,
    ]),
  fc
    .tuple(anyCollection, fc.nat(2))
    .map(([field, count]): Condition => [
      { [field]: { $count: count } },
      (one) => one[field].length === count,
    ]),
  fc
    .tuple(fc.oneof(anyCollection, fc.constant('parent')), fc.oneof(anyId, anyKind))
    .map(([field, goal]): Condition => [
      { [field]: { $reaches: typeof goal === 'number' ? goal : { kind: goal } } },
      (one) => inReach(one, field).some(({ id, kind }) => id === goal || kind === goal),
    ]),
  fc
    .tuple(anySpot, fc.constantFrom(0, 1, 2.5))
    .map(([point, distance]): Condition => [
      { spot: { $near: { point, distance } } },
      ({ spot }) => spot !== null && Math.hypot(spot.x - point.x, spot.y - point.y) <= distance,
    ]),
);
const anyCondition = fc.oneof(
  { weight: 3, arbitrary: anyLeaf },
  anyLeaf.map(([where, test]): Condition => [{ $not: where }, (one) => !test(one)]),
  anyLeaf.map(([where, test]): Condition => [{ next: { $some: where } }, (one) => one.next.some(test)]),
  anyLeaf.map(([where, test]): Condition => [
    { parent: { $reaches: where } },
    (one) => inReach(one, 'parent').some(test),
  ]),
  fc
    .tuple(fc.constantFrom('$and', '$or'), anyLeaf, anyLeaf)
    .map(([operator, a, b]): Condition => [
      { [operator]: [a[0], b[0]] },
      (one) => (operator === '$and' ? a[1](one) && b[1](one) : a[1](one) || b[1](one)),
    ]),
);

it('$count, $reaches and $near choose the right entities, as roots, as members and for a bulk write', () =>
  holds(
    fc.tuple(anyCondition, fc.constantFrom('places', 'places', 'ports', 'members', 'bulk')),
    async (session, { places }, [[where, test], among]) => {
      if (among === 'bulk') {
        const written = await session.updateWhere(Place, { where, set: { size: 1 } });
        return expect([where, written]).toEqual([where, places.filter(test).length]);
      }
      if (among !== 'members') {
        const found = await session.find(among === 'ports' ? Port : Place, { where, orderBy: { id: 'asc' } });
        const expected = places.filter((one) => (among === 'places' || one.port) && test(one));
        return expect([where, ids(found)]).toEqual([where, ids(expected)]);
      }
      const found = await session.find(Place, { orderBy: { id: 'asc' }, include: { next: { where } } });
      expect([where, found.map(({ next }) => ids(next).sort())]).toEqual([
        where,
        places.map(({ next }) => ids(next.filter(test)).sort()),
      ]);
    },
  ));

it('pages in the order of a count give each entity once', () =>
  holds(
    fc.tuple(
      fc.constantFrom('next', 'peers', 'roads'),
      fc.constantFrom('asc', 'desc'),
      fc.integer({ min: 1, max: 3 }),
    ),
    async (session, { places }, [field, direction, limit]) => {
      const found: number[] = [];
      let after: string | undefined;
      do {
        const page = await session.page(Place, { orderBy: { [field]: { $count: direction } }, limit, after });
        found.push(...ids(page.items));
        after = page.next;
      } while (after);
      const sign = direction === 'asc' ? 1 : -1;
      expect(found).toEqual(ids(places.toSorted((a, b) => sign * (a[field].length - b[field].length))));
    },
  ));

/** All that a path leads to from one entity: each entity once, and each present value. */
function valuesAt(root: any, path: string): any[] {
  let found = [root];
  for (const name of path === '$this' ? [] : path.split('.')) {
    const next = found.flatMap((one) => one[name] ?? []);
    found = typeof next[0] === 'object' ? distinct(next) : next;
  }
  return found;
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const MEASURES: Record<string, (values: any[]) => unknown> = {
  $count: (values) => values.length,
  $sum: sum,
  $avg: (values) => (values.length === 0 ? null : expect.closeTo(sum(values) / values.length, 9)),
  $min: (values) => values.toSorted(ascending)[0] ?? null,
  $max: (values) => values.toSorted(ascending).at(-1) ?? null,
};
const anyMeasure = fc.oneof(
  fc.tuple(
    fc.constantFrom(...Object.keys(MEASURES)),
    fc.constantFrom(
      ...['size', 'parent.size', 'next.size', 'peers.size', 'roads.length', 'roads.to.size'],
      ...['next.next.size', 'parent.roads.length', 'previous.parent.size', 'ports.roads.length'],
    ),
  ),
  fc.tuple(fc.constant('$count'), fc.constantFrom('$this', 'parent', 'next', 'roads', 'peers.peers', 'kind')),
  fc.tuple(fc.constantFrom('$min', '$max'), fc.constantFrom('kind', 'next.kind')),
);
const anyGroup = fc.constantFrom('kind', 'size', 'parent.kind', 'parent.parent.id', 'parent', '$this');

it('an aggregate gives the right groups and measures', () =>
  holds(
    fc.record({
      ofRoads: fc.constantFrom(false, false, false, true),
      condition: fc.option(anyLeaf, { freq: 2 }),
      groups: fc.uniqueArray(anyGroup, { maxLength: 2 }),
      measures: fc.array(anyMeasure, { minLength: 1, maxLength: 3 }),
      least: fc.constantFrom(0, 0, 2),
      limit: fc.constantFrom(2, 100, 100),
    }),
    async (session, { places }, { ofRoads, condition, groups, measures, least, limit }) => {
      const rooted = (path: string) => (!ofRoads ? path : path === '$this' ? 'to' : `to.${path}`);
      const isWanted = condition?.[1] ?? (() => true);
      const roots = ofRoads
        ? places.flatMap(({ roads }) => roads).filter(({ to }) => isWanted(to))
        : places.filter(isWanted);
      const groupBy = Object.fromEntries(groups.map((path, i) => [`g${i}`, rooted(path)]));
      const options: any = {
        where: !condition ? {} : ofRoads ? { to: condition[0] } : condition[0],
        groupBy,
        select: {
          count: { $count: true },
          ...Object.fromEntries(measures.map(([measure, path], i) => [`m${i}`, { [measure]: rooted(path) }])),
        },
        having: { count: { $gte: least } },
        orderBy: [{ count: 'desc' }, ...Object.keys(groupBy).map((name) => ({ [name]: 'asc' }))],
        limit,
      };
      const plain = (value: any) => value?.id ?? value ?? null;
      const members = new Map<string, any[]>(groups.length === 0 ? [['[]', []]] : []);
      for (const root of roots) {
        const key = JSON.stringify(groups.map((path) => plain(valuesAt(root, rooted(path))[0])));
        members.set(key, [...(members.get(key) ?? []), root]);
      }
      const expected = [...members]
        .map(([key, group]) => [JSON.parse(key) as unknown[], group] as const)
        .filter(([, group]) => group.length >= least)
        .sort(([a, x], [b, y]) => y.length - x.length || ascending(a[0], b[0]) || ascending(a[1], b[1]))
        .slice(0, limit)
        .map(([key, group]) => [
          ...key,
          group.length,
          ...measures.map(([measure, path]) =>
            MEASURES[measure]!(group.flatMap((one) => valuesAt(one, rooted(path)))),
          ),
        ]);
      const rows = await session.aggregate<any>(ofRoads ? Road : Place, options);
      const found = rows.map((row) =>
        Object.values(row).map((value) => (value instanceof Place ? value.id : value)),
      );
      expect([options, found]).toEqual([options, expected]);
    },
  ));

it('a shortest path is a real one through what is visible, and none is shorter', () =>
  holds(
    fc.record({
      pairs: fc.array(fc.tuple(anyId, anyId), { minLength: 6, maxLength: 6 }),
      via: fc.constantFrom(undefined, ['NEXT'], ['ROAD'], ['ROAD', 'IN']),
      direction: fc.constantFrom('out', 'in', 'both'),
      maxDepth: fc.constantFrom(undefined, undefined, 2),
    }),
    async (session, { links, byId }, { pairs, ...options }) => {
      const { via, direction, maxDepth = Infinity } = options;
      const steps = links
        .filter(({ type }) => via?.includes(type) ?? true)
        .flatMap(({ from, to, type, length }) => [
          ...(direction === 'in' ? [] : [{ from: from.id, to: to.id, type, length }]),
          ...(direction === 'out' ? [] : [{ from: to.id, to: from.id, type, length }]),
        ]);
      for (const [start, end] of pairs) {
        const distances = new Map(byId.has(start) ? [[start, 0]] : []);
        for (const [id, distance] of distances)
          for (const { from, to } of steps)
            if (from === id && !distances.has(to) && distance < maxDepth) distances.set(to, distance + 1);
        const [first, last] = [start, end].map((id) => session.reference(Place, id));
        const path = await session.shortestPath(first!, last!, options);
        expect([options, path?.relationships.length]).toEqual([options, distances.get(end)]);
        if (!path) continue;
        const nodes = path.nodes as Place[];
        expect([nodes[0]!.id, nodes.at(-1)!.id]).toEqual([start, end]);
        expect(nodes.map((node) => node instanceof Port)).toEqual(nodes.map(({ id }) => byId.get(id).port));
        path.relationships.forEach((link: any, i) => {
          const [type, { length = null }] =
            link instanceof Road ? ['ROAD', link] : [link.type, link.properties];
          expect(steps).toContainEqual({ from: nodes[i]!.id, to: nodes[i + 1]!.id, type, length });
          expect(link instanceof Road).toBe(type === 'ROAD');
        });
      }
    },
  ));
