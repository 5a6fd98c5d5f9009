import {
  AfterCommit,
  AfterCommitError,
  AfterLoad,
  BeforeDelete,
  BeforeSave,
  Index,
  Node,
  Property,
  Relationship,
  Version,
} from 'optigraph';
import { failure, make, useDatabase } from '../support/database';

let events: string[] = [];

@Node()
class Post {
  @Index({ primary: true }) slug!: string;
  @Version() version!: number;
  @Property() title!: string;
  @Property() rivals?: number;
  @Relationship('PART', () => [Post], { cascadeDelete: true }) parts?: Post[];

  @BeforeSave()
  async prepare() {
    this.slug ??= this.title.toLowerCase();
    events.push(`save ${this.slug}`);
    if (this.title === 'Series') this.parts = [make(Post, { title: 'Pilot' })];
    if (this.title === 'Curious') this.rivals = await db.graph.repository(Post).count();
  }

  @AfterLoad()
  loaded() {
    events.push(`load ${this.slug} ${this.parts?.length}`);
  }

  @BeforeDelete()
  deleting() {
    if (this.title === 'Pinned') throw new Error('pinned');
    events.push(`delete ${this.slug}`);
  }

  @AfterCommit()
  committed() {
    if (this.title === 'Fragile') throw new Error('boom');
    events.push(`commit ${this.slug} ${this.version}`);
  }
}

const db = useDatabase([Post]);
const slugs = () => db.column('MATCH (n) RETURN n.slug ORDER BY n.slug');
beforeEach(() => (events = []));

it('stores the edits of @BeforeSave, and runs it only for what is written', async () => {
  const session = db.graph.session();
  await session.save(make(Post, { title: 'Series' }));
  await session.flush();
  expect(events).toEqual(['save series', 'save pilot', 'commit series 0', 'commit pilot 0']);
  expect(await slugs()).toEqual(['pilot', 'series']);
});

it('runs @AfterLoad once with the includes in place, and @BeforeDelete for a whole cascade', async () => {
  await db.graph.session().save(make(Post, { title: 'Series' }));
  events = [];
  const session = db.graph.session();
  await session.load(Post, 'series', { include: { parts: true } });
  await session.delete(await session.loadOrFail(Post, 'series'));
  expect(events.slice(0, 4)).toEqual([
    'load series 1',
    'load pilot undefined',
    'delete series',
    'delete pilot',
  ]);
});

it('deletes nothing if @BeforeDelete throws', async () => {
  const session = db.graph.session();
  await expect(session.delete(await session.save(make(Post, { title: 'Pinned' })))).rejects.toThrow('pinned');
  expect(await slugs()).toEqual(['pinned']);
});

it('runs @AfterCommit once after the commit, and not after a rollback', async () => {
  const work = (fail: boolean) =>
    db.graph.transaction(async (session) => {
      const post = await session.save(make(Post, { title: 'A' }));
      post.title = 'B';
      await session.flush();
      events.push('end');
      if (fail) throw new Error('no');
    });
  await failure(work(true));
  await work(false);
  expect(events).toEqual(['save a', 'save a', 'end', 'save a', 'save a', 'end', 'commit a 1']);
});

it('says that the work is committed when @AfterCommit throws, and does not rerun it', async () => {
  const error = await failure(
    db.graph.retry((session) => session.save([make(Post, { title: 'Fragile' }), make(Post, { title: 'Z' })])),
  );
  expect(error).toBeInstanceOf(AfterCommitError);
  expect([error.cause.message, events]).toEqual(['boom', ['save fragile', 'save z', 'commit z 0']]);
});

it('lets a hook use the session that is waiting for it', async () => {
  const post = await db.graph.transaction(async (session) => {
    await session.save(make(Post, { title: 'First' }));
    return session.save(make(Post, { title: 'Curious' }));
  });
  expect(post.rivals).toBe(1);
});
