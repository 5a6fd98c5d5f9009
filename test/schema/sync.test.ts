import { type ConnectOptions, Id, Index, Node, Property, SchemaError } from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';
import { OVERSIZED, runAll, storedSchema, untilBuilt } from './stored-schema';

@Node('User')
class User {
  @Index({ primary: true }) email!: string;
  @Index({ unique: true }) handle?: string;
  @Index() age?: number;
}

@Node('Doc')
@Index({ kind: 'fulltext', fields: ['title', 'body'] })
class Doc {
  @Id() id!: string;
  @Property() title?: string;
  @Property() body?: string;
  @Index({ kind: 'vector', dimensions: 3 }) embedding?: number[];
}

const USER_SCHEMA = {
  User_email_unique: 'UNIQUE NODE User(email) ONLINE',
  User_handle_unique: 'UNIQUE NODE User(handle) ONLINE',
  User_age_range: 'RANGE NODE User(age) ONLINE',
};

const db = useDatabase([User], { schema: 'none' });
beforeEach(() => db.dropSchema());

const update = (options: Partial<ConnectOptions> = {}) => db.connect({ schema: 'update', ...options });

async function problemsOf(connecting: Promise<unknown>): Promise<string[]> {
  const error = await failure(connecting);
  expect(error).toBeInstanceOf(SchemaError);
  return error.problems;
}

const manyUsers = () =>
  db.cypher("UNWIND range(1, 30000) AS i CREATE (:User { email: 'u' + i, handle: 'h' + i, age: i })");

describe('update', () => {
  test('accepts indexes under other names, and leaves what the model does not know', async () => {
    await runAll(
      db,
      'CREATE CONSTRAINT a FOR (n:User) REQUIRE n.email IS UNIQUE',
      'CREATE CONSTRAINT b FOR (n:User) REQUIRE n.age IS UNIQUE',
      'CREATE FULLTEXT INDEX c FOR (n:Doc) ON EACH [n.body, n.title]',
      'CREATE TEXT INDEX d FOR (n:User) ON (n.handle)',
      'CREATE INDEX e FOR ()-[r:User]-() ON (r.handle)',
    );
    await update({ entities: [User, Doc] });
    expect(Object.keys(await storedSchema(db)).sort()).toEqual([
      'Doc_embedding_vector',
      'Doc_id_unique',
      'User_handle_unique',
      ...'abcde',
    ]);
  });

  test('lets an older and a newer model share a database', async () => {
    @Node('User')
    class OlderUser {
      @Index({ primary: true }) email!: string;
      @Index() city?: string;
    }
    for (const entity of [OlderUser, User, OlderUser]) await update({ entities: [entity] });
    expect(await storedSchema(db)).toEqual({
      ...USER_SCHEMA,
      User_city_range: 'RANGE NODE User(city) ONLINE',
    });
  });

  test('waits for an index that someone else has just begun', async () => {
    await manyUsers();
    await update();
    await runAll(db, 'DROP INDEX User_age_range', 'CREATE INDEX theirs FOR (n:User) ON (n.age)');
    await update();
    expect((await storedSchema(db)).theirs).toBe('RANGE NODE User(age) ONLINE');
  });

  test('succeeds in each of several instances that start at once on stored data', async () => {
    await manyUsers();
    await Promise.all(times(8, () => update()));
    expect(await storedSchema(db)).toEqual(USER_SCHEMA);
  });

  test('names every field with stored duplicates, in each instance, and shows no value', async () => {
    await db.cypher(
      "UNWIND [1, 1, 2, 2, 3] AS i CREATE (:User { email: 'secret' + i, handle: CASE i WHEN 1 THEN 'secret' END })",
    );
    for (const problems of await Promise.all(times(3, () => problemsOf(update())))) {
      expect(problems).toEqual([
        'The unique constraint User_email_unique on (:User) email cannot be created: 2 stored values have duplicates. `optigraph check` shows examples; merge or change them first.',
        expect.stringMatching(/User_handle_unique .* 1 stored value has duplicates/),
      ]);
    }
    expect(await db.value('MATCH (n:User) RETURN count(n)')).toBe(5);
  });

  test('changes nothing where an index is in the way or a name is taken, and says what to do', async () => {
    await runAll(
      db,
      'CREATE INDEX plain FOR (n:User) ON (n.email)',
      'CREATE INDEX User_age_range FOR (n:Other) ON (n.age)',
      "CREATE VECTOR INDEX short FOR (n:Doc) ON (n.embedding) OPTIONS { indexConfig: { `vector.dimensions`: 2, `vector.similarity_function`: 'cosine' } }",
    );
    expect(await problemsOf(update({ entities: [User, Doc] }))).toEqual([
      'The unique constraint User_email_unique on (:User) email cannot be created beside the range index plain on (:User) email. Drop that, or run `optigraph schema apply --allow-drop`.',
      'The range index User_age_range on (:User) age cannot be created: the range index User_age_range on (:Other) age has its name. Give @Index another `name`.',
      expect.stringMatching(
        /\(3 dimensions, cosine\) cannot be created beside .* short .* \(2 dimensions, cosine\)/,
      ),
    ]);
    expect(Object.keys(await storedSchema(db)).sort()).toEqual(['User_age_range', 'plain', 'short']);
  });

  test('does not take a plain index with the name of a constraint for that constraint', async () => {
    await db.cypher('CREATE INDEX User_email_unique FOR (n:User) ON (n.email)');
    expect(await problemsOf(update())).toEqual([
      expect.stringContaining('beside the range index User_email_unique'),
    ]);
  });

  test('reports an index that fails to build, then and at the next start', async () => {
    await db.cypher("CREATE (:User { email: 'a', age: $text })", { text: OVERSIZED });
    const failed = [expect.stringMatching(/^The range index User_age_range .* has failed.*--allow-drop/)];
    expect(await problemsOf(update())).toEqual(failed);
    await untilBuilt(db);
    expect(await problemsOf(db.connect({ schema: 'validate' }))).toEqual(failed);
  });

  test("passes on the server's reason for refusing an index", async () => {
    @Node()
    class Note {
      @Id() id!: string;
      @Index({ kind: 'fulltext', analyzer: "kling'on" }) text?: string;
    }
    expect(await problemsOf(update({ entities: [Note] }))).toEqual([
      expect.stringMatching(
        /Note_text_fulltext .* cannot be created: .*No such full-text analyzer: 'kling'on'/,
      ),
    ]);
  });
});

