import { Id, Node } from 'optigraph';
import { useDatabase } from '../support/database';
import { type Compiler, esbuild, swc, tsc } from './compilers';
import { fixture, useProject } from './project';

@Node()
class Bystander {
  @Id() id!: string;
}
const db = useDatabase([Bystander]);
const project = useProject();

beforeAll(() => {
  project.link();
  project.write('model.ts', fixture('rich-model.ts'));
});
beforeEach(() => db.dropSchema());

const legacy = (emitDecoratorMetadata: boolean, useDefineForClassFields: boolean) =>
  tsc({ experimentalDecorators: true, emitDecoratorMetadata, useDefineForClassFields });

test.each<[string, Compiler]>([
  ['tsc, legacy decorators, metadata, defined fields', legacy(true, true)],
  ['tsc, legacy decorators, metadata, assigned fields', legacy(true, false)],
  ['tsc, legacy decorators, no metadata, defined fields', legacy(false, true)],
  ['tsc, legacy decorators, no metadata, assigned fields', legacy(false, false)],
  ['tsc, standard decorators', tsc({})],
  ['esbuild, legacy decorators', esbuild({ experimentalDecorators: true })],
  ['esbuild, standard decorators', esbuild({})],
  ['swc, legacy decorators, metadata', swc({ legacyDecorator: true, decoratorMetadata: true })],
  ['swc, standard decorators of 2022-03', swc({ decoratorVersion: '2022-03' })],
  ['swc, standard decorators of 2023-11', swc({ decoratorVersion: '2023-11' })],
])('the model stores and loads the same graph under %s', async (_, compile) => {
  project.write('compiled.js', compile(fixture('rich-model.ts'), project.path('model.ts')));
  await expectTheGraph(await project.node('compiled.js'));
});

test('the model stores and loads the same graph under tsx, which ignores emitDecoratorMetadata', async () => {
  project.write('tsconfig.json', {
    compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
  });
  await expectTheGraph(await project.node(require.resolve('tsx/cli'), 'model.ts'));
});

/** Each property as its type and value. Audit times differ from run to run. */
const properties = (of: string) => `
  [k IN keys(${of}) | k + ' ' + replace(valueType(${of}[k]), ' NOT NULL', '') + CASE
    WHEN k ENDS WITH 'edAt' THEN ''
    WHEN ${of}[k] IS :: LIST<ANY> THEN reduce(text = '', item IN ${of}[k] | text + ' ' + item)
    ELSE ' ' + toString(${of}[k]) END]`;

async function expectTheGraph(printed: unknown) {
  const lists = async (cypher: string) => (await db.column(cypher)).map((list: string[]) => list.sort());
  const stamps = ['createdAt ZONED DATETIME', 'updatedAt ZONED DATETIME'];
  const sorted = (...lists: string[][]) => lists.map((list) => list.sort());

  expect(await lists(`MATCH (n) RETURN labels(n) + ${properties('n')} ORDER BY n.name`)).toEqual(
    sorted(
      ['Party', 'Company', 'name STRING Acme', 'version INTEGER 0', 'address.city STRING Oslo', ...stamps],
      [
        ...['Party', 'Person', 'Critic', 'Admin', 'name STRING Ada', 'version INTEGER 1', ...stamps],
        ...[
          'karma INTEGER 2',
          'rating FLOAT 4.0',
          'height FLOAT 1.5',
          'views INTEGER 5',
          'active BOOLEAN true',
        ],
        ...['born ZONED DATETIME 1970-01-01T00:00:00Z', 'seen STRING 1970-01-01T00:00:01.000Z'],
        ...[
          'mail STRING ada@example.com',
          'tags LIST<STRING> a b',
          'settings STRING {"dark":true}',
          'links.blog STRING here',
        ],
      ],
      ['Party', 'Company', 'name STRING Initech', 'version INTEGER 0', ...stamps],
      ['Film', 'id STRING up', 'draft BOOLEAN false'],
    ),
  );
  expect(
    await lists(
      `MATCH (a)-[r]->(b) RETURN [a.name + ' ' + type(r) + ' ' + coalesce(b.name, b.id)] + ${properties('r')} ORDER BY type(r)`,
    ),
  ).toEqual([['Ada RATED up', 'stars INTEGER 5', 'version INTEGER 0'], ['Ada WORKS_AT Acme']]);
  expect(
    await db.column(`SHOW INDEXES YIELD type, labelsOrTypes, properties, owningConstraint WHERE type <> 'LOOKUP'
      RETURN labelsOrTypes + properties + [owningConstraint IS NOT NULL] AS definition ORDER BY definition`),
  ).toEqual([
    ['Film', 'id', true],
    ['Party', 'name', true],
    ['Person', 'karma', 'rating', false],
    ['Person', 'mail', true],
  ]);
  expect(printed).toEqual({
    isCritic: true,
    visible: 1,
    hooks: [
      'committed up',
      'committed draft',
      'loaded Ada',
      'loaded Ada',
      'deleting draft',
      'committed draft',
    ],
    loaded: {
      name: 'Ada',
      version: 1,
      createdAt: expect.any(String),
      updatedAt: expect.any(String),
      karma: 2,
      rating: 4,
      height: 1.5,
      active: true,
      email: 'ada@example.com',
      born: '1970-01-01T00:00:00.000Z',
      seen: '1970-01-01T00:00:01.000Z',
      tags: ['a', 'b'],
      views: '5',
      settings: { dark: true },
      links: { blog: 'here' },
      labels: ['Admin'],
      unmapped: 'stays here',
    },
  });
}
