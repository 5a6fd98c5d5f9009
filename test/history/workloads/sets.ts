import { Id, Index, Node, Property, Relationship, Version } from 'optigraph';
import { range } from '../random';
import { groupBy, type Workload } from './workload';

/** Its key is generated, so that no constraint hides an insert that runs twice. */
@Node()
class Item {
  @Id() id!: string;
  @Property() call!: number;
  /** How many items the call saw in the bag, if it loaded them. */
  @Property() position?: number;
}

@Node()
class Bag {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  @Relationship('HOLDS', () => [Item]) items?: Item[];
}

export interface Insert {
  readonly key: number;
  readonly way: 'push' | 'link' | 'save';
}

type Row = { call: number; position: number | null; bags: { key: number; version: number }[] };

export const sets: Workload<Insert, Row> = {
  entities: [Bag, Item],
  setup: 'MERGE (n:Bag {key: $round}) ON CREATE SET n.version = 0',

  plan: (key, random) => range(24).map(() => ({ key, way: random.pick(['push', 'push', 'link', 'save']) })),

  async perform(graph, { id, key, way }, { limits, retry }) {
    const item = (position?: number) => Object.assign(new Item(), { call: id, position });
    if (way === 'link')
      return graph.retry(
        async (session) => session.link(await session.loadOrFail(Bag, key), 'items', item()),
        retry,
      );
    const include = { items: true } as const;
    if (way === 'push') {
      return graph.retry(async (session) => {
        const { items } = await session.loadOrFail(Bag, key, { include });
        items.push(item(items.length));
      }, retry);
    }
    const session = graph.session();
    const bag = await session.loadOrFail(Bag, key, { include, ...limits });
    bag.items.push(item(bag.items.length));
    await session.save(bag, limits);
  },

  read: `
    MATCH (n:Item)
    RETURN n.call AS call, n.position AS position, [(bag:Bag)-[:HOLDS]->(n) | bag {.key, .version}] AS bags`,

  audit(rows, calls) {
    const keys = new Map(calls.map((call) => [call.id, call.key]));
    const broken = rows
      .filter(({ call, bags }) => bags.length !== 1 || bags[0]!.key !== keys.get(call))
      .map(({ call, bags }) => `the item of call ${call} is in bags [${bags.map((bag) => bag.key)}]`);
    const links = rows.flatMap(({ bags, ...item }) => bags.map((bag) => ({ ...item, ...bag })));
    for (const [key, items] of groupBy(links, (link) => link.key)) {
      const { version } = items[0]!;
      if (version !== items.length)
        broken.push(`bag ${key} has version ${version} after ${items.length} writes`);
      for (const [position, rivals] of groupBy(items, (item) => item.position)) {
        if (position !== null && rivals.length > 1)
          broken.push(`calls ${rivals.map((item) => item.call)} all saw ${position} items in bag ${key}`);
      }
    }
    return { stored: links.map((link) => link.call), broken };
  },
};
