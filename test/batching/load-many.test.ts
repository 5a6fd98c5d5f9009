import { ConflictError, type Graph, OptigraphError, QueryError } from 'optigraph';
import { failure, make, times } from '../support/database';
import { Doc, hooks, Item, KEYS, namesOf, Seat, Tool, useItems } from './setup';

const db = useItems();
const sorted = (items: readonly { name: string }[] | undefined) => namesOf(items)?.sort();

describe.each(['reads', 'none'] as const)("with batching: '%s'", (batching) => {
  let graph: Graph;
  beforeEach(async () => {
    graph = await db.open({ batching });
  });

  it('loadMany gives the entities in the order of the keys in one statement, with null for a missing one', async () => {
    const [items, statements] = await db.counted(() =>
      graph.session().loadMany(Item, ['k9', 'gone', 'k0', 'k9']),
    );
    expect([namesOf(items), statements]).toEqual([['k9', null, 'k0', 'k9'], 1]);
    expect(items[0]).toBe(items[3]);
    expect(items[0]).toBeInstanceOf(Tool);
  });

  it('populate loads relationships onto the given entities in one statement, and returns them', async () => {
    const session = graph.session();
    const items = await session.find(Item, { orderBy: { name: 'asc' } });
    const [populated, statements] = await db.counted(() =>
      session.populate(items, { parts: true, next: true }),
    );
    expect(statements).toBe(1);
    expect(populated.every((item, i) => item === items[i])).toBe(true);
    expect([sorted(populated[0]!.parts), populated[9]!.parts, populated[9]!.next]).toEqual([
      ['k1', 'k2'],
      [],
      null,
    ]);
    expect(populated[0]!.next).toBe(items[1]);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });
});

let graph: Graph;
beforeEach(async () => {
  graph = await db.open();
});

describe('loadMany', () => {
  it('sends nothing for no keys', async () => {
    expect(await db.counted(() => graph.session().loadMany(Item, []))).toEqual([[], 0]);
  });

  it('takes includes, selects and composite keys', async () => {
    const session = graph.session();
    const [b, a] = await session.loadMany(Item, ['k5', 'k0'], { select: ['n'], include: { next: true } });
    expect([a!.n, a!.code, a!.next?.name, b!.next]).toEqual([0, undefined, 'k1', null]);
    const seats = await session.loadMany(Seat, [
      { row: 'b', place: 1 },
      { row: 'b', place: 2 },
      { place: 2, row: 'a' },
    ]);
    expect(seats.map((seat) => seat && seat.guest)).toEqual(['b1', null, 'a2']);
  });

  it('gives null for a hidden node, and for one of another class', async () => {
    const session = graph.session({ filters: { tenant: { id: 'us' } } });
    expect(namesOf(await session.loadMany(Doc, ['theirs', 'ours']))).toEqual([null, 'ours']);
    expect(namesOf(await session.loadMany(Tool, ['k0', 'k9']))).toEqual([null, 'k9']);
  });

  it('keeps the objects and edits that the session has, and runs the hook once for each new one', async () => {
    const session = graph.session();
    const known = await session.loadOrFail(Item, 'k0');
    known.n = 50;
    const loaded = (hooks.afterLoad = jest.fn());
    const [first, second] = await session.loadMany(Item, ['k0', 'k1', 'k1']);
    expect(first).toBe(known);
    expect(loaded.mock.calls).toEqual([[second]]);
    second!.n = 51;
    await session.flush();
    expect((await db.numbers()).slice(0, 2)).toEqual([50, 51]);
  });

  it('takes thousands of keys', async () => {
    const keys = times(5000, (i) => `k${4999 - i}`);
    const items = await graph.session().loadMany(Item, keys);
    expect(namesOf(items)).toEqual(keys.map((key) => (KEYS.includes(key) ? key : null)));
  });

  it.each([
    ['keys that are no array', 'k0', {}, /array/],
    ['an absent key', ['k0', undefined], {}, /key|name/],
    ['an unknown option', KEYS, { limit: 1 }, /limit/],
    ['an unknown relationship', KEYS, { include: { nothing: true } }, /nothing/],
  ])('refuses %s by name', async (_, keys, options, message) => {
    const error = await failure(graph.session().loadMany(Item, keys as string[], options as object));
    expect(error).toBeInstanceOf(OptigraphError);
    expect(error.message).toMatch(message);
  });

  it("sees its transaction's writes through a repository", async () => {
    const items = graph.repository(Item);
    expect(namesOf(await items.loadMany(['z', 'k1']))).toEqual([null, 'k1']);
    await graph.transaction(async (session) => {
      const created = await session.save(make(Item, { name: 'z', n: 1 }));
      expect((await items.loadMany(['z', 'k1']))[0]).toBe(created);
    });
  });

  it('is checked in a serializable transaction, also for a key that was absent', async () => {
    let runs = 0;
    const work = graph.retry(
      async (session) => {
        const [first, absent] = await session.loadMany(Item, ['k0', 'z']);
        if (++runs === 1) await db.cypher("CREATE (:Item {name: 'z', version: 0, n: 7})");
        first!.n = absent?.n ?? -1;
      },
      { isolation: 'serializable' },
    );
    await work;
    expect([runs, (await db.numbers())[0]]).toEqual([2, 7]);
  });
});

