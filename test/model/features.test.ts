import {
  CreatedAt,
  Embedded,
  Id,
  Index,
  Labels,
  Node,
  Properties,
  Property,
  Relationship,
  UpdatedAt,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make, useDatabase } from '../support/database';

@Node({ abstract: true })
abstract class Animal {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Labels() labels?: string[];
  @Relationship('CHASES', () => Animal) chases?: Animal | null;
}

@Node()
class Dog extends Animal {
  @Property() tricks?: number;
}

@Node()
class Puppy extends Dog {
  @UpdatedAt() fed!: Date;
}

@Node({ labels: ['Cat', 'Feline'] })
class Cat extends Animal {
  @Property() lives?: number;
}

@Node()
@Index({ primary: true, fields: ['tenant', 'number'] })
class Invoice {
  @Property() tenant!: string;
  @Property() number!: number;
  @Version() version!: number;
  @Property({ required: true }) total!: number;
  @Relationship('CORRECTS', () => [Invoice]) corrects?: Invoice[];
}

class Geo {
  @Property() lat?: number;
}

class Address {
  @Property({ required: true }) city!: string;
  @Embedded(() => Geo, { delimiter: '_' }) geo?: Geo;
}

@Node()
class Place {
  @Id() id!: string;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
  @UpdatedAt() updatedAt!: Date;
  @Property({ name: 'display name' }) title?: string;
  @Embedded(() => Address) address?: Address | null;
  @Properties() hours?: Record<string, unknown>;
  @Properties({ prefix: '' }) rest?: Record<string, unknown>;
}

const ODD = "a-b `c` d') $x {";

@Node(ODD)
class Odd {
  @Index({ primary: true }) @Property({ name: ODD }) key!: string;
  @Properties({ prefix: `${ODD}\\` }) map?: Record<string, unknown>;
  @Relationship(ODD, () => [Odd]) others?: Odd[];
  #secret = 'private';

  constructor(key?: string) {
    if (key) this.key = key;
  }

  get secret() {
    return this.#secret;
  }
}

@Node()
class Demanding {
  @Id() id!: string;
  @Property() name: string;

  constructor(fields: { name: string }) {
    this.name = fields.name;
  }
}

const db = useDatabase([Puppy, Cat, Invoice, Place, Odd, Demanding]);
const labelsOf = async (name: string) =>
  (await db.value('MATCH (n {name: $name}) RETURN labels(n)', { name })).sort();
const properties = () => db.value('MATCH (n) RETURN properties(n)');

describe('inheritance', () => {
  const chain = () =>
    db.graph.session().save(
      make(Dog, {
        name: 'rex',
        tricks: 2,
        chases: make(Cat, { name: 'tom', lives: 9, chases: make(Puppy, { name: 'pip' }) }),
      }),
    );

  it('adds labels, and loads each node of a chain as its own class', async () => {
    await chain();
    expect([await labelsOf('pip'), await labelsOf('tom')]).toEqual([
      ['Animal', 'Dog', 'Puppy'],
      ['Animal', 'Cat', 'Feline'],
    ]);
    const rex = await db.graph.session().loadOrFail(Animal, 'rex', { include: { chases: { depth: 5 } } });
    expect([rex, rex.chases, rex.chases!.chases].map((animal) => animal!.constructor)).toEqual([
      Dog,
      Cat,
      Puppy,
    ]);
    expect(rex).toMatchObject({ tricks: 2, labels: [], chases: { lives: 9 } });
  });

  it('shares one key and one identity across a hierarchy', async () => {
    await chain();
    const session = db.graph.session();
    expect(await session.load(Animal, 'pip')).toBe(await session.load(Dog, 'pip'));
    expect([await session.load(Cat, 'rex'), await session.count(Dog)]).toEqual([null, 2]);
    for (const write of ['save', 'upsert'] as const) {
      expect(
        (await failure(db.graph.session()[write](make(Cat, { name: 'rex', lives: 1 })))).conflicts[0].reason,
      ).toBe('exists');
    }
    expect(await labelsOf('rex')).toEqual(['Animal', 'Dog']);
  });

  it("moves a subclass's own stamps in a bulk update of its parent", async () => {
    await chain();
    await db.cypher("MATCH (n:Puppy) SET n.fed = datetime('2000-01-01T00:00Z')");
    await db.graph.session().updateWhere(Dog, { where: {}, set: { tricks: 5 } });
    expect(await db.column('MATCH (n:Dog) RETURN [n.version, n.fed.year > 2000] ORDER BY n.name')).toEqual([
      [1, true],
      [1, null],
    ]);
  });

  it("moves a subclass's own stamps when an object of its parent stands for the node", async () => {
    await chain();
    const session = db.graph.session();
    const pip = await session.upsert(make(Dog, { name: 'pip' }));
    await db.cypher("MATCH (n:Puppy) SET n.fed = datetime('2000-01-01T00:00Z')");
    await session.save(Object.assign(pip, { tricks: 1 }));
    expect(await db.value('MATCH (n:Puppy) RETURN [n.version, n.fed.year > 2000]')).toEqual([1, true]);
  });

  it('refuses to create an abstract class', async () => {
    await expect(db.graph.session().save(make(Animal as any, { name: 'x' }))).rejects.toThrow(
      /Animal: the class is abstract/,
    );
  });
});

