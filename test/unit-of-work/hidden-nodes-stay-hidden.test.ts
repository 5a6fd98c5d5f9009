import { inspect } from 'node:util';
import {
  ConflictError,
  EndNode,
  Filter,
  Id,
  Index,
  Node,
  NotFoundError,
  Property,
  Relationship,
  RelationshipEntity,
  type Session,
  StartNode,
  Version,
} from 'optigraph';
import { failure, make } from '../support/database';
import { drain, names, UNLESS_IT_HANGS, useSeeded } from './support';

@Node()
class Doc {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() text?: string;
  @Property() views?: number;
}

@Node()
@Filter('owner', ({ owner }: { owner: string }) => ({ owner }))
class Private extends Doc {
  @Property() owner!: string;
}

@Node()
class Open extends Doc {}

@Node()
class Memo {
  @Index({ primary: true }) name!: string;
  @Property() text?: string;
}

@Node()
@Filter('owner', ({ owner }: { owner: string }) => ({ owner }))
class PrivateMemo extends Memo {
  @Property() owner!: string;
}

@Node()
class Shelf {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('HOLDS', () => [Doc], { cascadeDelete: true }) docs?: Doc[];
  @Relationship('MARKS', () => [Mark]) marks?: Mark[];
}

@RelationshipEntity('MARKS')
class Mark {
  @Id() id!: string;
  @Version() version!: number;
  @Property() page?: number;
  @StartNode(() => Shelf) shelf!: Shelf;
  @EndNode(() => Doc) doc!: Doc;
}

const db = useSeeded(
  [Doc, Private, Open, Memo, PrivateMemo, Shelf, Mark],
  `CREATE (hidden:Doc:Private {name: 'hidden', version: 41, owner: 'bob', text: 'secret'}),
    (mine:Doc:Private {name: 'mine', version: 0, owner: 'ada'}), (:Doc {name: 'plain', version: 0}),
    (:Memo:PrivateMemo {name: 'memo', owner: 'bob', text: 'secret'}), (:Shelf {name: 'empty', version: 0}),
    (shelf:Shelf {name: 'shelf', version: 0})-[:HOLDS]->(hidden), (shelf)-[:HOLDS]->(mine),
    (shelf)-[:MARKS {id: 'mark', version: 0, page: 1}]->(hidden)`,
);
const filters = { owner: { owner: 'ada' } };
const asAda = () => db.graph.session({ filters });
const bobs = () =>
  db.cypher(
    "MATCH (n {owner: 'bob'}) RETURN properties(n), labels(n), [(n)-[r]-() | properties(r)] ORDER BY n.name",
  );
const doc = (fields: Partial<Doc> = {}) => make(Doc, { name: 'hidden', text: 'mine', ...fields });

type Call = (session: Session) => Promise<unknown>;
const viaShelf =
  (verb: 'link' | 'unlink', shelf: string): Call =>
  async (s) => {
    s[verb](s.reference(Shelf, shelf), 'docs', s.reference(Doc, 'hidden'));
    await s.flush();
  };

const writes: [string, Call][] = [
  ['upsert', (s) => s.upsert(doc())],
  ['upsert of a sibling class', (s) => s.upsert(make(Open, { name: 'hidden', text: 'mine' }))],
  ['save of a new object', (s) => s.save(doc())],
  ['save of a class without a version', (s) => s.save(make(Memo, { name: 'memo', text: 'mine' }))],
  ['save with its version', (s) => s.save(doc({ version: 41 }))],
  ['save with a stale version', (s) => s.save(doc({ version: 1 }))],
  ['merging save', (s) => s.save(doc({ version: 1 }), { onConflict: 'merge' })],
  ['loadOrCreate', (s) => s.loadOrCreate(doc())],
  ['delete', (s) => s.delete(doc({ version: 41 }))],
  ['delete of a reference', (s) => s.delete(s.reference(Doc, 'hidden'))],
  ['link', viaShelf('link', 'empty')],
  ['unlink', viaShelf('unlink', 'shelf')],
  [
    'new relationship entity',
    (s) => s.save(make(Mark, { shelf: s.reference(Shelf, 'empty'), doc: s.reference(Doc, 'hidden') })),
  ],
];