describe('populate', () => {
  it('takes one entity, and the options of an include', async () => {
    const session = graph.session();
    const item = await session.loadOrFail(Item, 'k0');
    const populated = await session.populate(item, {
      parts: { orderBy: { n: 'desc' }, limit: 1, include: { next: true } },
    });
    expect(populated).toBe(item);
    expect(populated.parts.map((part) => [part.name, part.next?.name])).toEqual([['k2', 'k3']]);
  });

  it('sends nothing for no entities', async () => {
    expect(await db.counted(() => graph.session().populate([] as Item[], { parts: true }))).toEqual([[], 0]);
  });

  it('takes a class and its subclass together', async () => {
    const session = graph.session();
    const items = (await session.loadMany(Item, ['k9', 'k0'])) as Item[];
    expect((await session.populate(items, { parts: true })).map(({ parts }) => parts.length)).toEqual([0, 2]);
  });

  it("keeps pending edits, and does not take a rival's write for seen", async () => {
    const session = graph.session();
    const item = await session.loadOrFail(Item, 'k0');
    item.n = 50;
    await db.cypher("MATCH (item:Item {name: 'k0'}) SET item.n = 7, item.version = 1");
    await session.populate(item, { parts: true });
    expect([item.n, item.version]).toEqual([50, 0]);
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });

  it('gives a collection whose edits are saved', async () => {
    const session = graph.session();
    const item = await session.populate(await session.loadOrFail(Item, 'k0'), { parts: true });
    item.parts = item.parts.filter(({ name }) => name !== 'k1');
    await session.flush();
    expect(await db.column("MATCH (:Item {name: 'k0'})-[:PART]->(part) RETURN part.name")).toEqual(['k2']);
  });

  it("keeps to the session's filters", async () => {
    const session = graph.session({ filters: { tenant: { id: 'us' } } });
    const item = await session.populate(await session.loadOrFail(Item, 'k0'), { docs: true });
    expect(namesOf(item.docs)).toEqual(['ours']);
  });

  it('works through a repository on what an earlier call loaded, inside a transaction too', async () => {
    const items = graph.repository(Item);
    const [first, second] = (await items.loadMany(['k0', 'k1'])) as [Item, Item];
    expect(await items.populate(first, { parts: true })).toBe(first);
    first.parts = [];
    await items.save(first);
    await graph.transaction(async () => {
      const [populated] = await items.populate([second], { parts: true });
      expect(populated).toBe(second);
      expect(sorted(second.parts)).toEqual(['k2', 'k3']);
    });
    expect(await db.value("RETURN COUNT { (:Item {name: 'k0'})-[:PART]->() }")).toBe(0);
  });

  it('fails for an entity that is gone, and does not return it without the relationship', async () => {
    const session = graph.session();
    const item = await session.loadOrFail(Item, 'k0');
    await db.cypher("MATCH (item:Item {name: 'k0'}) DETACH DELETE item");
    expect((await failure(session.populate(item, { parts: true }))).name).toBe('NotFoundError');
  });

  it('refuses an unknown relationship, a new entity and what is no entity', async () => {
    const session = graph.session();
    const item = await session.loadOrFail(Item, 'k0');
    const unknown = await failure(session.populate(item, { nothing: true } as object));
    expect(unknown).toBeInstanceOf(QueryError);
    expect(unknown.message).toMatch(/nothing/);
    for (const given of [make(Item, { name: 'z' }), { name: 'k0' }, null, [item, null]])
      expect(await failure(session.populate(given as Item, { parts: true }))).toBeInstanceOf(OptigraphError);
  });
});
