import { entities, named, Person } from '../links/model';
import { useDatabase } from '../support/database';

// The other tests hold what these statements mean. The snapshots make a change to their text visible in review.
const db = useDatabase(entities);
const textOf = async (work: () => Promise<unknown>) =>
  (await db.statementsOf(work)).map(({ cypher }) => cypher).join(';\n\n');

beforeEach(() =>
  db.cypher("CREATE (:Person {name: 'ada', version: 0}), (:Person {name: 'bob', version: 0})"),
);

it('loads by key', async () => {
  expect(await textOf(() => db.graph.session().load(Person, 'ada'))).toMatchSnapshot();
});

it('reads a page with an include', async () => {
  const options = {
    where: { note: { $ne: 'x' } },
    orderBy: { note: 'asc' },
    include: { employer: true },
  } as const;
  expect(await textOf(() => db.graph.session().page(Person, options))).toMatchSnapshot();
});

it('creates and links', async () => {
  const session = db.graph.session();
  const cy = named(Person, 'cy', { friends: [session.reference(Person, 'ada')] });
  expect(await textOf(() => session.save(cy))).toMatchSnapshot();
});

it('saves an edit', async () => {
  const session = db.graph.session();
  const ada = await session.loadOrFail(Person, 'ada');
  ada.note = 'edited';
  expect(await textOf(() => session.save(ada))).toMatchSnapshot();
});

it('saves an edited collection', async () => {
  const session = db.graph.session();
  const ada = await session.loadOrFail(Person, 'ada', { include: { friends: true } });
  ada.friends.push(session.reference(Person, 'bob'));
  expect(await textOf(() => session.save(ada))).toMatchSnapshot();
});

it('deletes', async () => {
  const session = db.graph.session();
  const ada = await session.loadOrFail(Person, 'ada');
  expect(await textOf(() => session.delete(ada))).toMatchSnapshot();
});
