import { Index, Node, Property } from 'optigraph';
import { OVERSIZED, runAll, storedSchema, untilBuilt } from '../schema/stored-schema';
import { useDatabase } from '../support/database';
import { lines, optigraph } from './command';

@Node('User')
class User {
  @Index({ primary: true }) email!: string;
  @Index() age?: number;
}

const entities = [User];
const db = useDatabase([]);
beforeEach(() => db.dropSchema());

const schema = (line: string, options = {}) => optigraph(`schema ${line}`, { entities, ...options });
const names = async () => Object.keys(await storedSchema(db)).sort();
const PLAIN = 'CREATE INDEX plain FOR (n:User) ON (n.email)';
const FOREIGN = 'CREATE INDEX foreign FOR (n:User) ON (n.legacy)';
const DUPLICATES = "CREATE (:User { email: 'a' }), (:User { email: 'a' })";

describe('plan', () => {
  test('shows the difference and what is left alone, and changes nothing', async () => {
    await runAll(db, PLAIN, FOREIGN);
    expect(await schema('plan', { schema: 'update' })).toMatchObject({
      code: 0,
      err: '',
      out: lines(
        '~ replace unique constraint User_email_unique on (:User) email',
        '    drops the range index plain on (:User) email',
        '+ create range index User_age_range on (:User) age',
        'Not in the model, and left alone:',
        '  range index foreign on (:User) legacy',
        '2 changes. Run `optigraph schema apply --allow-drop`.',
      ),
    });
    expect(await names()).toEqual(['foreign', 'plain']);
  });

  test('--check fails on drift, but not on other names or further indexes', async () => {
    await runAll(db, FOREIGN, 'CREATE CONSTRAINT mine FOR (n:User) REQUIRE n.email IS UNIQUE');
    const drift = await schema('plan --check --json');
    expect(drift.code).toBe(1);
    expect(drift.json()).toEqual({
      inSync: false,
      changes: [
        {
          action: 'create',
          index: { name: 'User_age_range', kind: 'range', on: 'node', labels: ['User'], properties: ['age'] },
          drops: [],
          statements: ['CREATE RANGE INDEX `User_age_range` IF NOT EXISTS FOR (e:`User`) ON (e.`age`)'],
          blocked: null,
        },
      ],
      unmanaged: [expect.objectContaining({ name: 'foreign' })],
    });
    await db.cypher('CREATE INDEX theirs FOR (n:User) ON (n.age)');
    expect(await schema('plan --check')).toMatchObject({
      code: 0,
      out: expect.stringContaining('has every index'),
    });
  });

  test('--cypher prints only statements, which remove the drift', async () => {
    await db.cypher('CREATE INDEX `pl``ain;` FOR (n:User) ON (n.email)');
    const { code, out } = await schema('plan --cypher');
    expect(code).toBe(0);
    await runAll(db, ...out.split(';\n').slice(0, -1));
    expect(await names()).toEqual(['User_age_range', 'User_email_unique']);
    expect(await schema('plan --cypher --check')).toMatchObject({ code: 0, out: '', err: '' });
  });

  test('--cypher leaves out a change that duplicates would break halfway, and fails', async () => {
    await runAll(db, PLAIN, DUPLICATES);
    expect(await schema('plan --cypher')).toMatchObject({
      code: 1,
      out: lines('CREATE RANGE INDEX `User_age_range` IF NOT EXISTS FOR (e:`User`) ON (e.`age`);'),
      err: expect.stringMatching(/^Left out: .* 1 stored value has duplicates/),
    });
    expect((await schema('plan')).out).toMatch(/ {4}blocked: .*duplicates[^]*2 changes, 1 blocked\.\n$/);
  });
});