it('a composite key is passed as an object, for loads, links and filters', async () => {
  const invoice = (tenant: string, number: number, corrects?: Invoice[]) =>
    make(Invoice, { tenant, number, total: 1, corrects });
  await db.graph.session().save([invoice('a', 1), invoice('a', 2, [invoice('b', 1)])]);
  const session = db.graph.session();
  const second = await session.loadOrFail(
    Invoice,
    { tenant: 'a', number: 2 },
    { include: { corrects: true } },
  );
  second.corrects.push(session.reference(Invoice, { tenant: 'a', number: 1 }));
  await session.save(second);
  expect(await session.find(Invoice, { where: { corrects: { $containsAll: second.corrects } } })).toEqual([
    second,
  ]);
  await db.cypher('MATCH (n {number: 2}) SET n.total = 5');
  expect((await failure(session.delete(second))).conflicts[0].key).toEqual({ tenant: 'a', number: 2 });
  await expect(session.load(Invoice, { tenant: 'a' })).rejects.toThrow(/Invoice\.number: the key is missing/);
});

it('a required field must be there at creation and cannot be removed', async () => {
  const session = db.graph.session();
  const invoice = make(Invoice, { tenant: 'a', number: 1 });
  await expect(session.save(invoice)).rejects.toThrow(/Invoice\.total: a value is required/);
  await session.save(Object.assign(invoice, { total: 1 }));
  await expect(session.save(Object.assign(invoice, { total: null }))).rejects.toThrow(
    /Invoice\.total: a value is required/,
  );
  await expect(session.save(make(Place, { address: make(Address) }))).rejects.toThrow(
    /Place\.address\.city: a value is required/,
  );
});

describe('run-time labels', () => {
  it('are added and removed, and stay names whatever they hold', async () => {
    const odd = ['a\\u0060:\\u0060b', 'x`) DETACH DELETE n //', 'A:B'];
    await db.graph.session().save(make(Dog, { name: 'rex', labels: [odd[0], 'Gone'] }));
    const session = db.graph.session();
    const rex = await session.loadOrFail(Dog, 'rex');
    await session.save(Object.assign(rex, { labels: odd }));
    expect([await labelsOf('rex'), rex.version]).toEqual([['Animal', 'Dog', ...odd].sort(), 1]);
    expect(await session.find(Animal, { where: { labels: { $containsAll: odd } } })).toEqual([rex]);
    expect(await session.count(Animal, { where: { labels: { $contains: 'Gone' } } })).toBe(0);
  });

  it("cannot be a class's label", async () => {
    await expect(db.graph.session().save(make(Dog, { name: 'rex', labels: ['Puppy'] }))).rejects.toThrow(
      /Dog\.labels: the label "Puppy" belongs to a class/,
    );
  });

  it('of an untracked object are added, unless replace names them', async () => {
    await db.graph.session().save(make(Dog, { name: 'rex', labels: ['Old'] }));
    expect(
      (await db.graph.session().save(make(Dog, { name: 'rex', version: 0, labels: ['New'] }))).labels,
    ).toEqual(['New', 'Old']);
    await db.graph
      .session()
      .save(make(Dog, { name: 'rex', version: 1, labels: ['New'] }), { replace: ['labels'] });
    expect(await labelsOf('rex')).toEqual(['Animal', 'Dog', 'New']);
  });
});

