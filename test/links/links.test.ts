import { ValidationError } from 'optigraph';
import { failure, times, useDatabase } from '../support/database';
import { Company, entities, Folder, LINKS, Movie, named, names, Person, VERSIONS } from './model';

const db = useDatabase(entities);
const links = () => db.column(LINKS);
const versions = () => db.column(VERSIONS);

/** Ada knows Bob, works at Acme and likes Up. */
async function seeded() {
  const fields = {
    friends: [named(Person, 'bob')],
    employer: named(Company, 'acme'),
    likes: [named(Movie, 'up')],
  };
  await db.graph.session().save([named(Person, 'ada', fields), named(Person, 'cy'), named(Company, 'init')]);
  return db.graph.session();
}
const SEEDED = ['ada KNOWS bob', 'ada LIKES up', 'ada WORKS_AT acme'];

describe('loading', () => {
  it('tells unloaded from empty, in one statement', async () => {
    const session = await seeded();
    let ada!: Person;
    const include = { friends: { include: { employer: true, friendOf: true } }, met: true } as const;
    expect(
      await db.statementsOf(async () => (ada = await session.loadOrFail(Person, 'ada', { include }))),
    ).toHaveLength(1);
    expect([ada.likes, ada.employer, ada.met]).toEqual([undefined, undefined, []]);
    expect(ada.friends![0].employer).toBeNull();
    expect(ada.friends![0].friendOf![0]).toBe(ada);
  });

  it('keeps an edit when a collection is loaded later', async () => {
    const session = await seeded();
    const ada = Object.assign(await session.loadOrFail(Person, 'ada'), { note: 'edited' });
    await session.load(Person, 'ada', { include: { friends: true } });
    ada.friends!.pop();
    await session.load(Person, 'ada', { include: { friends: true } });
    await session.save(ada);
    expect(await db.value("MATCH (n {name: 'ada'}) RETURN n.note")).toBe('edited');
    expect(await links()).toEqual(SEEDED.slice(1));
  });

  it.each([1, 3, 7, Infinity])(
    'follows a self-referencing field to depth %p, and no further',
    async (depth) => {
      await db.graph
        .session()
        .save(
          times(10, (i) => named(Folder, `f${i}`)).reduceRight((next, folder) =>
            Object.assign(folder, { next }),
          ),
        );
      let folder: Folder = await db.graph
        .session()
        .loadOrFail(Folder, 'f0', { include: { next: { depth, include: { children: true } } } });
      let steps = 0;
      for (; folder.next; steps++) expect((folder = folder.next).children).toEqual([]);
      expect([steps, folder.next]).toEqual(depth > 9 ? [9, null] : [depth, undefined]);
    },
  );
});

