import { ConflictError, type Session, TimeoutError } from 'optigraph';
import { failure, make } from '../support/database';
import { Audit, Cart, entities, Item, on, ran, SEED } from './shop';
import { gate, UNLESS_IT_HANGS, useSeeded } from './support';

jest.setTimeout(UNLESS_IT_HANGS);

const db = useSeeded(entities, SEED);
const hash = (item: Item) => (item.secret = `hash(${item.secret})`);

describe('a hook that saves', () => {
  it('does not use up the guard of a flush that then fails', async () => {
    const session = db.graph.session();
    session.guard(await session.loadOrFail(Cart, 'cart'));
    on('beforeSave', Item, () => session.save(make(Audit)));
    const ink = Object.assign(await session.loadOrFail(Item, 'ink'), { code: 'taken' });
    await failure(session.flush());
    await db.rivalSets('cart', { edits: 5 });
    ink.code = 'free';
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
  });

  it('can move a child out of the cascade', async () => {
    await db.graph.transaction(async (session) => {
      on('beforeDelete', Item, async (box) => {
        const [ink, lid] = [session.reference(Item, 'ink'), session.reference(Item, 'lid')];
        session.unlink(box, 'parts', lid);
        session.link(ink, 'parts', lid);
        await session.save([box, ink]);
      });
      session.remove(await session.loadOrFail(Item, 'box'));
    });
    expect(await db.links('PART')).toEqual(['ink>lid']);
  });

  it("has that entity's hook run again for an edit after the save", async () => {
    await db.graph.transaction(async (session) => {
      on('beforeSave', Item, hash);
      on('beforeSave', Cart, async () => {
        const ink = await session.save(
          Object.assign(await session.loadOrFail(Item, 'ink'), { secret: 'first' }),
        );
        ink.secret = 'second';
      });
      (await session.loadOrFail(Cart, 'cart')).edits = 1;
    });
    expect((await db.stored('ink')).secret).toBe('hash(second)');
  });
});

describe('a merge that runs a hook again', () => {
  async function merge(session: Session, rivalOf = 'ink') {
    (await session.loadOrFail(Item, 'ink')).secret = 'pw';
    await session.load(Cart, 'cart');
    await db.rivalSets(rivalOf, { stock: 5, edits: 5 });
    await session.flush({ onConflict: 'merge' });
  }

  it('counts once what the hook does to other entities', async () => {
    const session = db.graph.session();
    on('beforeSave', Item, async (item) => {
      hash(item);
      (await session.loadOrFail(Cart, 'cart')).edits!++;
      session.add(make(Audit, { about: item }));
    });
    await merge(session);
    expect([(await db.stored('cart')).edits, await db.count('Audit')]).toEqual([1, 1]);
    expect(await db.stored('ink')).toMatchObject({ secret: 'hash(pw)', stock: 5 });
  });

  it('stores once a node that the hook saves with a link back', async () => {
    const session = db.graph.session();
    on('beforeSave', Item, (item) => session.save(make(Audit, { about: item })));
    await merge(session);
    expect(await db.count('Audit')).toBe(1);
  });

  it("repeats the hook's edit on the other side's value, where that is the loser", async () => {
    const session = db.graph.session();
    on('beforeSave', Item, async () => (await session.loadOrFail(Cart, 'cart')).edits!++);
    await merge(session, 'cart');
    expect((await db.stored('cart')).edits).toBe(6);
  });

  it('hashes once though the hook loads more of its own entity', async () => {
    const session = db.graph.session();
    on('beforeSave', Item, async (item) => {
      await session.load(Item, item.name, { include: { parts: true } });
      hash(item);
    });
    await merge(session);
    expect((await db.stored('ink')).secret).toBe('hash(pw)');
  });
});

describe('a retry inside a save that holds locks', () => {
  const addOne = () => db.graph.retry(async (session) => (await session.loadOrFail(Cart, 'cart')).edits!++);
  const lockCart = () => db.graph.repository(Cart).increment('cart', 'edits');
  const save = (code?: string) => db.graph.repository(Item).save(make(Item, { name: 'new', code }));

  it('does not wait for them', async () => {
    on('beforeSave', Item, () => lockCart().then(addOne));
    await save();
    expect((await db.stored('cart')).edits).toBe(2);
  });

  it('is stored though the hook does not await it', async () => {
    on('beforeSave', Item, () => lockCart().then(() => void addOne()));
    await save();
    expect((await db.stored('cart')).edits).toBe(2);
  });

  it('is undone with the save', async () => {
    on('beforeSave', Item, () => lockCart().then(addOne));
    await failure(save('taken'));
    expect((await db.stored('cart')).edits).toBe(0);
  });

  it("can link to the hook's entity", async () => {
    on('beforeSave', Item, (about) =>
      lockCart().then(() => db.graph.retry((s) => s.add(make(Audit, { about })))),
    );
    await save();
    expect(await db.column('MATCH (:Audit)-[:ABOUT]->(n) RETURN n.name')).toEqual(['new']);
  });

  it('needs no second connection in an onConflict function', async () => {
    const graph = await db.connect({ driverConfig: { maxConnectionPoolSize: 1 } });
    const pen = Object.assign(await graph.repository(Item).loadOrFail('pen'), { stock: 9 });
    await db.rivalSets('pen', { stock: 5 });
    const onConflict = () =>
      graph.retry(async (session) => ++(await session.loadOrFail(Cart, 'cart')).edits!);
    await graph.repository(Item).save(pen, { onConflict });
    expect([(await db.stored('pen')).stock, (await db.stored('cart')).edits]).toEqual([1, 1]);
  });
});

it('runs no further hook once the save has timed out', async () => {
  const [late, ended] = [gate(), gate()];
  on('beforeSave', Item, () => late.opened.then(() => void setImmediate(ended.open)));
  const items = ['first', 'second'].map((name) => make(Item, { name }));
  expect(await failure(db.graph.session().save(items, { timeout: 200 }))).toBeInstanceOf(TimeoutError);
  late.open();
  await ended.opened;
  expect(ran('beforeSave')).toEqual(['first']);
});

it('hands out no entity before its @AfterLoad has run to the end', async () => {
  let failures = 2;
  on(
    'afterLoad',
    Item,
    (item) => item.name === 'ink' && failures-- > 0 && Promise.reject(new Error('not yet')),
  );
  const session = db.graph.session();
  const find = () => session.find(Item, { orderBy: { name: 'asc' } });
  await expect(find()).rejects.toThrow('not yet');
  await expect(session.load(Item, 'ink')).rejects.toThrow('not yet');
  await find();
  await find();
  expect(ran('afterLoad')).toEqual(['box', 'ink', 'ink', 'ink', 'lid', 'pen']);
});
