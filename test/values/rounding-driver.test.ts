// A driver with `disableLosslessIntegers` rounds large integers, so statements must send those in another form.
import { type Graph, Index, Labels, Node, Properties, Property, Relationship, Version } from 'optigraph';
import { failure, make, rawDriver, useDatabase } from '../support/database';

const LARGE = 2n ** 53n + 1n;

@Node()
class Narrow {
  @Index({ primary: true }) name!: string;
}

@Node()
class Mixed {
  @Labels() labels?: string[];
  @Index({ primary: true }) name!: string;
  @Properties() extra?: Record<string, unknown>;
  @Property({ type: 'bigint' }) count?: bigint;
  @Version() version!: number;
  @Relationship('NEXT', () => [Mixed]) next?: Mixed[];
}

@Node()
class Wider extends Mixed {
  @Property({ type: ['bigint'] }) counts?: bigint[];
}

@Node()
class Wide {
  @Index({ primary: true }) name!: string;
}
for (const field of 'abcdefghij') Property()(Wide.prototype, field);

const db = useDatabase([Narrow, Mixed, Wider, Wide]);
const driver = rawDriver({ disableLosslessIntegers: true });
let graph: Graph;
beforeAll(async () => void (graph = await db.connect({ driver, url: undefined, auth: undefined })));
afterAll(() => driver.close());

it('keeps large integers exact beside labels, maps and subclasses, in loads and in conflicts', async () => {
  const far = { name: 'far', labels: [], extra: {}, count: -LARGE, counts: [1n, LARGE] };
  const near = { name: 'near', labels: ['Marked'], extra: { small: 1 }, count: LARGE };
  await db.graph.session().save(make(Mixed, { ...near, next: [make(Wider, far)] }));

  const session = graph.session();
  const loaded = await session.loadOrFail(Mixed, 'near', { include: { next: true } });
  expect(loaded).toMatchObject({ ...near, next: [far] });
  expect(loaded.next![0]).toBeInstanceOf(Wider);

  await db.cypher("MATCH (n {name: 'near'}) SET n.count = n.count + 2");
  loaded.count = 0n;
  const { conflicts } = await failure(session.save(loaded));
  expect(conflicts[0].fields).toEqual({ count: { base: LARGE, ours: 0n, theirs: LARGE + 2n } });
});

it('refuses a large integer in a map instead of rounding it', async () => {
  await db.cypher("CREATE (:Mixed {name: 'a', version: 0, `extra.large`: $LARGE})", { LARGE });
  await expect(graph.session().load(Mixed, 'a')).rejects.toThrow(/Mixed\.extra.*too large for a number/);
});

it('spells out the check for large integers once, however many properties a class has', async () => {
  const checksIn = async (type: typeof Narrow) => {
    const [statement] = await db.statementsOf(() => graph.session().find(type));
    return statement!.cypher.match(/digits/g)!.length;
  };
  expect(await checksIn(Wide)).toBe(await checksIn(Narrow));
});