describe("a node that its subclass's filter hides", () => {
  it.each(writes)('is neither changed nor shown by a %s', async (_, write) => {
    const before = await bobs();
    const error = await failure(write(asAda()));
    expect(error).toBeInstanceOf(ConflictError);
    expect(error.conflicts[0]).toMatchObject({ current: undefined, actualVersion: undefined });
    expect(inspect([error, error.conflicts], { depth: 9 })).not.toContain('secret');
    expect(await bobs()).toEqual(before);
  });

  it('is missing for increments and bulk writes', async () => {
    const before = await bobs();
    expect(await failure(asAda().increment(Doc, 'hidden', 'views'))).toBeInstanceOf(NotFoundError);
    expect(await asAda().updateWhere(Doc, { where: {}, set: { text: 'mine' } })).toBe(2);
    expect(await asAda().deleteWhere(Doc, { where: {} })).toBe(2);
    expect(await bobs()).toEqual(before);
  });

  it('is missing for reads', async () => {
    const session = asAda();
    expect(await session.load(Doc, 'hidden', { version: 0 })).toBeNull();
    expect(names(await drain(session.stream(Doc)))).toEqual(['mine', 'plain']);
    const shelf = await session.loadOrFail(Shelf, 'shelf', { include: { docs: true, marks: true } });
    expect([names(shelf.docs), shelf.marks]).toEqual([['mine'], []]);
    expect(await session.load(Mark, 'mark')).toBeNull();
  });

  it('keeps the relationship entities that end at it', async () => {
    const before = await bobs();
    expect(await failure(asAda().increment(Mark, 'mark', 'page'))).toBeInstanceOf(NotFoundError);
    expect(await asAda().updateWhere(Mark, { where: {}, set: { page: 2 } })).toBe(0);
    expect(await asAda().deleteWhere(Mark, { where: {} })).toBe(0);
    const mark = await db.graph.session({ filters: { owner: false } }).loadOrFail(Mark, 'mark');
    mark.page = 2;
    expect(await failure(asAda().save(mark))).toBeInstanceOf(ConflictError);
    expect(await bobs()).toEqual(before);
  });

  it('survives a cascade', async () => {
    const session = asAda();
    await session.delete(await session.loadOrFail(Shelf, 'shelf'));
    expect(await db.column('MATCH (n:Doc) RETURN n.name ORDER BY n.name')).toEqual(['hidden', 'plain']);
  });

  it('is not written as an object that a session with other filters loaded', async () => {
    const theirs = await db.graph.session({ filters: { owner: { owner: 'bob' } } }).loadOrFail(Doc, 'hidden');
    theirs.text = 'mine';
    const session = asAda();
    expect(await failure(session.save(theirs))).toBeInstanceOf(ConflictError);
    expect([await session.load(Doc, 'hidden'), (await db.stored('hidden')).text]).toEqual([null, 'secret']);
  });

  it('is not reached by a session that gives the filter no arguments', async () => {
    expect(await failure(db.graph.session().upsert(doc()))).toBeInstanceOf(ConflictError);
    expect((await db.stored('hidden')).text).toBe('secret');
  });
});

it("writes a visible node of the subclass through the parent's class", async () => {
  await asAda().upsert(doc({ name: 'mine' }));
  expect((await db.stored('mine')).text).toBe('mine');
});

it('edits a whole collection that a session with other filters loaded', async () => {
  const shelf = await asAda().loadOrFail(Shelf, 'shelf', { include: { docs: true } });
  shelf.docs.pop();
  await db.graph.session({ filters: { owner: false } }).save(shelf);
  expect(await db.links('HOLDS')).toEqual(['shelf>hidden']);
});

describe('no lock stays on a hidden node', () => {
  const calls: [string, Call][] = [
    ['locking load', (s) => s.load(Private, 'hidden', { lock: true })],
    ["locking load through the parent's class", (s) => s.load(Doc, 'hidden', { lock: true })],
    ['locking load with a version', (s) => s.load(Private, 'hidden', { lock: true, version: 3 })],
    ['increment', (s) => s.increment(Private, 'hidden', 'views')],
    ['updateWhere', (s) => s.updateWhere(Doc, { where: { name: 'hidden' }, set: { text: 'mine' } })],
    ['deleteWhere', (s) => s.deleteWhere(Doc, { where: { name: 'hidden' } })],
    ...writes.filter(([name]) =>
      ['save with its version', 'delete', 'link', 'upsert', 'loadOrCreate'].includes(name),
    ),
  ];

  it.each(calls)(
    'after a %s',
    async (_, call) => {
      const asBob = db.graph.session({ filters: { owner: { owner: 'bob' } } });
      let views: unknown;
      const work = async (session: Session) => {
        await call(session).catch(() => undefined);
        views = await asBob
          .increment(Private, 'hidden', 'views', 1, { timeout: 5000 })
          .catch((error) => error);
      };
      await db.graph.transaction(work, { filters }).catch(() => undefined);
      expect(views).toBe(1);
    },
    UNLESS_IT_HANGS,
  );

  it('when retry reruns after the node was given away', async () => {
    const asBob = db.graph.session({ filters: { owner: { owner: 'bob' } } });
    const views = await db.graph.retry(
      async (session) => {
        const mine = await session.load(Private, 'mine');
        if (!mine) return asBob.increment(Private, 'mine', 'views', 1, { timeout: 5000 });
        await db.rivalSets('mine', { owner: 'bob' });
        mine.text = 'late';
      },
      { filters },
    );
    expect(views).toBe(1);
  });
});
