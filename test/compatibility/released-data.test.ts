import { ConflictError, type Graph, type Session } from 'optigraph';
import { failure, make, rawDriver, useDatabase } from '../support/database';
import { type Dump, dump, dumpSchema, restore } from './dump';
import { Company, entities, Person, Room, Sample, Tag, VALUES, writeEverything } from './model';

/** What commit b55354e stored for `writeEverything`, as capture.ts printed it. It is never edited. */
const released: { schema: string[]; data: Dump; etags: Record<string, string>; cursor: string } =
  jest.requireActual('./b55354e.json');

const db = useDatabase(entities, { schema: 'none' });
const driver = rawDriver();
let graph: Graph;

beforeAll(async () => {
  for (const command of released.schema) await db.cypher(command);
  await db.cypher('CALL db.awaitIndexes()');
  graph = await db.connect({ schema: 'validate' });
});
beforeEach(() => restore(driver, released.data));
afterAll(() => driver.close());

async function loadAll(session: Session) {
  const [ada, bob] = await session.find(Person, {
    orderBy: { name: 'asc' },
    include: {
      employer: { include: { staff: true } },
      friends: true,
      bookings: { orderBy: { nights: 'asc' } },
    },
  });
  return {
    ada: ada!,
    bob: bob!,
    acme: await session.loadOrFail(Company, 'Acme'),
    room: await session.loadOrFail(Room, { floor: 1, number: '1a' }),
    tag: await session.loadOrFail(Tag, 'tag'),
    sample: (await session.find(Sample))[0]!,
  };
}

/** Replaces the times, tokens and keys that differ from run to run with their form. */
function withoutGenerated(data: Dump): Dump {
  return JSON.parse(JSON.stringify(data), (name, value) => {
    if (name === 'createdAt' || name === 'updatedAt')
      return value.replace(/[\d-]+T[\d:]+(\.\d{3}0*)?Z/, 'UTC');
    if (name !== 'id' && name !== 'version') return value;
    return value.replace(/^"[\da-f-]{36}"$/, 'UUID').replace(/^\d{13}$/, 'milliseconds');
  });
}

it('needs no change to the released schema', async () => {
  const before = await dumpSchema(driver);
  await db.connect({ schema: 'update' });
  expect(await dumpSchema(driver)).toEqual(before);
});

it('loads every stored kind as it was saved', async () => {
  const { ada, bob, acme, room, tag, sample } = await loadAll(graph.session());
  expect(sample).toEqual({ ...VALUES, id: expect.any(String), version: expect.any(Number) });
  expect(ada).toMatchObject({ version: 2, email: 'ada@example.com', karma: 10, lastSeen: VALUES.moment });
  expect(ada.updatedAt.getTime()).toBeGreaterThan(ada.createdAt.getTime());
  expect([ada.employer, ada.friends, bob.friends]).toEqual([acme, [bob], [ada]]);
  expect(ada.bookings).toMatchObject([
    { id: 'booking1', version: 0, nights: 1, room },
    { id: 'booking2', version: 0, nights: 2, room },
  ]);
  expect(acme.address).toEqual({ city: 'Oslo', geo: { at: { longitude: 10.75, latitude: 59.9 } } });
  expect(acme.hours).toEqual({ mon: '9-17', 'sat & sun': 'closed' });
  expect([[...acme.labels!].sort(), acme.staff!.length]).toEqual([['Family owned', 'Listed'], 2]);
  expect([room.rest, tag.note]).toEqual([{ beds: 2, view: 'sea' }, 'plain']);
});

it('leaves it unchanged by a flush, and passes every guard', async () => {
  await graph.transaction(async (session) => {
    const all = await loadAll(session);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
    for (const entity of [...Object.values(all), ...all.ada.bookings]) session.guard(entity);
  });
  expect(await dump(driver)).toEqual(released.data);
});

it('edits it, and changes nothing else', async () => {
  await graph.transaction(async (session) => {
    const { ada, acme, room, tag, sample } = await loadAll(session);
    acme.address!.city = 'Bergen';
    acme.labels = ['Listed'];
    delete acme.hours!.mon;
    ada.karma = 11;
    ada.friends = [];
    ada.bookings[0]!.nights = 7;
    ada.bookings.pop();
    room.rest!.beds = 3;
    tag.note = undefined;
    sample.float = 19;
  });

  const expected = withoutGenerated(released.data);
  const [acme, ada, , tag, room, sample] = expected.nodes;
  acme!.labels = ['Company', 'Listed', 'Party'];
  Object.assign(acme!.properties, { 'address.city': '"Bergen"', 'hours.mon': undefined, version: '1' });
  Object.assign(ada!.properties, { karma_points: '11', version: '3' });
  Object.assign(tag!.properties, { note: undefined });
  Object.assign(room!.properties, { beds: '3' });
  Object.assign(sample!.properties, { float: '19.0' });
  Object.assign(expected.relationships[0]!.properties, { nights: '7', version: '1' });
  expected.relationships.splice(1, 2);

  const after = await dump(driver);
  expect(withoutGenerated(after)).toEqual(expected);
  for (const i of [4, 5])
    expect(after.nodes[i]!.properties.version).not.toBe(released.data.nodes[i]!.properties.version);
});

it('honours the versions, entity tags and cursors that the release handed out', async () => {
  const session = graph.session();
  const { ada, sample } = await loadAll(session);
  expect({ ada: session.etag(ada), sample: session.etag(sample) }).toEqual(released.etags);
  const page = await session.page(Person, { orderBy: { karma: 'desc' }, limit: 1, after: released.cursor });
  expect(page.items.map((person) => person.name)).toEqual(['Bob']);

  const save = (version: number) => graph.session().save(make(Person, { name: 'Bob', version, karma: 5 }));
  expect((await save(0)).version).toBe(1);
  expect(await failure(save(0))).toBeInstanceOf(ConflictError);
});

it('searches the released indexes', async () => {
  const session = graph.session();
  expect(await session.searchText(Company, 'anvil')).toMatchObject([{ entity: { name: 'Acme' } }]);
  expect(await session.searchVector(Sample, [1, 0, 0])).toMatchObject([{ entity: { whole: 42 } }]);
});

it('stores new data as the release did', async () => {
  await db.clear();
  await writeEverything(graph.session());
  expect(withoutGenerated(await dump(driver))).toEqual(withoutGenerated(released.data));
});
