import {
  ConflictError,
  Index,
  Node,
  Property,
  UniqueViolationError,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make } from '../support/database';
import { Audit, Cart, entities, Item, Line, on, SEED } from './shop';
import { names, useSeeded } from './support';

@Node()
class ReadOnlyVersion {
  @Index({ primary: true }) name!: string;
  @Property() n?: number;
  @Version() get version(): number | undefined {
    return undefined;
  }
}

const db = useSeeded(entities, SEED);
const hash = (item: Item) => (item.secret = `hash(${item.secret})`);

describe('what a hook did to its entity is undone', () => {
  const saves: [string, (item: Item) => Promise<unknown>][] = [
    ['a session', (item) => db.graph.session().save(item)],
    ['a repository', (item) => db.graph.repository(Item).save(item)],
    ['a transaction', (item) => db.graph.transaction((session) => session.add(item))],
    ['an upsert', (item) => db.graph.session().upsert(item)],
    ['loadOrCreate', (item) => db.graph.session().loadOrCreate(item)],
  ];

  it.each(saves)('when %s hits a unique violation', async (_, save) => {
    on('beforeSave', Item, hash);
    const item = make(Item, { name: 'new', code: 'taken', secret: 'pw' });
    expect(await failure(save(item))).toBeInstanceOf(UniqueViolationError);
    item.code = 'free';
    await save(item);
    expect((await db.stored('new')).secret).toBe('hash(pw)');
  });

  it('when the transaction rolls back after the save', async () => {
    on('beforeSave', Item, hash);
    const item = make(Item, { name: 'new', secret: 'pw' });
    await failure(
      db.graph.transaction((session) => session.save(item).then(() => Promise.reject(new Error()))),
    );
    expect([item.secret, item.version]).toEqual(['pw', undefined]);
  });

  it('before retry reruns', async () => {
    on('beforeSave', Item, (item) => item.name === 'new' && hash(item));
    const item = make(Item, { name: 'new', secret: 'pw' });
    let attempts = 0;
    await db.graph.retry(async (session) => {
      (await session.loadOrFail(Item, 'ink')).stock--;
      if (++attempts === 1) await db.rivalSets('ink', { stock: 5 });
      session.add(item);
    });
    expect([attempts, (await db.stored('new')).secret]).toEqual([2, 'hash(pw)']);
  });

  it("after a conflict, while the caller's own edit stays", async () => {
    on('beforeSave', Item, hash);
    const session = db.graph.session();
    const ink = await session.loadOrFail(Item, 'ink');
    ink.secret = 'pw';
    await db.rivalSets('ink', { stock: 5 });
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
    expect(ink.secret).toBe('pw');
  });

  it('before a merge runs the hook again', async () => {
    on('beforeSave', Item, hash);
    const session = db.graph.session();
    (await session.loadOrFail(Item, 'ink')).secret = 'pw';
    await db.rivalSets('ink', { stock: 5 });
    await session.flush({ onConflict: 'merge' });
    expect(await db.stored('ink')).toMatchObject({ secret: 'hash(pw)', stock: 5 });
  });

  it('when it throws itself, or a later hook does', async () => {
    on('beforeSave', Item, (item) => {
      hash(item);
      if (item.name === 'second') throw new Error('refused');
    });
    const items = ['first', 'second'].map((name) => make(Item, { name, secret: 'pw' }));
    await expect(db.graph.session().save(items)).rejects.toThrow('refused');
    expect(items.map((item) => item.secret)).toEqual(['pw', 'pw']);
  });

  it('also inside lists, maps and collections', async () => {
    on('beforeSave', Item, (item) => {
      if (item.name !== 'new') return;
      item.history!.push('saved');
      item.extras!.saves += '+';
      item.parts!.push(make(Item, { name: 'part' }));
    });
    const item = make(Item, { name: 'new', code: 'taken', history: [], extras: { saves: '' }, parts: [] });
    await failure(db.graph.session().save(item));
    expect([item.history, item.extras, item.parts]).toEqual([[], { saves: '' }, []]);
  });

  it('except where the caller has edited the field since', async () => {
    on('beforeSave', Item, hash);
    const session = db.graph.session();
    const ink = Object.assign(await session.loadOrFail(Item, 'ink'), { secret: 'pw', code: 'taken' });
    await failure(
      db.whileInFlight(
        'ink',
        () => session.flush(),
        () => (ink.secret = 'newer'),
      ),
    );
    expect(ink.secret).toBe('newer');
  });
});