describe('apply', () => {
  test('creates what is missing with one statement each, and then has nothing to do', async () => {
    const { code, out, statements } = await schema('apply');
    expect(code).toBe(0);
    expect(out).toBe(
      lines(
        '+ created unique constraint User_email_unique on (:User) email',
        '+ created range index User_age_range on (:User) age',
        'Applied 2 changes.',
      ),
    );
    expect(statements.filter(({ cypher }) => /^(CREATE|DROP)/.test(cypher))).toHaveLength(2);
    expect(await storedSchema(db)).toEqual({
      User_email_unique: 'UNIQUE NODE User(email) ONLINE',
      User_age_range: 'RANGE NODE User(age) ONLINE',
    });
    expect((await schema('apply --json')).json()).toEqual({ applied: [], problems: [] });
  });

  test('replaces an index only with --allow-drop, and no other', async () => {
    await runAll(db, PLAIN, FOREIGN);
    expect(await schema('apply')).toMatchObject({ code: 1, err: expect.stringContaining('--allow-drop') });
    expect(await names()).toEqual(['foreign', 'plain']);
    expect((await schema('apply --allow-drop')).code).toBe(0);
    expect(await names()).toEqual(['User_age_range', 'User_email_unique', 'foreign']);
  });

  test('re-creates search indexes whose settings or fields have changed', async () => {
    const version = (dimensions: number, fields: string[]) => {
      @Node('Doc')
      @Index({ kind: 'fulltext', name: 'words', fields })
      class Doc {
        @Index({ primary: true }) id!: string;
        @Property() title?: string;
        @Index({ kind: 'vector', dimensions }) embedding?: number[];
      }
      return { entities: [Doc] };
    };
    await schema('apply', version(2, ['title']));
    const { applied } = (await schema('apply --allow-drop --json', version(3, ['title', 'id']))).json();
    expect(applied).toMatchObject([
      { action: 'replace', index: { dimensions: 3 }, drops: [{ dimensions: 2 }] },
      { action: 'replace', index: { properties: ['title', 'id'] }, drops: [{ properties: ['title'] }] },
    ]);
    await db.connect({ ...version(3, ['title', 'id']), schema: 'validate' });
  });

  test('does not start where stored duplicates would leave a field unindexed', async () => {
    await runAll(db, PLAIN, DUPLICATES);
    const { code, json, statements } = await schema('apply --allow-drop --json');
    expect(code).toBe(1);
    expect(json()).toEqual({
      applied: [],
      problems: [expect.stringContaining('1 stored value has duplicates')],
    });
    expect(statements.filter(({ cypher }) => /^(CREATE|DROP)/.test(cypher))).toEqual([]);
  });

  test('puts the old index back when the new one cannot be built', async () => {
    await runAll(db, 'CREATE TEXT INDEX User_age_range FOR (n:User) ON (n.age)');
    await db.cypher("CREATE (:User { email: 'a', age: $text })", { text: OVERSIZED });
    const { code, err } = await schema('apply --allow-drop');
    expect(code).toBe(1);
    expect(err).toMatch(/has failed[^]*Restored the text index User_age_range/);
    expect((await storedSchema(db)).User_age_range).toBe('TEXT NODE User(age) ONLINE');
  });

  test('rebuilds a failed index once its cause is gone', async () => {
    await db.cypher("CREATE (:User { email: 'a', age: $text })", { text: OVERSIZED });
    await db.cypher('CREATE INDEX broken FOR (n:User) ON (n.age)');
    await untilBuilt(db);
    await db.cypher('MATCH (n:User) REMOVE n.age');
    expect((await schema('plan')).out).toContain('drops the failed range index broken');
    expect((await schema('apply --allow-drop')).code).toBe(0);
    expect(await names()).toEqual(['User_age_range', 'User_email_unique']);
  });

  test('never drops an index outside the model, even one that has a wanted name', async () => {
    await db.cypher('CREATE INDEX User_age_range FOR (n:Other) ON (n.age)');
    expect(await schema('apply --allow-drop')).toMatchObject({
      code: 1,
      err: expect.stringContaining('has its name'),
    });
    expect(await names()).toEqual(['User_age_range']);
  });

  test('does not spell out a stored name that Cypher would read as another', async () => {
    await db.cypher('CREATE INDEX $name FOR (n:User) ON (n.email)', { name: 'a\\u0060b' });
    const result = await schema('apply --allow-drop');
    const left = await names();
    await db.cypher('DROP INDEX $name', { name: 'a\\u0060b' });
    expect(result).toMatchObject({ code: 1, err: expect.stringContaining('drop it yourself') });
    expect(left).toEqual(['a\\u0060b']);
  });
});