test('validate lists everything that is missing or in the way, and creates nothing', async () => {
  await runAll(
    db,
    'CREATE CONSTRAINT mine FOR (n:User) REQUIRE n.email IS UNIQUE',
    'CREATE INDEX plain FOR (n:User) ON (n.handle)',
  );
  expect(await problemsOf(db.connect({ schema: 'validate', entities: [User, Doc] }))).toEqual([
    expect.stringContaining('User_handle_unique on (:User) handle cannot be created beside'),
    "The range index User_age_range on (:User) age is missing; run `optigraph schema apply`, or connect with schema: 'update'.",
    expect.stringMatching(/Doc_id_unique .* is missing/),
    expect.stringMatching(/Doc_embedding_vector .* is missing/),
    expect.stringMatching(/Doc_title_body_fulltext .* is missing/),
  ]);
  expect(Object.keys(await storedSchema(db)).sort()).toEqual(['mine', 'plain']);
});

test('none sends no statement', async () => {
  expect(await db.statementsOf(() => db.connect({ schema: 'none' }))).toEqual([]);
});

test('names stay names, and those that look alike get different indexes', async () => {
  const label = 'a`) -> DROP; //\n"é';
  const name = "x` IF EXISTS; '\\";
  @Node(label)
  class Odd {
    @Index({ primary: true, name }) @Property({ name: 'k`)' }) key!: string;
    @Index() @Property({ name: 'a b' }) one?: string;
    @Index() @Property({ name: 'a_b' }) two?: string;
    @Index({ kind: 'fulltext' }) @Property({ name: '$t]' }) text?: string;
  }
  const graph = await update({ entities: [Odd] });
  const stored = await storedSchema(db);
  expect(stored[name]).toBe(`UNIQUE NODE ${label}(k\`)) ONLINE`);
  expect(Object.values(stored).sort()).toEqual([
    `FULLTEXT NODE ${label}($t]) ONLINE`,
    `RANGE NODE ${label}(a b) ONLINE`,
    `RANGE NODE ${label}(a_b) ONLINE`,
    stored[name],
  ]);
  await graph.session().save(make(Odd, { key: 'k', text: 'hello' }));
  expect(await graph.session().searchText(Odd, 'hello')).toMatchObject([{ entity: { key: 'k' } }]);
});
