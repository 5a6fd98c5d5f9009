import { inspect } from 'node:util';
import { startNeo4j, type TestServer } from '@optigraph/testing';
import { connect, ConnectionError, Id, Node } from 'optigraph';
import { expectOneLine, optigraph, PASSWORD } from '../cli/command';
import { failure } from '../support/database';

@Node()
class Item {
  @Id() id!: string;
}

const entities = [Item];
let locked: TestServer;

beforeAll(async () => {
  locked = await startNeo4j({ runtime: 'jvm', password: 'the right one', heap: '600m' });
});
afterAll(() => locked?.stop());
afterEach(() => jest.restoreAllMocks());

test('connect names a wrong password without showing it', async () => {
  const auth = { username: 'neo4j', password: PASSWORD };
  const error = await failure(connect({ entities, url: locked.url, auth }));
  expect(error).toBeInstanceOf(ConnectionError);
  expect(error.reason).toBe('authentication');
  expect(error.message).toMatch(/check the username and password/);
  expect(inspect(error, { depth: 10 })).not.toContain(PASSWORD);
});

test('connect reads the server and the password from the environment', async () => {
  jest.replaceProperty(process, 'env', {
    NEO4J_URI: locked.url,
    NEO4J_USERNAME: 'neo4j',
    NEO4J_PASSWORD: 'the right one',
    NEO4J_DATABASE: 'neo4j',
  });
  await using graph = await connect({ entities });
  expect(await graph.session().count(Item)).toBe(0);

  process.env.NEO4J_URI = '';
  const error = await failure(connect({ entities, auth: { username: 'neo4j', password: PASSWORD } }));
  expect(error).toBeInstanceOf(ConnectionError);
  expect(error.reason).toBe('configuration');
  expect(error.message).toMatch(/^No server is named/);
  expect(inspect(error, { depth: 10 })).not.toContain(PASSWORD);
});

test('username and password, NEO4J_USER and values that end in a carriage return are honoured', async () => {
  const open = (options: object) => connect({ entities: [], ...options }).then((graph) => graph.close());
  await open({ url: locked.url, username: 'neo4j', password: 'the right one\r' });
  jest.replaceProperty(process, 'env', {
    NEO4J_URI: `${locked.url}\r`,
    NEO4J_USER: 'neo4j\r',
    NEO4J_PASSWORD: 'the right one\r',
    NEO4J_DATABASE: 'neo4j\r',
  });
  await open({});
  process.env.NEO4J_USER = 'nobody';
  await expect(open({})).rejects.toThrow(/Authentication failed/);
});

test('the command gives one line for a wrong or missing password, and the right one gets in', async () => {
  const plan = (options: object, env = {}) =>
    optigraph('schema plan', { entities, url: locked.url, ...options }, env);
  expectOneLine(await plan({}, { NEO4J_PASSWORD: PASSWORD }), 3, /Authentication failed/);
  expectOneLine(await plan({ auth: { username: 'neo4j', password: PASSWORD } }), 3, /Authentication failed/);
  expectOneLine(await plan({}), 3, /Authentication failed/);
  expect((await plan({}, { NEO4J_PASSWORD: 'the right one' })).code).toBe(0);
  expect((await plan({ auth: locked.auth }, { NEO4J_PASSWORD: PASSWORD })).code).toBe(0);
});
