import { Id, Node } from 'optigraph';
import { useDatabase } from '../support/database';
import { type Compiler, esbuild, swc } from './compilers';
import { useProject } from './project';

@Node()
class Bystander {
  @Id() id!: string;
}
const db = useDatabase([Bystander]);
const project = useProject();
beforeAll(() => project.link());

const LINKS = `MATCH (a)-[r]->(b) RETURN labels(a)[0] + ' ' + type(r) + ' ' + labels(b)[0] AS link ORDER BY link`;

describe('two entity files that import each other, as ES modules under swc', () => {
  const entity = (name: string, other: string, direction: string, type: (name: string) => string) => `
    import { Id, Node, Relationship } from 'optigraph';
    import { ${other} } from './${other}.js';
    type One<T> = T | null;
    @Node() export class ${name} {
      @Id() id!: string;
      @Relationship('HOLDS', () => ${other}, { direction: '${direction}' }) other?: ${type(other)};
      @Relationship('LOST', () => [${other}], { direction: '${direction}' }) others?: ${other}[];
    }`;
  const withMetadata = swc({ legacyDecorator: true, decoratorMetadata: true });

  test.each<[string, Compiler, (name: string) => string]>([
    ['legacy decorators', swc({ legacyDecorator: true }), (name) => name],
    ['standard decorators', swc({ decoratorVersion: '2022-03' }), (name) => name],
    ['emitted metadata and nullable to-one fields', withMetadata, (name) => `${name} | null`],
    ['emitted metadata and to-one fields typed through an alias', withMetadata, (name) => `One<${name}>`],
  ])('start, save and load with %s', async (_, compile, type) => {
    project.write('Citizen.js', compile(entity('Citizen', 'Passport', 'out', type), ''));
    project.write('Passport.js', compile(entity('Passport', 'Citizen', 'in', type), ''));
    project.write(
      'main.js',
      `import { connect } from 'optigraph';
      import { Citizen } from './Citizen.js';
      import { Passport } from './Passport.js';
      const graph = await connect({ entities: [Citizen, Passport] });
      await graph.session().save(Object.assign(new Citizen(), { other: new Passport() }));
      const passport = await graph.session().findOne(Passport, { include: { other: true } });
      console.log(passport.other instanceof Citizen);
      await graph.close();`,
    );
    expect(await project.node('main.js')).toBe(true);
    expect(await db.column(LINKS)).toEqual(['Citizen HOLDS Passport']);
  });
});

describe('two classes that a minifier gives one name', () => {
  async function run(label: (name: string) => string) {
    for (const name of ['Cat', 'Dog']) {
      const text = `
        import { Index, Node, Relationship } from 'optigraph';
        @Node(${label(name)}) export class ${name} {
          @Index({ primary: true }) name!: string;
          @Relationship('${name.toUpperCase()}_FRIEND', () => [${name}]) friends?: ${name}[];
        }`;
      project.write(`${name}.js`, esbuild({ experimentalDecorators: true }, true)(text, ''));
    }
    project.write(
      'main.js',
      `import { connect } from 'optigraph';
      import { Cat } from './Cat.js';
      import { Dog } from './Dog.js';
      const result = { sameName: Cat.name === Dog.name, found: [] };
      try {
        const graph = await connect({ entities: [Cat, Dog] });
        const pet = (type, name, friends) => Object.assign(new type(), { name, friends });
        await graph.session().save([Cat, Dog].map((type) => pet(type, 'Rex', [pet(type, 'Max', [])])));
        const session = graph.session();
        for (const type of [Cat, Dog]) {
          const pets = await session.find(type, { where: { friends: 'Max' }, include: { friends: true } });
          result.found.push(pets.map((rex) => rex instanceof type && rex.friends[0] instanceof type));
        }
        await graph.close();
      } catch (error) {
        result.error = String(error);
      }
      console.log(JSON.stringify(result));`,
    );
    return project.node('main.js');
  }

  test('stay apart where their labels are explicit', async () => {
    expect(await run((name) => `'${name}'`)).toEqual({ sameName: true, found: [[true], [true]] });
    expect(await db.column(LINKS)).toEqual(['Cat CAT_FRIEND Cat', 'Dog DOG_FRIEND Dog']);
  });

  test('are refused, with the cure, where their labels come from that name', async () => {
    expect(await run(() => '')).toEqual({
      sameName: true,
      found: [],
      error: expect.stringMatching(/^ModelError: [^]*two classes have the label "\w+"; give each its own/),
    });
    expect(await db.value('MATCH (n) RETURN count(n)')).toBe(0);
  });
});
