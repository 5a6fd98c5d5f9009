import { EndNode, Id, Index, Node, RelationshipEntity, StartNode, Version } from 'optigraph';
import { useDatabase } from '../support/database';
import { lines, optigraph } from './command';

@Node('Row')
class Row {
  @Id() id!: string;
  @Version() version!: number;
}

@Node('Tag')
class Tag {
  @Index({ primary: true }) name!: string;
  @Version({ type: 'token' }) version!: string;
}

@RelationshipEntity('TAGGED')
class Tagged {
  @Version({ type: 'timestamp' }) version!: number;
  @StartNode(() => Row) row!: Row;
  @EndNode(() => Tag) tag!: Tag;
}

const db = useDatabase([]);
const backfill = (line = '') => optigraph(`backfill ${line}`, { entities: [Row, Tag, Tagged] });
const rows = () => db.column('MATCH (n:Row) RETURN [n.id, n.version] ORDER BY n.version, n.id');

test('it fills only what is missing, in batches; a dry run and a second run change nothing', async () => {
  await db.cypher(
    "CREATE (:Row), (:Row { id: 'mine' }), (:Row { version: 7 })-[:TAGGED]->(:Tag { name: 't' })",
  );
  const counts = [
    'Row.id: 2 keys',
    'Row.version: 2 versions',
    'Tag.version: 1 version',
    'Tagged.version: 1 version',
  ];
  expect((await backfill('--dry-run')).out).toBe(lines(...counts, 'Would fill 6 values.'));
  expect(await backfill('--batch-size 2')).toMatchObject({
    code: 0,
    out: lines(...counts, 'Filled 6 values.'),
  });
  const id = expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-7/);
  expect(await rows()).toEqual([
    [id, 0],
    ['mine', 0],
    [id, 7],
  ]);
  expect(await db.value('MATCH ()-[r]->(t) RETURN [r.version > 1e12, size(t.version)]')).toEqual([true, 36]);
  expect((await backfill('--json')).json()).toEqual({ dryRun: false, filled: [], unfilled: [] });
});

test('a missing key that is no @Id is reported', async () => {
  await db.cypher('CREATE (:Tag)');
  expect(await backfill()).toMatchObject({
    code: 1,
    out: expect.stringContaining('Tag.name: 1 missing key'),
  });
});

test('what a writer stores while the backfill waits for it stays', async () => {
  await db.cypher('CREATE (:Row)');
  const { out } = await db.race("MATCH (n:Row) SET n.id = 'theirs', n.version = 5", backfill);
  expect([out, await rows()]).toEqual(['Nothing to fill.\n', [['theirs', 5]]]);
});

test('a node that is deleted while the backfill waits for it stops nothing', async () => {
  await db.cypher("CREATE (:Row { id: 'gone' }), (:Row { id: 'stays' })");
  expect(await db.race("MATCH (n:Row { id: 'gone' }) DELETE n", backfill)).toMatchObject({
    code: 0,
    err: '',
  });
  expect(await rows()).toEqual([['stays', 0]]);
});
