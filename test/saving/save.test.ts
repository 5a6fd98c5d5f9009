import {
  ConflictError,
  Id,
  Index,
  Node,
  NotFoundError,
  Property,
  UniqueViolationError,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';

@Node('Person')
class Person {
  @Index({ primary: true }) email!: string;
  @Version() version!: number;
  @Property() name?: string | null;
  @Property({ type: 'integer' }) karma?: number = 0;
  @Property() tags?: string[];
  @Property() born?: Date;
  @Index({ unique: true }) handle?: string;
  notStored = 'initial';
}

@Node()
class Note {
  @Id() id!: string;
  @Version() version!: number;
  @Property() text?: string;
}

@Node()
class Tag {
  @Index({ primary: true }) name!: string;
  @Property() colour?: string;
  @Property() uses?: number;
}

const db = useDatabase([Person, Note, Tag]);
const person = (email: string, fields: Partial<Person> = {}) => make(Person, { email, ...fields });
const stored = (email = 'ada') =>
  db.value('MATCH (n:Person {email: $email}) RETURN properties(n)', { email });

async function loadedAda() {
  await db.graph.session().save(person('ada', { name: 'Ada', tags: ['a'], born: new Date(0) }));
  const session = db.graph.session();
  return { session, ada: await session.loadOrFail(Person, 'ada') };
}

describe('a new object', () => {
  it('gets a UUIDv7 and version 0 from one CREATE', async () => {
    const note = make(Note, { text: 'hi' });
    const statements = await db.statementsOf(() => db.graph.session().save(note));
    expect(statements.map(({ cypher }) => cypher.includes('CREATE'))).toEqual([true]);
    expect(note.id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7/);
    expect(await db.value('MATCH (n:Note) RETURN properties(n)')).toEqual({
      id: note.id,
      version: 0,
      text: 'hi',
    });
  });

  it('of an unversioned class updates the node with its key, and learns the other values', async () => {
    await db.graph.session().save(make(Tag, { name: 't', colour: 'red', uses: 1 }));
    const tag = await db.graph.session().save(make(Tag, { name: 't', colour: 'blue' }));
    expect(await db.column('MATCH (n:Tag) RETURN properties(n)')).toEqual([
      { name: 't', colour: 'blue', uses: 1 },
    ]);
    expect(tag.uses).toBe(1);
  });

  it('of a versioned class conflicts with a taken key, and leaves the node intact', async () => {
    await loadedAda();
    const before = await stored();
    const error = await failure(db.graph.session().save(person('ada', { name: 'Impostor' })));
    expect(error.conflicts).toMatchObject([
      { key: 'ada', reason: 'exists', actualVersion: 0, current: { name: 'Ada' } },
    ]);
    expect(await stored()).toEqual(before);
  });

  it('makes one node when several with one key are saved at once', async () => {
    const results = await Promise.allSettled(times(8, () => db.graph.session().save(person('ada'))));
    await Promise.all(times(8, () => db.graph.session().save(make(Tag, { name: 't' }))));
    expect(results.filter((result) => result.status === 'fulfilled')).toHaveLength(1);
    expect(await db.value('MATCH (n) RETURN count(n)')).toBe(2);
  });

  it('is created once when its first save fails', async () => {
    await db.graph.session().save(person('ada', { handle: 'h' }));
    const session = db.graph.session();
    const [note, bob] = [make(Note), person('bob', { handle: 'h' })];
    const error = await failure(session.save([note, bob]));
    expect(error).toBeInstanceOf(UniqueViolationError);
    expect(error).toMatchObject({ label: 'Person', properties: ['handle'] });
    expect([note.id, note.version, bob.version]).toEqual([undefined, undefined, undefined]);
    bob.handle = 'other';
    await session.save([note, bob]);
    expect(await db.value('MATCH (n:Note) RETURN count(n)')).toBe(1);
  });

  it('cannot share its key with another in the same save', async () => {
    await expect(db.graph.session().save([person('ada'), person('ada')])).rejects.toThrow(
      /Person\.email: two objects have the key "ada"/,
    );
    expect(db.statements).toEqual([]);
  });
});

describe('a tracked object', () => {
  it('is one object for each key, and keeps unmapped initialisers', async () => {
    const { session, ada } = await loadedAda();
    expect(await session.load(Person, 'ada')).toBe(ada);
    expect(ada.notStored).toBe('initial');
    expect(await session.load(Person, 'nobody')).toBeNull();
    await expect(session.loadOrFail(Person, 'nobody')).rejects.toThrow(NotFoundError);
  });

  it('writes only what changed, in one statement, and leaves unmapped data alone', async () => {
    const { session, ada } = await loadedAda();
    await db.cypher('MATCH (n:Person) SET n.foreign = 1, n:Other');
    ada.name = 'Ada L.';
    const statements = await db.statementsOf(() => session.save(ada));
    expect(statements).toHaveLength(1);
    expect((statements[0].params.rows as any)[0][2]).toEqual({ name: 'Ada L.' });
    expect(ada.version).toBe(1);
    expect(await db.value('MATCH (n:Person:Other) RETURN [n.name, n.version, n.foreign]')).toEqual([
      'Ada L.',
      1,
      1,
    ]);
  });

  it('sends nothing when nothing changed, even if the node has', async () => {
    const { session, ada } = await loadedAda();
    await session.query('MATCH (n:Person) SET n.version = 5');
    ada.tags = ['a'];
    ada.handle = null as never;
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('counts edits in place of arrays and dates', async () => {
    const { session, ada } = await loadedAda();
    ada.tags!.push('b');
    await session.save(ada);
    ada.born!.setUTCFullYear(1815);
    await session.save(ada);
    expect(await db.value('MATCH (n:Person) RETURN [n.tags, n.born.year, n.version]')).toEqual([
      ['a', 'b'],
      1815,
      2,
    ]);
  });

  it('removes a property set to null, and loads an absent one as undefined', async () => {
    const { session, ada } = await loadedAda();
    Object.assign(ada, { name: null, karma: undefined });
    await session.save(ada);
    expect(Object.keys(await stored()).sort()).toEqual(['born', 'email', 'tags', 'version']);
    expect((await db.graph.session().loadOrFail(Person, 'ada')).karma).toBeUndefined();
  });

  it('reports all three sides of a conflict, shows no value in the message, and conflicts again', async () => {
    const { session, ada } = await loadedAda();
    await db.cypher('MATCH (n:Person) SET n.karma = 7, n.version = 1');
    ada.name = 'Secret';
    const error = await failure(session.save(ada));
    expect(error).toBeInstanceOf(ConflictError);
    expect(error.message).toMatch(
      /^Person "ada" was modified since it was read \(expected version 0, found 1\)/,
    );
    expect(error.conflicts).toEqual([
      {
        entity: ada,
        key: 'ada',
        reason: 'modified',
        expectedVersion: 0,
        actualVersion: 1,
        current: { email: 'ada', version: 1, name: 'Ada', karma: 7, tags: ['a'], born: new Date(0) },
        fields: {
          name: { base: 'Ada', ours: 'Secret', theirs: 'Ada' },
          karma: { base: 0, ours: 0, theirs: 7 },
        },
      },
    ]);
    expect([ada.version, ada.name]).toEqual([0, 'Secret']);
    await expect(session.save(ada)).rejects.toThrow(ConflictError);
  });

  it('takes a version assigned by hand as the expected one', async () => {
    const { session, ada } = await loadedAda();
    ada.name = 'One';
    await session.save(ada);
    ada.version = 0;
    expect(await failure(session.save(ada))).toMatchObject({
      precondition: true,
      conflicts: [{ expectedVersion: 0, actualVersion: 1 }],
    });
  });

  it('keeps an edit through a second load, and loses it only to refresh', async () => {
    const { session, ada } = await loadedAda();
    ada.name = 'Edited';
    await db.cypher('MATCH (n:Person) SET n.karma = 3, n.version = 1');
    await session.find(Person);
    expect([ada.name, ada.karma, ada.version]).toEqual(['Edited', 0, 0]);
    await session.refresh(ada);
    expect([ada.name, ada.karma, ada.version]).toEqual(['Ada', 3, 1]);
  });

  it('keeps an edit that is made while its save is under way', async () => {
    const { session, ada } = await loadedAda();
    ada.name = 'First';
    const open = await db.hold('MATCH (n:Person) SET n.foreign = 1');
    const saving = session.save(ada);
    await db.untilBlocked();
    ada.name = 'Second';
    await open.commit();
    await saving;
    await session.flush();
    expect(await stored()).toMatchObject({ name: 'Second', version: 2 });
  });

  it('cannot change its key', async () => {
    const { session, ada } = await loadedAda();
    ada.email = 'other';
    await expect(session.save(ada)).rejects.toThrow(
      /Person\.email: the key of a stored entity cannot change/,
    );
  });

  it('is left out of a flush once detached or cleared', async () => {
    const { session, ada } = await loadedAda();
    ada.name = 'x';
    session.detach(ada);
    const again = await session.loadOrFail(Person, 'ada');
    expect(again).not.toBe(ada);
    again.name = 'y';
    session.clear();
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('gets its first version from its first save, which only one of two makes', async () => {
    await db.cypher("CREATE (:Person {email: 'old'})");
    const sessions = times(2, () => db.graph.session());
    const people = await Promise.all(sessions.map((session) => session.loadOrFail(Person, 'old')));
    const results = await Promise.allSettled(
      people.map((old, i) => sessions[i].save(Object.assign(old, { name: 'same' }))),
    );
    expect(results.map((result) => result.status).sort()).toEqual(['fulfilled', 'rejected']);
    expect((await stored('old')).version).toBe(0);
  });
});

describe('an object with a version that the session does not track', () => {
  const fromCache = (fields: Partial<Person>) => person('ada', { karma: undefined, version: 0, ...fields });

  it('writes its defined fields under that version', async () => {
    await loadedAda();
    const ada = await db.graph.session().save(fromCache({ name: 'New' }));
    expect(ada).toMatchObject({ version: 1, tags: ['a'] });
    expect(await stored()).toMatchObject({ name: 'New', tags: ['a'], version: 1 });
    expect((await failure(db.graph.session().save(fromCache({ name: 'Late' })))).conflicts[0].reason).toBe(
      'modified',
    );
  });

  it('does not move the version when it changes nothing', async () => {
    await loadedAda();
    expect((await db.graph.session().save(fromCache({ name: 'Ada' }))).version).toBe(0);
  });

  it('is never created again', async () => {
    expect((await failure(db.graph.session().save(fromCache({})))).conflicts[0].reason).toBe('deleted');
    expect(await stored()).toBeUndefined();
  });
});

describe('delete', () => {
  it('refuses a stale object, and the object of a deleted node cannot be saved', async () => {
    const { session, ada } = await loadedAda();
    const other = db.graph.session();
    const fresh = await other.loadOrFail(Person, 'ada');
    await other.save(Object.assign(fresh, { name: 'Newer' }));
    expect((await failure(session.delete(ada))).conflicts[0].reason).toBe('modified');
    await other.delete(fresh);
    ada.name = 'Ghost';
    expect((await failure(session.save(ada))).conflicts[0].reason).toBe('deleted');
    expect((await failure(other.save(fresh))).conflicts[0].reason).toBe('deleted');
    expect(await stored()).toBeUndefined();
  });

  it('frees a key and a unique value for the same flush', async () => {
    const { session, ada } = await loadedAda();
    await session.save(Object.assign(ada, { handle: 'h' }));
    session.remove(ada);
    const heir = person('ada', { name: 'Heir', handle: 'h' });
    session.add(heir);
    await session.flush();
    expect(await stored()).toMatchObject({ name: 'Heir', version: 0 });
    expect(await session.load(Person, 'ada')).toBe(heir);
  });

  it('needs a version or a reference', async () => {
    const { session } = await loadedAda();
    await expect(db.graph.session().delete(person('ada'))).rejects.toThrow(ValidationError);
    session.clear();
    await session.delete(session.reference(Person, 'ada'));
    expect(await stored()).toBeUndefined();
  });
});

describe('a flush', () => {
  it('checks and bumps each entity as if alone, and writes all or nothing', async () => {
    const session = db.graph.session();
    const people = await session.save(times(4, (i) => person(`p${i}`)));
    await session.save(Object.assign(people[0], { karma: 1 }));
    await db.cypher("MATCH (n:Person) WHERE n.email IN ['p1', 'p3'] SET n.version = 9");
    for (const one of people) one.name = 'edited';
    session.add(make(Note));
    const error = await failure(session.flush());
    expect(error.conflicts.map((conflict) => conflict.key)).toEqual(['p1', 'p3']);
    expect(await db.value('MATCH (n) WHERE n.name IS NOT NULL OR n:Note RETURN count(n)')).toBe(0);
    session.detach(people[1]);
    session.detach(people[3]);
    await session.flush();
    expect(people.map((one) => one.version)).toEqual([2, 0, 1, 0]);
  });

  it('sends one statement for each shape, whichever fields were edited', async () => {
    const session = db.graph.session();
    const people = await session.save(times(300, (i) => person(`p${i}`)));
    people.forEach((one, i) => Object.assign(one, [{ name: 'a' }, { karma: 1 }, { tags: [] }][i % 3]));
    expect(await db.statementsOf(() => session.flush())).toHaveLength(1);
  });

  it('queues calls that are made at once', async () => {
    const session = db.graph.session();
    const ada = person('ada');
    await Promise.all([...times(10, () => session.save(make(Note))), session.save(ada), session.save(ada)]);
    expect(await db.value('MATCH (n) RETURN count(n)')).toBe(11);
  });

  it('forgets a new entity that is added and removed', async () => {
    const session = db.graph.session();
    const note = make(Note);
    session.add(note);
    session.remove(note);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });
});

describe('upsert', () => {
  it('creates, overwrites the given fields, and bumps only for a change', async () => {
    const upsert = async (fields: Partial<Person>) =>
      (await db.graph.session().upsert(person('ada', fields))).version;
    expect([
      await upsert({ name: 'A', tags: ['t'] }),
      await upsert({ name: 'A' }),
      await upsert({ name: 'B', version: 44 }),
    ]).toEqual([0, 0, 1]);
    expect(await stored()).toEqual({ email: 'ada', name: 'B', tags: ['t'], karma: 0, version: 1 });
  });

  it('overwrites with a stale tracked object, which is current afterwards', async () => {
    const { session, ada } = await loadedAda();
    await db.cypher("MATCH (n:Person) SET n.name = 'Theirs', n.version = 1");
    await session.upsert(ada);
    await session.save(Object.assign(ada, { karma: 2 }));
    expect(await stored()).toMatchObject({ name: 'Ada', karma: 2, version: 3 });
  });

  it('moves the version once for each racing writer', async () => {
    await Promise.all(times(12, (i) => db.graph.session().upsert(person('ada', { karma: i }))));
    expect((await stored()).version).toBe(11);
  });

  it('creates the node again if it is deleted while the upsert waits', async () => {
    await loadedAda();
    await db.race('MATCH (n:Person) DELETE n', () =>
      db.graph.session().upsert(person('ada', { name: 'Back' })),
    );
    expect(await stored()).toMatchObject({ name: 'Back', version: 0 });
  });
});
