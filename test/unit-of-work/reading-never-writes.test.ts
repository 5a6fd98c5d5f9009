import { randomUUID } from 'node:crypto';
import {
  AfterLoad,
  type Converter,
  Embedded,
  EndNode,
  Index,
  Node,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';
import { make } from '../support/database';
import { drain, gate, names, useSeeded } from './support';

/** Like a cipher with a random IV, it never gives the same text twice. */
const sealed: Converter<{ pin: number }, string> = {
  toGraph: (value) => `${randomUUID()}|${JSON.stringify(value)}`,
  fromGraph: (text) => JSON.parse(text.split('|')[1]!),
};

class Profile {
  private lower?: string;
  @Property() get site() {
    return this.lower;
  }
  set site(value) {
    this.lower = value?.toLowerCase();
  }
  @Property({ converter: sealed }) card?: { pin: number };
}

@Node()
class User {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() visits?: number;
  @Property({ converter: sealed }) card?: { pin: number };
  @Embedded(() => Profile) profile?: Profile;
  @Relationship('TRUSTS', () => [Trust]) trusts?: Trust[];

  private hashed?: string;
  @Property() get password() {
    return this.hashed;
  }
  set password(value) {
    this.hashed = value && `hash(${value})`;
  }

  private lower?: string;
  @Property() get email() {
    return this.lower;
  }
  set email(value) {
    this.lower = value?.toLowerCase();
  }

  private sorted: string[] = [];
  @Property() get tags() {
    return [...this.sorted];
  }
  set tags(value: string[] | undefined) {
    this.sorted = [...(value ?? [])].sort();
  }

  private settings: Record<string, string> = {};
  @Properties() get prefs() {
    return { theme: 'light', ...this.settings };
  }
  set prefs(value: Record<string, string>) {
    this.settings = value;
  }
}

@RelationshipEntity('TRUSTS')
class Trust {
  @Version() version!: number;
  @Property({ converter: sealed }) card?: { pin: number };
  @StartNode(() => User) from!: User;
  @EndNode(() => User) to!: User;
}

@Node()
class Band {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;

  private held?: Musician[];
  @Relationship('IN', () => [Musician], { direction: 'in' }) get members() {
    return this.held && [...this.held];
  }
  set members(value) {
    this.held = value;
  }
}

@Node()
class Tour {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;

  private crew: Musician[] = [];
  @Relationship('HIRES', () => [Musician]) get hired() {
    return this.crew;
  }
  set hired(value: Musician[] | undefined) {
    this.crew = value ?? [];
  }
}

@Node()
class Musician {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('IN', () => Band) band?: Band | null;
}

@Node()
class Legacy {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() format?: number;

  @AfterLoad() upgrade() {
    this.format ??= 2;
  }
}

const CARD = `'iv|{"pin":1}'`;
const db = useSeeded(
  [User, Trust, Band, Tour, Musician, Legacy],
  `CREATE (u:User {name: 'u', version: 0, visits: 0, password: 'hash(pw)', email: 'Ada@Example.com', card: ${CARD},
      tags: ['b', 'a'], \`profile.site\`: 'Example.COM', \`profile.card\`: ${CARD}}),
    (u)-[:TRUSTS {version: 0, card: ${CARD}}]->(:User {name: 'bare', version: 0}),
    (:Musician {name: 'm', version: 0})-[:IN]->(:Band {name: 'band', version: 0}),
    (:Tour {name: 'tour', version: 0})-[:HIRES]->(:Musician {name: 'n', version: 0}), (:Legacy {name: 'old', version: 0})`,
);
const everything = () =>
  db.cypher('MATCH (n) RETURN properties(n), [(n)-[r]->() | properties(r)] ORDER BY n.name');

describe('accessors and converters that change a value', () => {
  it.each<[string, Parameters<typeof db.graph.transaction>[0]]>([
    ['a find', (s) => s.find(User, { include: { trusts: true } })],
    ['a locking load', (s) => s.load(User, 'u', { lock: true })],
    ['a stream', (s) => drain(s.stream(User))],
    ['a raw query', (s) => s.query('MATCH (a:User)-[r]->(b) RETURN a, r, b')],
    ['a refresh', async (s) => s.refresh(await s.loadOrFail(User, 'u'))],
    [
      'a read that fills in fields',
      (s) => s.load(User, 'u', { select: ['visits'] }).then(() => s.find(User)),
    ],
    ['a loadOrCreate', (s) => s.loadOrCreate(make(User, { name: 'u' }))],
    ['a guard', async (s) => s.guard(await s.loadOrFail(User, 'u'))],
  ])('write nothing after %s', async (_, read) => {
    const before = await everything();
    await db.graph.transaction(read);
    expect(await everything()).toEqual(before);
  });

  it('let two readers overlap', async () => {
    const loaded = [gate(), gate()];
    const read = (i: number) =>
      db.graph.transaction(async (session) => {
        await session.loadOrFail(User, 'u');
        loaded[i]!.open();
        await loaded[1 - i]!.opened;
      });
    await Promise.all([read(0), read(1)]);
    expect((await db.stored('u')).version).toBe(0);
  });

  it('leave the other fields as stored when one is edited', async () => {
    const before = await db.stored('u');
    await db.graph.transaction(async (session) => {
      const u = await session.loadOrFail(User, 'u');
      u.visits = 1;
      await session.flush();
      u.visits = 2;
    });
    expect(await db.stored('u')).toEqual({ ...before, visits: 2, version: 2 });
  });

  it('write a real edit once', async () => {
    await db.graph.transaction(async (session) => {
      const u = await session.loadOrFail(User, 'u');
      u.password = 'new';
      u.card!.pin = 2;
      await session.flush();
    });
    expect(await db.stored('u')).toMatchObject({
      version: 1,
      password: 'hash(new)',
      card: expect.stringContaining(':2}'),
    });
  });

  it.each(['save', 'upsert'] as const)('write a new entity once on %s', async (call) => {
    await db.graph.transaction((session) =>
      session[call](make(User, { name: 'new', password: 'pw', card: { pin: 1 } })),
    );
    expect(await db.stored('new')).toMatchObject({ version: 0, password: 'hash(pw)' });
  });

  it('write nothing back that a merge took from the other side', async () => {
    const session = db.graph.session();
    (await session.loadOrFail(User, 'u')).visits = 1;
    const theirs = { password: 'hash(theirs)', card: 'iv|{"pin":7}' };
    await db.rivalSets('u', theirs);
    await session.flush({ onConflict: 'merge' });
    await session.flush();
    expect(await db.stored('u')).toMatchObject({ ...theirs, visits: 1, version: 2 });
  });

  it("write nothing back that the session's own updateWhere set", async () => {
    await db.graph.transaction(async (session) => {
      await session.loadOrFail(User, 'u');
      await session.updateWhere(User, {
        where: { name: 'u' },
        set: { password: 'hash(set)', card: { pin: 3 } },
      });
    });
    expect(await db.stored('u')).toMatchObject({ password: 'hash(set)', version: 1 });
  });

  it('are not applied again by a rollback', async () => {
    const u = await db.graph.repository(User).loadOrFail('u');
    u.password = 'new';
    const work = db.graph.transaction((session) =>
      session.save(u).then(() => Promise.reject(new Error('no'))),
    );
    await expect(work).rejects.toThrow('no');
    await db.graph.repository(User).save(u);
    expect((await db.stored('u')).password).toBe('hash(new)');
  });

  it('give a tag that the next load accepts', async () => {
    const session = db.graph.session();
    const etag = session.etag(await session.loadOrFail(User, 'u'));
    expect(await db.graph.session().load(User, 'u', { etag })).toBeInstanceOf(User);
  });
});

it('writes the edit that @AfterLoad makes', async () => {
  await db.graph.transaction((session) => session.load(Legacy, 'old'));
  expect(await db.stored('old')).toMatchObject({ format: 2, version: 1 });
});

describe('a collection behind a getter that returns a copy', () => {
  it('keeps a link that was saved from the other side', async () => {
    await db.graph.transaction(async (session) => {
      const band = await session.loadOrFail(Band, 'band', { include: { members: true } });
      await session.save(Object.assign(await session.loadOrFail(Musician, 'n'), { band }));
      expect(names(band.members)).toEqual(['m', 'n']);
    });
    expect(await db.links('IN')).toEqual(['m>band', 'n>band']);
  });

  it('does not bring back a link that was removed from the other side', async () => {
    await db.graph.transaction(async (session) => {
      const band = await session.loadOrFail(Band, 'band', {
        include: { members: { include: { band: true } } },
      });
      await session.save(Object.assign(band.members[0]!, { band: null }));
    });
    expect(await db.links('IN')).toEqual([]);
  });

  it('loses a member that is deleted', async () => {
    await db.graph.transaction(async (session) => {
      const band = await session.loadOrFail(Band, 'band', { include: { members: true } });
      await session.delete(band.members[0]!);
      expect(band.members).toEqual([]);
    });
  });
});

describe('a collection behind a setter that turns undefined into an empty array', () => {
  it('is filled by an include', async () => {
    const tour = await db.graph.session().loadOrFail(Tour, 'tour', { include: { hired: true } });
    expect(names(tour.hired)).toEqual(['n']);
  });

  it('is filled by a later include', async () => {
    const session = db.graph.session();
    const tour = await session.loadOrFail(Tour, 'tour');
    await session.load(Tour, 'tour', { include: { hired: true } });
    expect(names(tour.hired)).toEqual(['n']);
  });

  it('is no edit while it is not loaded', async () => {
    await db.graph.transaction((session) => session.load(Tour, 'tour'));
    expect([await db.links('HIRES'), (await db.stored('tour')).version]).toEqual([['tour>n'], 0]);
  });
});
