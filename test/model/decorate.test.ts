import { Exclude } from 'class-transformer';
import {
  BeforeSave,
  decorate,
  Id,
  Index,
  ModelError,
  Node,
  Property,
  RetryOnConflict,
  toPlain,
} from 'optigraph';
import { make, useDatabase } from '../support/database';
import { swc } from '../toolchains/compilers';
import { useProject } from '../toolchains/project';

class Account {
  id!: string;
  password?: string;
}
decorate(Account, Node(), { id: Id(), password: [Property(), Exclude()] });

const db = useDatabase([Account]);

const IMPORTS = `import { BeforeSave, connect, CreatedAt, decorate, Embedded, EndNode, Index, Node, Property, Relationship,
  RelationshipEntity, StartNode, toPlain, Version } from 'optigraph';`;

const DECORATED = `
class Address { @Property() city?: string; }
@Node('Party') class Party {
  @Index({ primary: true }) @Property({ name: 'key' }) name!: string;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
}
@Node('Person') @Index({ fields: ['slug', 'rating'], unique: true }) class Person extends Party {
  @Property() slug?: string;
  @Property({ type: 'float' }) rating?: number;
  @Embedded(() => Address) home?: Address;
  @Relationship('OWES', () => [Debt]) debts?: Debt[];
  @BeforeSave() setSlug() { this.slug = this.name.toLowerCase(); }
}
@RelationshipEntity('OWES') class Debt {
  @StartNode(() => Person) from?: object;
  @EndNode(() => Party) to?: object;
  @Property() amount?: number;
}`;

const TYPED = `
class Address { city?: string; }
class Party { name!: string; version!: number; createdAt!: Date; }
class Person extends Party {
  slug?: string; rating?: number; home?: Address; debts?: Debt[];
  setSlug(): void { this.slug = this.name.toLowerCase(); }
}
class Debt { from?: Person; to?: Party; amount?: number; }`;

const UNTYPED = `
class Address {}
class Party {}
class Person extends Party { setSlug() { this.slug = this.name.toLowerCase(); } }
class Debt {}`;

const DECLARATIONS = `
decorate(Address, [], { city: Property() });
decorate(Party, [Node('Party')], {
  name: [Index({ primary: true }), Property({ name: 'key' })], version: Version(), createdAt: CreatedAt(),
});
decorate(Person, [Node('Person'), Index({ fields: ['slug', 'rating'], unique: true })], {
  slug: Property(), rating: Property({ type: 'float' }), home: Embedded(() => Address),
  debts: Relationship('OWES', () => [Debt]), setSlug: BeforeSave(),
});
decorate(Debt, [RelationshipEntity('OWES')], { from: StartNode(() => Person), to: EndNode(() => Party), amount: Property() });`;

const WORK = `
const graph = await connect({ entities: [Person, Debt] });
const make = (type, fields) => Object.assign(new type(), fields);
const ada = make(Person, { name: 'Ada', rating: 4, home: make(Address, { city: 'Oslo' }) });
ada.debts = [make(Debt, { from: ada, to: make(Party, { name: 'Bank' }), amount: 5 })];
await graph.session().save(ada);
await graph.retry(async (session) => { (await session.loadOrFail(Person, 'Ada')).rating += 1; });
const loaded = await graph.session().loadOrFail(Person, 'Ada', { include: { debts: true } });
console.log(JSON.stringify(toPlain(loaded), (name, value) => (name === 'createdAt' ? typeof value : value)));
await graph.close();`;

describe('a class without decorator syntax', () => {
  const project = useProject();
  const node24 = useProject();
  let expected: Awaited<ReturnType<typeof outcomeOf>>;

  async function outcomeOf(node: string, file: string, source: string) {
    await db.clear();
    await db.dropSchema();
    project.write(file, source);
    const printed: unknown = JSON.parse(await project.run(node, [file]));
    const stored = await db.cypher(`
      MATCH (n) RETURN labels(n) AS labels, n { .*, createdAt: valueType(n.createdAt) } AS properties,
        valueType(n.rating) AS rating, [(n)-[r]->(m) | [type(r), properties(r), m.key]] AS links ORDER BY n.key`);
    for (const { labels } of stored) labels.sort();
    return {
      printed,
      stored,
      schema: await db.column('SHOW CONSTRAINTS YIELD name RETURN name ORDER BY name'),
    };
  }

  beforeAll(async () => {
    project.link();
    const compile = swc({ legacyDecorator: true, decoratorMetadata: true });
    const source = compile(IMPORTS + DECORATED + WORK, project.path('decorated.ts'));
    expected = await outcomeOf(process.execPath, 'decorated.js', source);
  });

  it('stores and loads the same graph as a decorated one, in plain JavaScript', async () => {
    expect(expected.stored[0]).toMatchObject({
      properties: { key: 'Ada', slug: 'ada', rating: 5, version: 1, 'home.city': 'Oslo' },
      links: [['OWES', { amount: 5 }, 'Bank']],
    });
    expect(expected.schema).toHaveLength(2);
    const source = IMPORTS + UNTYPED + DECLARATIONS + WORK;
    expect(await outcomeOf(process.execPath, 'plain.js', source)).toEqual(expected);
  });

  it("stores and loads the same graph under Node's type stripping", async () => {
    let node = process.execPath;
    if (!(process.features as { typescript?: unknown }).typescript) {
      node24.write('package.json', {});
      await node24.run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', 'node@24']);
      node = node24.path('node_modules/node/bin/node');
    }
    expect(await outcomeOf(node, 'stripped.ts', IMPORTS + TYPED + DECLARATIONS + WORK)).toEqual(expected);
  });
});

it("takes other libraries' decorators, and one that wraps a method", async () => {
  class Accounts {
    async open(password: string) {
      db.graph.currentSession()!.add(make(Account, { id: 'a', password }));
    }
  }
  decorate(Accounts, [], { open: RetryOnConflict({ graph: db.graph }) });
  await new Accounts().open('secret');
  const account = await db.graph.session().loadOrFail(Account, 'a');
  expect([account.password, toPlain(account)]).toEqual(['secret', { id: 'a' }]);
});

it.each<[string, unknown, unknown, RegExp]>([
  ['a decorator that was not called', Node(), { name: Property }, /Thing.name: .* called first/],
  ['a class decorator that was not called', [Node], {}, /Thing: .* called first/],
  ["a class's decorator on a field", [], { name: Node() }, /Thing.name: .* second argument/],
  ["a field's decorator on the class", [Property()], {}, /Thing: .* third argument/],
  ['fields in the place of class decorators', { name: Index() }, undefined, /Thing: expected a decorator/],
  [
    'options in the place of a decorator',
    [],
    { name: { type: 'string' } },
    /Thing.name: expected a decorator/,
  ],
  ['a hook without its method', [], { check: BeforeSave() }, /Thing.check: a hook must name a method/],
  ['fields as a list', [], [Property()], /Thing: .* as an object/],
])('refuses %s', (_, onClass, members, message) => {
  class Thing {}
  const declare = () => decorate(Thing, onClass as never, members as never);
  expect(declare).toThrow(ModelError);
  expect(declare).toThrow(message);
});
