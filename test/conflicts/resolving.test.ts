import {
  ConflictError,
  Embedded,
  fromPlain,
  Index,
  Node,
  Property,
  QueryError,
  Relationship,
  RetryOnConflict,
  toPlain,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

class Author {
  @Property() name?: string;
  @Property({ versioned: false }) seen?: number;
}

@Node()
class Page {
  @Embedded(() => Author) author?: Author;
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() title?: string;
  @Property() body?: string;
  @Property({ type: 'integer' }) views?: number;
  @Property() onCall?: boolean;
  @Relationship('SEE', () => [Page]) related?: Page[];
  @Relationship('UNDER', () => Page) parent?: Page | null;
}

const db = useDatabase([Page]);
const stored = () => db.value("MATCH (n {name: 'p'}) RETURN properties(n)");
const links = () =>
  db.column("MATCH ({name: 'p'})-[r]->(m) RETURN type(r) + ' ' + m.name AS link ORDER BY link");

beforeEach(async () => {
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => make(Page, { name, onCall: true }));
  await db.graph
    .session()
    .save([make(Page, { name: 'p', title: 'T', body: 'B', views: 5, related: [a, b], parent: a }), c, d]);
});

/** Two sessions load the page; the other one saves its edit first. */
async function clash(theirs: (page: Page, ref: (name: string) => Page) => unknown, ours: typeof theirs) {
  const sides = [theirs, ours].map(async (edit) => {
    const session = db.graph.session();
    const page: Page = await session.loadOrFail(Page, 'p', {
      include: { related: { orderBy: { name: 'asc' } }, parent: true },
    });
    edit(page, (name) => session.reference(Page, name));
    return { session, page };
  });
  const [first, second] = await Promise.all(sides);
  await first.session.save(first.page);
  return second;
}

