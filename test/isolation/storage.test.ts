import { Index, Node, Property, QueryError, type Session } from 'optigraph';
import { failure, make, useDatabase } from '../support/database';
import { SERIALIZABLE } from './setup';

@Node()
class Word {
  @Index({ primary: true }) text!: string;
  @Property({ type: 'integer' }) uses = 0;
}

@Node()
@Index({ primary: true, fields: ['row', 'column'] })
class Square {
  @Property({ type: 'integer' }) row!: number;
  @Property() column!: string;
}

@Node('odd `label`')
class Day {
  @Index({ primary: true }) @Property({ type: 'date', name: 'odd `name`' }) date!: Date;
}

const db = useDatabase([Word, Square, Day]);
const KEYS: [string, new () => object, any, object][] = [
  ['text', Word, 'a', { text: 'a' }],
  ['composite', Square, { row: 1, column: 'a' }, { row: 1, column: 'a' }],
  ['date', Day, new Date(0), { date: new Date(0) }],
];

it('stores nothing, and adds no schema, label or property name', async () => {
  await db.graph.session().save(KEYS.map(([, type, , fields]) => make(type, fields)));
  // Locking a node has named its dummy property by now.
  await db.graph.transaction((session) => session.load(Word, 'a', { lock: true }));
  const everything = () =>
    Promise.all(
      [
        'MATCH (n) RETURN [elementId(n), labels(n), properties(n)]',
        'SHOW CONSTRAINTS YIELD name',
        'SHOW INDEXES YIELD name',
        'CALL db.labels()',
        'CALL db.propertyKeys()',
      ].map((cypher) => db.column(cypher)),
    );
  const before = await everything();
  await db.graph.transaction(async (session) => {
    for (const [, type, key] of KEYS) await session.load(type, key);
    await session.load(Word, 'absent');
    await session.flush();
  }, SERIALIZABLE);
  await db.graph.transaction((session) => session.count(Word), { ...SERIALIZABLE, locks: [Square, Day] });
  expect(await everything()).toEqual(before);
});

it.each(KEYS)('locks an absent %s key against a default writer too', async (_, type, key, fields) => {
  let writing!: Promise<unknown>;
  await db.graph.transaction(async (session) => {
    await session.load(type, key);
    await session.save(make(Word, { text: 'other' }));
    writing = db.graph.session().save(make(type, fields));
    await db.untilBlocked();
    expect(await session.load(type, key)).toBeNull();
  }, SERIALIZABLE);
  await writing;
});

it('shows no lock to its own queries', async () => {
  const counts = await db.graph.transaction(async (session) => {
    await session.load(Word, 'absent');
    await session.save(make(Word, { text: 'a' }));
    return [await session.count(Word), (await session.find(Word, { where: { text: { $ne: null } } })).length];
  }, SERIALIZABLE);
  expect(counts).toEqual([1, 1]);
});

it('refuses a class whose key has no constraint, until it has one', async () => {
  await db.dropSchema();
  const graph = await db.connect({ schema: 'none' });
  const works = [
    (session: Session) => session.load(Word, 'a'),
    (session: Session) => session.count(Word),
    (session: Session) => session.add(make(Word, { text: 'a' })),
  ];
  for (const work of works) {
    const error = await failure(graph.retry(work as () => unknown, SERIALIZABLE));
    expect(error).toBeInstanceOf(QueryError);
    expect(error.message).toMatch(/constraint.*Word/);
  }
  await db.connect();
  expect(await graph.retry(works[1] as () => unknown, SERIALIZABLE)).toBe(0);
});
