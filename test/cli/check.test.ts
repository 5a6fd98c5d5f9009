import {
  Embedded,
  EndNode,
  Filter,
  Id,
  Index,
  Node,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';
import { rawDriver, useDatabase } from '../support/database';
import { lines, optigraph } from './command';

class Address {
  @Property({ required: true }) city!: string;
  @Property({ type: 'string' }) zip?: string;
}

@Node('Company')
@Index({ primary: true, fields: ['country', 'number'] })
class Company {
  @Property() country!: string;
  @Property() number!: number;
  @Properties() extra?: Record<string, unknown>;
  @Property({ type: 'bigint' }) worth?: bigint;
  @Relationship('RUNS', () => Person, { direction: 'in' }) boss?: object | null;
}

@Node('Person')
@Filter('tenant', () => ({ email: 'nobody' }))
class Person {
  @Index({ primary: true }) email!: string;
  @Version() version!: number;
  @Index({ unique: true }) @Property({ name: 'nick`name' }) nick?: string;
  @Property({ type: 'integer' }) karma?: number;
  @Embedded(() => Address) address?: Address;
  @Index({ kind: 'vector', dimensions: 2 }) taste?: number[];
  @Relationship('WORKS_AT', () => Company) employer?: Company | null;
  @Relationship('MARRIED', () => Person, { direction: 'both' }) spouse?: Person | null;
  @Relationship('KNOWS', () => [Person]) friends?: Person[];
}

@Node('Admin')
class Admin extends Person {
  @Property({ type: ['string'], required: true }) rights!: string[];
}

@RelationshipEntity('RATED')
class Rating {
  @Id() id!: string;
  @Version() version!: number;
  @StartNode(() => Person) by!: Person;
  @EndNode(() => Company) of!: Company;
  @Property({ type: 'integer' }) stars?: number;
}

const entities = [Person, Admin, Company, Rating];
const db = useDatabase([]);
const check = (line = '', options = {}) => optigraph(`check ${line}`, { entities, ...options });

/** The findings as `Class.field problem count`, and the same in full. */
async function audit(cypher: string) {
  await db.cypher(cypher);
  const { code, json } = await check('--json');
  expect(code).toBe(1);
  const { findings } = json();
  return {
    findings,
    counts: findings.map((one: any) => `${one.class}.${one.field} ${one.problem} ${one.count}`),
  };
}

const SOUND = `CREATE (a:Person:Foreign { email: 'a', version: 0, karma: 1, unmapped: point({ x: 1, y: 1 }), taste: [1, 2] }),
  (b:Person:Admin { email: 'b', version: 3, rights: [], \`address.city\`: 'Oslo' }),
  (c:Company { country: 'no', number: 1, worth: 9007199254740993 }), (:Company { country: 'no', number: 2 }),
  (a)-[:WORKS_AT]->(c), (b)-[:WORKS_AT]->(c), (a)-[:WORKS_AT]->(:Other), (a)-[:MARRIED]->(b), (a)-[:KNOWS]->(b), (a)-[:KNOWS]->(a),
  (a)-[:RATED { id: 'r', version: 0, stars: 5 }]->(c), (a)-[:RATED]->(:Other)`;

test('sound data passes, through statements that only read and are not deprecated', async () => {
  await db.cypher(SOUND);
  const { statements, ...result } = await check();
  expect(result).toMatchObject({
    code: 0,
    err: '',
    out: expect.stringMatching(/\nChecked 4 nodes and 1 relationship: no problems\.\n$/),
  });
  await using driver = rawDriver();
  expect(statements.length).toBeGreaterThan(5);
  for (const { cypher } of statements) {
    const { summary } = await driver.executeQuery(`EXPLAIN ${cypher}`);
    expect(summary.queryType).toBe('r');
    expect(summary.gqlStatusObjects.filter(({ classification }) => classification === 'DEPRECATION')).toEqual(
      [],
    );
  }
  expect(await db.cypher('SHOW CONSTRAINTS')).toEqual([]);
});

test("the config's own driver serves, even one that rounds integers", async () => {
  await db.cypher(SOUND);
  await using driver = rawDriver({ disableLosslessIntegers: true });
  expect(await optigraph('check', { entities, driver }, {})).toMatchObject({ code: 0, err: '' });
});

test('missing and duplicate keys, and duplicates in other unique fields', async () => {
  const { findings, counts } = await audit(`CREATE (:Person { version: 0 }), (:Person { version: 0 }),
    (:Person { email: 'a', version: 0, \`nick\`\`name\`: 'x' }), (:Person:Admin { email: 'a', version: 0, rights: [], \`nick\`\`name\`: 'x' }),
    (:Company { country: 'no' }), (:Company { country: 'no' }), (:Company { country: 'no', number: 1 }), (:Company { country: 'no', number: 1 })`);
  expect(counts).toEqual([
    'Company.country, number duplicate-key 1',
    'Company.number missing-key 2',
    'Person.email duplicate-key 1',
    'Person.email missing-key 2',
    'Person.nick duplicate-value 1',
  ]);
  expect(findings[0].examples).toEqual([{ value: ['no', 1], detail: 'held by 2 nodes.' }]);
  const { elementId } = findings[3].examples[0];
  expect(await db.value('MATCH (n) WHERE elementId(n) = $elementId RETURN labels(n)', { elementId })).toEqual(
    ['Person'],
  );
});

test('wrong types and missing values, by the most specific class, without showing the values', async () => {
  const { findings, counts } =
    await audit(`CREATE (:Person { email: 'a', version: 'secret', karma: 1.5, taste: [1] }),
    (:Person { email: 'b', karma: 'secret', taste: [0, 0], \`address.zip\`: 123 }), (:Person { email: ['c'], version: 0 }),
    (:Person:Admin { email: 'd', version: 0, rights: 'secret' }), (:Person:Admin { email: 'e', version: 0 }), (:Admin { email: 'f' }),
    (:Company { country: 'no', number: 1, \`extra.big\`: 9007199254740993 })`);
  expect(counts).toEqual([
    'Admin.null missing-label 1',
    'Admin.rights missing-required 1',
    'Admin.rights wrong-type 1',
    'Company.extra wrong-type 1',
    'Person.address.city missing-required 1',
    'Person.address.zip wrong-type 1',
    'Person.email wrong-type 1',
    'Person.karma wrong-type 2',
    'Person.taste wrong-vector 2',
    'Person.version missing-version 1',
    'Person.version wrong-type 1',
  ]);
  expect(JSON.stringify(findings)).not.toContain('secret');
});

test('a to-one with two links, in each direction', async () => {
  const { counts } =
    await audit(`CREATE (a:Person { email: 'a', version: 0 }), (b:Person { email: 'b', version: 0 }),
    (c:Person { email: 'c', version: 0 }), (x:Company { country: 'no', number: 1 }), (y:Company { country: 'no', number: 2 }),
    (a)-[:WORKS_AT]->(x), (a)-[:WORKS_AT]->(y), (b)-[:WORKS_AT]->(x), (b)-[:WORKS_AT]->(x),
    (a)-[:RUNS]->(x), (b)-[:RUNS]->(x), (a)-[:MARRIED]->(b), (b)-[:MARRIED]->(c)`);
  expect(counts).toEqual([
    'Company.boss too-many-links 1',
    'Person.employer too-many-links 2',
    'Person.spouse too-many-links 1',
  ]);
});

test('relationship entities are audited too, and the report reads as text', async () => {
  await db.cypher(`CREATE (a:Person { email: 'a', version: 0 }), (c:Company { country: 'no', number: 1 }),
    (a)-[:RATED { id: 'r', version: 0, stars: 'five' }]->(c), (a)-[:RATED { id: 'r' }]->(c)`);
  expect(await check()).toMatchObject({
    code: 1,
    out: expect.stringContaining(
      lines(
        'Rating.id: duplicate key (1)',
        '    "r": held by 2 relationships.',
        'Rating.stars: wrong type (1)',
        '    "r": expected an integer, but the graph holds a string.',
        'Rating.version: missing version (1)',
        '    "r"',
        'Checked 2 nodes and 2 relationships: 3 problems.',
      ),
    ),
  });
});

test('a large graph gets progress on standard error, whole counts and a few examples', async () => {
  await db.cypher("UNWIND range(1, 20000) AS i CREATE (:Person { email: 'p' + i / 2 })");
  const { err, json } = await check('--json --examples 2');
  expect(err).toMatch(/^Person: checked 2,000 of 20,000$[^]*^Person: checked 20,000 of 20,000$/m);
  const two = [expect.anything(), expect.anything()];
  expect(json()).toMatchObject({
    ok: false,
    checked: { nodes: 20_000, relationships: 0 },
    findings: [
      { problem: 'duplicate-key', count: 9999, examples: two },
      { problem: 'missing-version', count: 20_000, examples: two },
    ],
  });
});
