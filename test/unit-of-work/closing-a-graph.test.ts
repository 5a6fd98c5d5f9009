import { AsyncLocalStorage } from 'node:async_hooks';
import type { Session } from 'optigraph';
import { entities, Item, SEED } from './shop';
import { UNLESS_IT_HANGS, useSeeded } from './support';

jest.setTimeout(UNLESS_IT_HANGS);

const db = useSeeded(entities, SEED);
afterEach(() => jest.restoreAllMocks());

async function saveWithConflict(session: Session, onConflict: () => Promise<number>) {
  const pen = await session.loadOrFail(Item, 'pen');
  await db.rivalSets('pen', { stock: pen.stock + 100 });
  pen.stock = -1;
  await session.save(pen, { onConflict });
}

// On Node 20 each enabled storage slows every promise, and a test runner loads the package again for each file.
it('disables each AsyncLocalStorage that its transactions and callbacks have enabled', async () => {
  const run = jest.spyOn(AsyncLocalStorage.prototype, 'run');
  const disable = jest.spyOn(AsyncLocalStorage.prototype, 'disable');
  const graph = await db.connect();
  await graph.transaction((session) => saveWithConflict(session, async () => 1));
  await graph.close();
  const enabled = new Set(run.mock.contexts);
  expect(enabled.size).toBe(2);
  expect([...enabled].filter((storage) => !disable.mock.contexts.includes(storage))).toEqual([]);
});

it("leaves another graph's callbacks able to use their session, both at that moment and later", async () => {
  const [first, second] = [await db.connect(), await db.connect()];
  const session = db.graph.session();
  await saveWithConflict(session, async () => (await first.close(), session.count(Item)));
  expect((await db.stored('pen')).stock).toBe(4);

  await second.close();
  await saveWithConflict(session, async () => 1 + (await session.count(Item)));
  expect((await db.stored('pen')).stock).toBe(5);
});