describe('a flush that is repeated after a failure', () => {
  it('makes once the edit that a hook makes to another entity', async () => {
    on('beforeDelete', Line, (line) => (line.item.stock += line.amount));
    const session = db.graph.session();
    (await session.loadOrFail(Cart, 'cart', { include: { lines: true } })).lines.pop();
    const ink = Object.assign(await session.loadOrFail(Item, 'ink'), { code: 'taken' });
    await failure(session.flush());
    ink.code = 'free';
    await session.flush();
    expect((await db.stored('pen')).stock).toBe(12);
  });

  it('stores once what a hook adds', async () => {
    const session = db.graph.session();
    on('beforeSave', Item, (item) => session.add(make(Audit, { about: item })));
    const ink = Object.assign(await session.loadOrFail(Item, 'ink'), { code: 'taken' });
    await failure(session.flush());
    ink.code = 'free';
    await session.flush();
    expect(await db.count('Audit')).toBe(1);
  });
});

it('takes back keys, versions and the other side of links, and leaves the edits pending', async () => {
  const session = db.graph.session();
  const cart = await session.loadOrFail(Cart, 'cart', { include: { lines: true, wishes: true } });
  const ink = await session.loadOrFail(Item, 'ink');
  const line = make(Line, { name: 'second', amount: 1, cart, item: ink });
  const audit = make(Audit, { about: ink });
  cart.wishes.push(ink);
  await failure(
    db.graph.transaction((s) => s.save([cart, line, audit]).then(() => Promise.reject(new Error()))),
  );
  expect([audit.id, line.version, cart.version, names(cart.lines)]).toEqual([
    undefined,
    undefined,
    0,
    ['line'],
  ]);
  await session.save([cart, line, audit]);
  expect([await db.links('LINE|WISHES'), await db.count('Audit')]).toEqual([
    ['cart>ink', 'cart>ink', 'cart>pen'],
    1,
  ]);
});

it('lets an entity be edited after its delete was rolled back', async () => {
  const ink = await db.graph.repository(Item).loadOrFail('ink');
  await failure(db.graph.transaction((s) => s.delete(ink).then(() => Promise.reject(new Error()))));
  ink.stock = 9;
  await db.graph.repository(Item).save(ink);
  expect(await db.stored('ink')).toMatchObject({ stock: 9, version: 1 });
});

describe('an object that cannot take the result is refused before anything is sent', () => {
  async function expectRefused(call: () => Promise<unknown>) {
    const sent = await db.statementsOf(async () =>
      expect(await failure(call())).toBeInstanceOf(ValidationError),
    );
    expect(sent).toEqual([]);
  }

  it.each(['save', 'upsert'] as const)('when it is frozen and given to %s', (call) =>
    expectRefused(() => db.graph.session()[call](Object.freeze(make(Item, { name: 'new' })))),
  );

  it('when it is frozen and loadOrCreate finds nothing', async () => {
    const call = db.graph.session().loadOrCreate(Object.freeze(make(Item, { name: 'new' })));
    expect(await failure(call)).toBeInstanceOf(ValidationError);
    expect(await db.stored('new')).toBeUndefined();
  });

  it('when it is frozen and only reached', () =>
    expectRefused(() =>
      db.graph
        .session()
        .save(make(Cart, { name: 'new', wishes: [Object.freeze(make(Item, { name: 'x' })) as Item] })),
    ));

  it('when it was frozen after an edit', async () => {
    const session = db.graph.session();
    Object.freeze(Object.assign(await session.loadOrFail(Item, 'ink'), { stock: 9 }));
    await expectRefused(() => session.flush());
  });

  it('when it cannot be extended with its key', () => {
    const audit = Object.preventExtensions(Object.create(Audit.prototype) as Audit);
    return expectRefused(() => db.graph.session().save(audit));
  });

  it('when its key is not writable', () => {
    const audit = Object.defineProperty(make(Audit), 'id', { value: undefined, writable: false });
    return expectRefused(() => db.graph.session().save(audit));
  });

  it('when its version has no setter', async () => {
    const save = async () => {
      const graph = await db.connect({ entities: [ReadOnlyVersion] });
      await graph.session().save(make(ReadOnlyVersion, { name: 'new' }));
    };
    expect(['VALIDATION', 'MODEL']).toContain((await failure(save())).code);
    expect(await db.stored('new')).toBeUndefined();
  });
});

it('links to a frozen entity that is not changed', async () => {
  const session = db.graph.session();
  const ink = Object.freeze(await session.loadOrFail(Item, 'ink')) as Item;
  await session.save(make(Cart, { name: 'new', wishes: [ink] }));
  expect(await db.links('WISHES')).toEqual(['new>ink']);
});

it('stores nothing, or agrees with what it stored, when the other side of a link is a frozen array', async () => {
  const session = db.graph.session();
  const cart = await session.loadOrFail(Cart, 'cart', { include: { lines: true } });
  Object.freeze(cart.lines);
  const line = make(Line, { name: 'second', amount: 1, cart, item: await session.loadOrFail(Item, 'ink') });
  await session.save(line).catch((error: unknown) => expect(error).toBeInstanceOf(ValidationError));
  expect(await db.links('LINE')).toHaveLength(cart.lines.length);
});
