import { startNeo4j, type TestServer } from '@optigraph/testing';
import { server } from '../support/server';
import { query } from './query';

let shared: TestServer;
const names = async (listing: string) => (await query(server, listing)).map((row) => row.name);

beforeAll(async () => {
  shared = await startNeo4j();
  await shared.clear({ schema: true });
});

test('clear deletes more nodes and relationships than fit one batch', async () => {
  await query(server, 'CREATE (hub:Hub) WITH hub UNWIND range(1, 25000) AS i CREATE (hub)-[:HAS]->(:Leaf)');
  await shared.clear();
  expect(await query(server, 'MATCH (n) RETURN count(n) AS n')).toEqual([{ n: 0 }]);
});

test('clear keeps the schema unless asked, and always keeps the lookup indexes', async () => {
  await query(server, 'CREATE CONSTRAINT `odd ``name` FOR (n:Leaf) REQUIRE n.id IS UNIQUE');
  await query(server, 'CREATE FULLTEXT INDEX words FOR (n:Leaf) ON EACH [n.text]');
  await shared.clear();
  expect(await names('SHOW CONSTRAINTS')).toEqual(['odd `name']);
  expect(await names('SHOW INDEXES')).toContain('words');

  await shared.clear({ schema: true });
  expect(await names('SHOW CONSTRAINTS')).toEqual([]);
  expect(await query(server, 'SHOW INDEXES YIELD type')).toEqual([{ type: 'LOOKUP' }, { type: 'LOOKUP' }]);
});