describe("onConflict: 'merge'", () => {
  it('keeps edits to different fields, in the graph and in the object', async () => {
    const { session, page } = await clash(
      (p) => (p.title = 'Theirs'),
      (p) => (p.body = 'Ours'),
    );
    await session.save(page, { onConflict: 'merge' });
    const merged = { title: 'Theirs', body: 'Ours', version: 2 };
    expect(page).toMatchObject(merged);
    expect(await stored()).toMatchObject(merged);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('conflicts on a field that both edited, even to the same value, and changes nothing', async () => {
    const { session, page } = await clash(
      (p) => Object.assign(p, { views: 6, title: 'Theirs' }),
      (p) => (p.views = 6),
    );
    expect((await failure(session.save(page, { onConflict: 'merge' }))).conflicts[0].fields.views).toEqual({
      base: 5,
      ours: 6,
      theirs: 6,
    });
    expect(page).toMatchObject({ title: 'T', version: 0 });
  });

  it('keeps what both sides added to and removed from a collection', async () => {
    const { session, page } = await clash(
      (p, ref) => p.related!.splice(0, 1, ref('c')),
      (p, ref) => p.related!.splice(1, 1, ref('d')),
    );
    await session.save(page, { onConflict: 'merge' });
    expect([page.related!.map((one) => one.name).sort(), await links()]).toEqual([
      ['c', 'd'],
      ['SEE c', 'SEE d', 'UNDER a'],
    ]);
  });

  it('stores the edit of a member that the other side took out of the collection', async () => {
    const session = db.graph.session();
    const page = await session.loadOrFail(Page, 'p', { include: { related: true } });
    page.related.find(({ name }) => name === 'b')!.title = 'Edited';
    page.related.push(await session.loadOrFail(Page, 'c'));
    await db.cypher("MATCH (p {name: 'p'})-[r:SEE]->({name: 'b'}) DELETE r SET p.version = p.version + 1");
    await session.save(page, { onConflict: 'merge' });
    expect(await links()).toEqual(['SEE a', 'SEE c', 'UNDER a']);
    expect(await db.value("MATCH (n {name: 'b'}) RETURN n.title")).toBe('Edited');
  });

  it('works inside a transaction, and a rollback takes the merge back', async () => {
    let page!: Page;
    const work = db.graph.transaction(async (session) => {
      page = Object.assign(await session.loadOrFail(Page, 'p'), { body: 'Ours' });
      await db.cypher("MATCH (n {name: 'p'}) SET n.title = 'Theirs', n.version = 1");
      expect(await session.save(page, { onConflict: 'merge' })).toMatchObject({
        title: 'Theirs',
        version: 2,
      });
      throw new Error('undo');
    });
    await expect(work).rejects.toThrow('undo');
    expect(page).toMatchObject({ title: 'T', body: 'Ours', version: 0 });
  });

  it('does not bring a deleted node back', async () => {
    const { session, page } = await clash(
      () => 0,
      (p) => (p.body = 'Ours'),
    );
    await db.clear();
    expect((await failure(session.save(page, { onConflict: 'merge' }))).conflicts[0].reason).toBe('deleted');
  });

  it('merges from a base that a client sent', async () => {
    const base = toPlain(await db.graph.session().loadOrFail(Page, 'p'));
    await clash(
      (p) => (p.title = 'Theirs'),
      () => 0,
    );
    const session = db.graph.session();
    await session.save(Object.assign(session.attach(fromPlain(Page, base)), { body: 'Ours' }), {
      onConflict: 'merge',
    });
    expect(await stored()).toMatchObject({ title: 'Theirs', body: 'Ours', version: 2 });
  });
});

describe('a resolver function', () => {
  it('loses no increment of racing writers', async () => {
    const add = async () => {
      const session = db.graph.session();
      const page = await session.loadOrFail(Page, 'p');
      page.views! += 1;
      await session.save(page, { onConflict: ({ base, ours, theirs }: any) => theirs + ours - base });
    };
    await Promise.all(times(16, add));
    expect(await stored()).toMatchObject({ views: 21, version: 16 });
  });

  it.each([
    ['ours', 'd'],
    ['theirs', 'c'],
    ['base', 'a'],
  ])('can choose %s for a to-one field', async (side, parent) => {
    const { session, page } = await clash(
      (p, ref) => (p.parent = ref('c')),
      (p, ref) => (p.parent = ref('d')),
    );
    await expect(session.save(page, { onConflict: 'merge' })).rejects.toThrow(ConflictError);
    await session.save(page, { onConflict: (sides) => sides[side] });
    expect([page.parent!.name, await links()]).toEqual([parent, ['SEE a', 'SEE b', `UNDER ${parent}`]]);
  });

  it('that gives up leaves the object as it was', async () => {
    const { session, page } = await clash(
      (p) => Object.assign(p, { views: 6, title: 'Theirs' }),
      (p) => (p.views = 7),
    );
    await expect(session.save(page, { onConflict: () => 'not a number' })).rejects.toThrow(ValidationError);
    expect(page).toMatchObject({ title: 'T', views: 7, version: 0 });
    await expect(session.save(page)).rejects.toThrow(ConflictError);
  });
});

describe('guard', () => {
  it('stops write skew, without bumping what was only read', async () => {
    const leave = (me: string, other: string) =>
      db.graph.retry(async (session) => {
        const [mine, theirs] = [await session.loadOrFail(Page, me), await session.loadOrFail(Page, other)];
        session.guard(theirs);
        if (theirs.onCall) mine.onCall = false;
      });
    await Promise.all([leave('a', 'b'), leave('b', 'a')]);
    expect(
      await db.column("MATCH (n) WHERE n.name IN ['a', 'b'] RETURN [n.onCall, n.version] ORDER BY n.onCall"),
    ).toEqual([
      [false, 1],
      [true, 0],
    ]);
  });

  it('covers loaded collections, waits for the lock, and lasts for one save', async () => {
    const session = db.graph.session();
    const page = await session.loadOrFail(Page, 'p', { include: { related: true } });
    session.guard(page);
    await session.flush();
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
    session.guard(page);
    const theirs = "MATCH (p {name: 'p'})-[r:SEE]->({name: 'a'}) SET p.unmapped = 1 DELETE r";
    await expect(
      db.race(theirs, () => session.save(make(Page, { name: 'new' }), { onConflict: 'merge' })),
    ).rejects.toThrow(ConflictError);
    expect(await session.load(Page, 'new')).toBeNull();
  });
});

describe('increment', () => {
  it('hands out numbers without gaps, though some transactions fail', async () => {
    const next = (i: number) =>
      db.graph.retry(async (session) => {
        const number = await session.increment(Page, 'a', 'views');
        if (i % 3 === 0) throw new Error('cancelled');
        return number;
      });
    const numbers = await Promise.all(times(18, (i) => next(i).catch(() => [])));
    expect(numbers.flat().sort((x, y) => x - y)).toEqual(times(12, (i) => i + 1));
  });

  it('keeps a tracked entity current, but never lets a pending edit overwrite the sum', async () => {
    const session = db.graph.session();
    const page = Object.assign(await session.loadOrFail(Page, 'p'), { title: 'Edited' });
    await session.increment(Page, 'p', 'views', -2);
    expect(await session.save(page)).toMatchObject({ views: 3, version: 2 });
    page.views = 50;
    await session.increment(Page, 'p', 'views');
    await expect(session.save(page)).rejects.toThrow(ConflictError);
  });

  it.each([
    ['title', 1],
    ['version', 1],
    ['views', 0.5],
    ['views', NaN],
    ['views', Number.MAX_SAFE_INTEGER],
  ])('refuses %s + %p, and writes nothing', async (field, by) => {
    await expect(db.graph.session().increment(Page, 'p', field as 'views', by)).rejects.toThrow(
      ValidationError,
    );
    expect(await stored()).toMatchObject({ title: 'T', views: 5, version: 0 });
  });
});

it('loadOrCreate gives every racer the one winner, inside and outside transactions', async () => {
  const claim = (session, i: number) =>
    session.loadOrCreate(make(Page, { name: 'new', views: i, related: [make(Page, { name: `child${i}` })] }));
  const pages = await Promise.all(
    times(12, (i) =>
      i % 2 ? claim(db.graph.session(), i) : db.graph.transaction((session) => claim(session, i)),
    ),
  );
  expect(new Set(pages.map((page) => `${page.views} ${page.version}`)).size).toBe(1);
  expect(await db.column("MATCH (n) WHERE n.name STARTS WITH 'child' RETURN n.name")).toEqual([
    `child${pages[0].views}`,
  ]);
});

describe('load', () => {
  it('with lock reads after the lock', async () => {
    await db.graph.transaction(async (session) => {
      const page = await db.race("MATCH (n {name: 'p'}) SET n.views = 50, n.version = 1", () =>
        session.loadOrFail(Page, 'p', { lock: true }),
      );
      page.views! += 1;
    });
    expect(await stored()).toMatchObject({ views: 51, version: 2 });
    await expect(db.graph.session().load(Page, 'p', { lock: true })).rejects.toThrow(QueryError);
  });

  it('with an etag conflicts once a value has changed, even under the same version', async () => {
    const session = db.graph.session();
    const etag = session.etag(
      await session.save(Object.assign(await session.loadOrFail(Page, 'p'), { title: 'New' })),
    );
    expect(etag).toMatch(/^"[\w-]+"$/);
    for (const header of [etag, `"other", W/${etag}`, '*'])
      expect(await db.graph.session().load(Page, 'p', { etag: header, version: 1 })).not.toBeNull();
    await db.cypher("MATCH (n {name: 'p'}) SET n.views = 6");
    expect(await failure(db.graph.session().load(Page, 'p', { etag }))).toMatchObject({
      message: 'Page "p" was modified since it was read: load it again.',
      precondition: true,
      conflicts: [{ key: 'p', current: { views: 6 } }],
    });
  });
});

it('@RetryOnConflict finds the only open graph', async () => {
  class Service {
    @RetryOnConflict()
    async view() {
      (await db.graph.repository(Page).loadOrFail('p')).views! += 1;
    }
  }
  await Promise.all(times(5, () => new Service().view()));
  expect((await stored()).views).toBe(10);
});

it('does not put back, in a merge, an unversioned part of an embedded value that only the other side edited', async () => {
  await db.cypher("MATCH (n {name: 'p'}) SET n.`author.name` = 'Ada', n.`author.seen` = 1");
  const session = db.graph.session();
  const page = await session.loadOrFail(Page, 'p');
  await db.cypher("MATCH (n {name: 'p'}) SET n.`author.seen` = 2, n.title = 'Theirs', n.version = 1");
  page.author!.name = 'Bob';
  await session.save(page, { onConflict: 'merge' });
  expect(await stored()).toMatchObject({ 'author.name': 'Bob', 'author.seen': 2, title: 'Theirs' });
});