describe('maps and embedded values', () => {
  const place = () =>
    make(Place, {
      title: 'T',
      address: make(Address, { city: 'Oslo', geo: make(Geo, { lat: 59.9 }) }),
      hours: { mon: 9, tue: 10 },
      rest: { free: true },
    });

  it('are flattened into properties, and come back as they went in', async () => {
    const saved = await db.graph.session().save(place());
    expect(await properties()).toMatchObject({
      'display name': 'T',
      'address.city': 'Oslo',
      'address.geo_lat': 59.9,
      'hours.mon': 9,
      free: true,
    });
    expect(await db.graph.session().load(Place, saved.id)).toStrictEqual(saved);
  });

  it('lose what is removed from them', async () => {
    const session = db.graph.session();
    const saved = await session.save(place());
    delete saved.hours!.mon;
    await session.save(Object.assign(saved, { address: null, rest: {} }));
    expect(Object.keys(await properties()).sort()).toEqual([
      'createdAt',
      'display name',
      'hours.tue',
      'id',
      'updatedAt',
      'version',
    ]);
    expect((await db.graph.session().loadOrFail(Place, saved.id)).address).toBeUndefined();
  });

  it('of an untracked object keep other entries, unless replace names them', async () => {
    const { id } = await db.graph.session().save(place());
    expect(
      (await db.graph.session().save(make(Place, { id, version: 0, hours: { wed: 1, mon: null } }))).hours,
    ).toEqual({ tue: 10, wed: 1 });
    const replaced = await db.graph
      .session()
      .save(make(Place, { id, version: 1, hours: { wed: 2 } }), { replace: ['hours'] });
    expect([replaced.hours, replaced.rest]).toEqual([{ wed: 2 }, { free: true }]);
  });

  it('take any text as an entry name, and can be filtered and ordered by it', async () => {
    const text = '{"__proto__": 1, "constructor": 2, "a\\\\u0060b": 3, "x` = 1 //": 4, "toJSON": 5}';
    const { id } = await db.graph
      .session()
      .save(make(Place, { rest: JSON.parse(text), hours: JSON.parse(text) }));
    const where = { rest: JSON.parse(text), hours: { 'x` = 1 //': { $gt: 3 } } };
    const [found] = await db.graph
      .session()
      .find(Place, { where, orderBy: { hours: { 'a\\u0060b': 'asc' } } as never });
    expect([found.id, Object.entries(found.rest!).sort()]).toEqual([
      id,
      Object.entries(JSON.parse(text)).sort(),
    ]);
  });

  it.each(['id', 'version', 'display name', 'hours.mon', '_optigraph_lock', ''])(
    'cannot overwrite %j through a map',
    async (name) => {
      const error = await failure(db.graph.session().save(make(Place, { rest: { [name]: 'x' } })));
      expect(error).toBeInstanceOf(ValidationError);
      expect(error).toMatchObject({ className: 'Place', field: 'rest' });
    },
  );

  it('can be filtered on', async () => {
    const session = db.graph.session();
    const [oslo, nowhere] = await session.save([place(), make(Place)]);
    expect(
      await session.find(Place, { where: { address: { geo: { lat: { $gt: 50 } } }, hours: { mon: 9 } } }),
    ).toEqual([oslo]);
    expect(await session.find(Place, { where: { address: oslo.address } })).toEqual([oslo]);
    expect(await session.find(Place, { where: { address: null, hours: null } })).toEqual([nowhere]);
  });
});

it('audit times come from the server, and only the update time moves', async () => {
  const session = db.graph.session();
  const place = await session.save(make(Place, { createdAt: new Date(0) }));
  const { createdAt } = place;
  expect([Math.abs(+createdAt - Date.now()) < 60_000, place.updatedAt]).toEqual([true, createdAt]);
  await session.save(Object.assign(place, { title: 'x' }));
  expect(+place.updatedAt).toBeGreaterThan(+createdAt);
  expect(await db.graph.session().load(Place, place.id)).toMatchObject({
    createdAt,
    updatedAt: place.updatedAt,
  });
});

it('names may hold hyphens, spaces, quotes and backticks', async () => {
  await db.graph.session().save(Object.assign(new Odd('a'), { map: { k: 1 }, others: [new Odd('b')] }));
  expect(await db.value('MATCH (a)-[r]->() RETURN [labels(a), type(r), properties(a)]')).toEqual([
    [ODD],
    ODD,
    { [ODD]: 'a', [`${ODD}\\.k`]: 1 },
  ]);
  const [found] = await db.graph
    .session()
    .find(Odd, { where: { others: { key: 'b' } }, include: { others: true } });
  expect([found.map, found.others[0].secret]).toEqual([{ k: 1 }, 'private']);
});

it('loads a class whose constructor needs arguments', async () => {
  const saved = await db.graph.session().save(new Demanding({ name: 'n' }));
  expect(await db.graph.session().load(Demanding, saved.id)).toStrictEqual(saved);
});

it('a naming strategy converts only the names that no decorator gives', async () => {
  const snake = (name: string) => name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase();
  const graph = await db.connect({
    entities: [Place],
    naming: { label: (name) => name.toUpperCase(), property: snake },
  });
  await graph.session().save(make(Place, { title: 't' }));
  expect((await db.value('MATCH (n:PLACE) RETURN keys(n)')).sort()).toEqual([
    'created_at',
    'display name',
    'id',
    'updated_at',
    'version',
  ]);
});