describe('saving', () => {
  it('cascades to new nodes, and bumps only the owner of an edited field', async () => {
    const session = await seeded();
    const ada = await session.loadOrFail(Person, 'ada', { include: { friends: true } });
    ada.friends.push(await session.loadOrFail(Person, 'cy'), named(Person, 'dee'));
    await session.save(ada);
    expect(await links()).toEqual(['ada KNOWS bob', 'ada KNOWS cy', 'ada KNOWS dee', ...SEEDED.slice(1)]);
    expect(await versions()).toEqual(['acme0', 'ada1', 'bob0', 'cy0', 'dee0', 'init0', 'up0']);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('writes each of two nodes that refer to each other once', async () => {
    const [a, b] = [named(Person, 'a'), named(Person, 'b')];
    a.friends = [b];
    Object.assign(b, { friends: [a], friendOf: [a] });
    const session = db.graph.session();
    await session.save(a);
    a.note = b.note = 'edited';
    await session.save(a);
    expect([await links(), await versions()]).toEqual([
      ['a KNOWS b', 'b KNOWS a'],
      ['a1', 'b1'],
    ]);
  });

  it.each(['friends', 'met'] as const)(
    'links a node to itself once through %s, and removes that',
    async (field) => {
      const self = named(Person, 'self');
      await db.graph.session().save(Object.assign(self, { [field]: [self] }));
      const session = db.graph.session();
      const loaded: Person = await session.loadOrFail(Person, 'self', {
        include: { friends: true, met: true },
      });
      expect([loaded[field]!.length, (await links()).length]).toEqual([1, 1]);
      await session.save(Object.assign(loaded, { [field]: [] }));
      expect(await links()).toEqual([]);
    },
  );

  it('refuses an array on an unloaded collection, and says what to use', async () => {
    const session = await seeded();
    const ada = Object.assign(await session.loadOrFail(Person, 'ada'), { friends: [] });
    await expect(session.save(ada)).rejects.toThrow(/Person\.friends: .*`include`.*`link` and `unlink`/);
  });

  it('replaces and clears an unloaded to-one field', async () => {
    const session = await seeded();
    const acme = await session.loadOrFail(Company, 'acme', { include: { staff: true } });
    const [ada] = acme.staff;
    await session.save(Object.assign(ada, { employer: session.reference(Company, 'init') }));
    expect([await links(), acme.staff]).toEqual([[...SEEDED.slice(0, 2), 'ada WORKS_AT init'], []]);
    const other = db.graph.session();
    await other.save(Object.assign(await other.loadOrFail(Person, 'ada'), { employer: null }));
    expect(await links()).toEqual(SEEDED.slice(0, 2));
  });

  it('removes only the loaded members of a filtered collection', async () => {
    const session = await seeded();
    await db.cypher("MATCH (a {name: 'ada'}), (c {name: 'cy'}) CREATE (a)-[:KNOWS]->(c)");
    const ada = await session.loadOrFail(Person, 'ada', { include: { friends: { where: { name: 'cy' } } } });
    await session.save(Object.assign(ada, { friends: [] }));
    expect(await links()).toEqual(SEEDED);
  });

  it('makes every loaded other side agree, and undoes that on rollback', async () => {
    await seeded();
    let state!: () => unknown[];
    const work = db.graph.transaction(async (session) => {
      const [acme, init] = await session.find(Company, {
        orderBy: { name: 'asc' },
        include: { staff: { include: { employer: true } } },
      });
      const [ada] = acme.staff;
      init.staff.push(ada);
      await session.save(init);
      state = () => [names(acme.staff), names(init.staff), ada.employer!.name, init.version];
      expect(state()).toEqual([[], ['ada'], 'init', 1]);
      throw new Error('undo');
    });
    await expect(work).rejects.toThrow('undo');
    expect(state()).toEqual([['ada'], ['ada'], 'acme', 0]);
    expect(await links()).toEqual(SEEDED);
  });

  it('takes matching edits of both sides as one, and refuses contradictory ones', async () => {
    const session = await seeded();
    const [acme, init] = await session.find(Company, { orderBy: { name: 'asc' }, include: { staff: true } });
    const cy = await session.loadOrFail(Person, 'cy');
    init.staff.push(cy);
    cy.employer = acme;
    db.statements = [];
    await expect(session.flush()).rejects.toThrow(/Person\.employer: contradictory edits of "cy"/);
    expect(db.statements).toEqual([]);
    cy.employer = init;
    await session.flush();
    expect(await links()).toEqual([...SEEDED, 'cy WORKS_AT init']);
  });

  it('keeps an undirected to-one exclusive on both ends', async () => {
    const session = await seeded();
    const [ada, bob, cy] = await session.find(Person, {
      orderBy: { name: 'asc' },
      include: { spouse: true },
    });
    await session.save(Object.assign(ada, { spouse: bob }));
    await session.save(Object.assign(cy, { spouse: bob }));
    expect([ada.spouse, bob.spouse]).toEqual([null, cy]);
    expect((await links()).filter((link) => link.includes('MARRIED'))).toEqual(['cy MARRIED bob']);
  });

  it.each([
    [
      'a link to the wrong class',
      { friends: [named(Movie, 'm')] },
      /Person\.friends: expected a Person, but got an instance of Movie/,
    ],
    ['a null in a collection', { friends: [null] }, /Person\.friends: expected a Person, but got null/],
    [
      'a plain object as a link',
      { employer: { name: 'x' } },
      /Person\.employer: expected a Company, but got an object/,
    ],
    ['an array on a to-one field', { employer: [] }, /Person\.employer: expected one entity/],
    [
      'two members with one key',
      { friends: [named(Person, 'b'), named(Person, 'b')] },
      /two objects have the key "b"/,
    ],
  ])('refuses %s before it sends anything', async (_, fields, message) => {
    const error = await failure(db.graph.session().save(named(Person, 'a', fields as never)));
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toMatch(message);
    expect(db.statements).toEqual([]);
  });
});

describe('link, unlink and reference', () => {
  it('change links by key without a load, never twice', async () => {
    const session = await seeded();
    const ada = session.reference(Person, 'ada');
    db.statements = [];
    session.link(ada, 'friends', session.reference(Person, 'cy'));
    session.link(ada, 'likes', session.reference(Movie, 'up'));
    session.unlink(ada, 'friends', session.reference(Person, 'bob'));
    await session.flush();
    expect(await links()).toEqual(['ada KNOWS cy', ...SEEDED.slice(1)]);
    expect(await versions()).toContain('ada1');
    expect(await session.load(Person, 'ada')).toBe(ada);
    expect(ada.version).toBe(1);
  });

  it('update a loaded collection, and the last call about a link counts', async () => {
    const session = await seeded();
    const ada = await session.loadOrFail(Person, 'ada', { include: { friends: true } });
    const cy = await session.loadOrFail(Person, 'cy');
    session.unlink(ada, 'friends', cy);
    session.link(ada, 'friends', cy);
    await session.save(ada);
    expect(names(ada.friends)).toEqual(['bob', 'cy']);
  });

  it('conflict when the target does not exist, and write nothing', async () => {
    const session = await seeded();
    const ada = await session.loadOrFail(Person, 'ada');
    session.link(ada, 'likes', session.reference(Movie, 'none'));
    expect((await failure(session.save(ada))).conflicts).toMatchObject([{ key: 'none', reason: 'deleted' }]);
    expect(await versions()).toContain('ada0');
  });

  it('refuse an edit of a reference', async () => {
    const session = await seeded();
    await expect(
      session.save(Object.assign(session.reference(Person, 'ada'), { note: 'x' })),
    ).rejects.toThrow(/a reference holds only a key/);
  });
});

describe('an untracked object', () => {
  it('adds links, and removes them only for fields named in replace', async () => {
    await seeded();
    const save = (version: number, replace?: (keyof Person)[]) => {
      const session = db.graph.session();
      return session.save(
        named(Person, 'ada', { version, friends: [session.reference(Person, 'cy')], employer: null }),
        { replace },
      );
    };
    await save(0);
    expect(await links()).toEqual(['ada KNOWS bob', 'ada KNOWS cy', ...SEEDED.slice(1)]);
    await save(1, ['friends', 'employer']);
    expect(await links()).toEqual(['ada KNOWS cy', 'ada LIKES up']);
  });
});

describe('deleting', () => {
  const tree = () =>
    named(Folder, 'root', {
      children: [named(Folder, 'a', { children: [named(Folder, 'a1')] }), named(Folder, 'b')],
    });
  const left = () => db.column('MATCH (n) RETURN n.name ORDER BY n.name');

  it('takes the node out of loaded collections, which stay editable', async () => {
    const session = await seeded();
    const ada = await session.loadOrFail(Person, 'ada', { include: { friends: true, employer: true } });
    await session.delete([ada.friends[0], ada.employer!]);
    expect([ada.friends, ada.employer]).toEqual([[], null]);
    ada.friends.push(named(Person, 'dee'));
    await session.save(ada);
    expect(await links()).toEqual(['ada KNOWS dee', 'ada LIKES up']);
  });

  it('cascades to children that were never loaded, and through cycles', async () => {
    const root = tree();
    root.children![1].next = root;
    await db.graph.session().save([root, named(Folder, 'other')]);
    const session = db.graph.session();
    await session.delete(await session.loadOrFail(Folder, 'b'));
    expect(await left()).toEqual(['other']);
  });

  it('spares a child that the same flush moves elsewhere', async () => {
    const session = db.graph.session();
    const [root, other] = await session.save([tree(), named(Folder, 'other')]);
    root.children![0].parent = other;
    session.remove(root);
    await session.flush();
    expect(await links()).toEqual(['a HOLDS a1', 'other HOLDS a']);
  });

  it('deletes nothing if a loaded child has changed, or a child has arrived', async () => {
    const session = db.graph.session();
    const root = await session.save(tree());
    await db.cypher("MATCH (n {name: 'a1'}) SET n.version = 1");
    await db.cypher("MATCH (n {name: 'root'}) CREATE (n)-[:HOLDS]->(:Folder {name: 'late'})");
    expect((await failure(session.delete(root))).conflicts.map((conflict) => conflict.key).sort()).toEqual([
      'a1',
      'root',
    ]);
    expect(await left()).toHaveLength(5);
  });
});
