import {
  ConflictError,
  EndNode,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  type Session,
  StartNode,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make } from '../support/database';
import { useSeeded } from './support';

@Node()
class Job {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Index() due?: number;
  @Property({ type: 'float' }) score?: number;
  @Property({ type: ['float'] }) scores?: number[];
  @Relationship('AFTER', () => [Job]) after?: Job[];
}

@RelationshipEntity('BLOCKS')
class Block {
  @Property() why?: string;
  @StartNode(() => Job) from!: Job;
  @EndNode(() => Job) to!: Job;
}

const db = useSeeded([Job, Block], "CREATE (:Job {name: 'a', version: 0}), (:Job {name: 'b', version: 0})");

describe('a stream whose loop moves its nodes ahead in the index', () => {
  async function postpone(session: Session) {
    const seen = new Set<string>();
    for await (const job of session.stream(Job, { where: { due: { $gte: 0 } }, orderBy: { due: 'asc' } })) {
      if (seen.has(job.name)) throw new Error(`${job.name} came round again.`);
      job.due! += 10_000;
      if (seen.add(job.name).size % 250 === 0) await session.flush();
    }
    return seen.size;
  }

  it.each([
    ['a session', () => postpone(db.graph.session())],
    ['a transaction', () => db.graph.transaction(postpone, { timeout: 120_000 })],
  ])('gives each node once in %s', async (_, run) => {
    await db.cypher("UNWIND range(1, 3000) AS i CREATE (:Job {name: 'job' + i, version: 0, due: i})");
    expect(await run()).toBe(3000);
    expect(await db.cypher('MATCH (n:Job) RETURN min(n.due) AS min, max(n.due) AS max')).toEqual([
      { min: 10_001, max: 13_000 },
    ]);
  });
});

describe('an unchanged NaN', () => {
  const values = [{ score: NaN }, { scores: [1, NaN] }];

  it.each(values)('does not move the version in an upsert of %p', async (fields) => {
    for (let i = 0; i < 3; i++) await db.graph.session().upsert(make(Job, { name: 'new', ...fields }));
    expect((await db.stored('new')).version).toBe(0);
  });

  it.each(values)('does not move the version in an untracked save of %p', async (fields) => {
    await db.graph.session().save(make(Job, { name: 'new', ...fields }));
    await db.graph.session().save(make(Job, { name: 'new', version: 0, ...fields }));
    expect((await db.stored('new')).version).toBe(0);
  });

  it('still differs from a number', async () => {
    for (const score of [NaN, 1, NaN]) await db.graph.session().upsert(make(Job, { name: 'new', score }));
    expect(await db.stored('new')).toMatchObject({ score: NaN, version: 2 });
  });
});

it('refuses the upsert of a relationship entity that has no key to match on', async () => {
  const session = db.graph.session();
  const block = make(Block, { from: session.reference(Job, 'a'), to: session.reference(Job, 'b') });
  expect(await failure(session.upsert(block))).toBeInstanceOf(ValidationError);
  expect(await db.links('BLOCKS')).toEqual([]);
});

it.each<[string, (session: Session) => unknown]>([
  ['to', (s) => s.link(s.reference(Job, 'a'), 'after', s.reference(Job, 'never'))],
  ['from', (s) => s.link(s.reference(Job, 'never'), 'after', s.reference(Job, 'a'))],
  ['in a new entity to', (s) => s.add(make(Job, { name: 'new', after: [s.reference(Job, 'never')] }))],
  [
    'with properties to',
    (s) => s.add(make(Block, { from: s.reference(Job, 'a'), to: s.reference(Job, 'never') })),
  ],
])('says after one attempt that a link %s an unknown key names no node', async (_, link) => {
  let attempts = 0;
  const error = await failure(db.graph.retry((session) => (attempts++, link(session))));
  expect(error).toBeInstanceOf(ConflictError);
  expect(error.conflicts).toMatchObject([{ key: 'never', reason: 'deleted' }]);
  expect(error.message).toContain('does not exist');
  expect(attempts).toBe(1);
});

it('reruns when a loaded link target was deleted meanwhile', async () => {
  let attempts = 0;
  await db.graph.retry(async (session) => {
    attempts++;
    const b = await session.load(Job, 'b');
    if (!b) return;
    await db.cypher("MATCH (n {name: 'b'}) DELETE n");
    session.link(session.reference(Job, 'a'), 'after', b);
  });
  expect(attempts).toBe(2);
});
