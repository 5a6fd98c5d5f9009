import { createServer, type AddressInfo } from 'node:net';
import { startNeo4j, TestServerError } from '@optigraph/testing';
import { findJava, findMaven } from '../../packages/testing/src/jvm/toolchain';
import { server as shared } from '../support/server';
import { useScratch } from './processes';
import { query } from './query';

// These tests are about which runtime is chosen and what it is asked for; none needs a container engine.
const mockEngine = { start: jest.fn(), stop: jest.fn() };
jest.mock('../../packages/testing/src/jvm/toolchain');
jest.mock('@testcontainers/neo4j', () => {
  const { Neo4jContainer } = jest.requireActual('@testcontainers/neo4j');
  return {
    Neo4jContainer: class extends Neo4jContainer {
      async start() {
        await this.beforeContainerCreated();
        mockEngine.start(this.imageName.string, this.environment, this.hostConfig.PortBindings);
        return { getMappedPort: () => 1234, stop: mockEngine.stop };
      }
    },
  };
});

const scratch = useScratch();
const onProgress = () => {};
const noEngine = () => {
  throw new Error('Could not find a working container runtime strategy');
};
beforeEach(() => {
  jest.resetAllMocks();
  process.env.OPTIGRAPH_TEST_CACHE = scratch.folder;
  process.env.OPTIGRAPH_TEST_VERSION = '5.26.30';
});

describe('OPTIGRAPH_TEST_URL', () => {
  test('is used, and its server is neither stopped nor restarted', async () => {
    const server = await startNeo4j();
    expect(server).toMatchObject({ ...shared, runtime: 'external' });
    await expect(server.restart()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    await server.stop();
    expect(await query(shared, 'RETURN 1 AS one')).toEqual([{ one: 1 }]);
  });

  test('fails by name where no Neo4j answers, and shows no password', async () => {
    const listener = createServer((socket) => socket.destroy());
    await new Promise<void>((done) => listener.listen(0, '127.0.0.1', done));
    const address = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
    process.env.OPTIGRAPH_TEST_PASSWORD = 'hunter2';
    process.env.OPTIGRAPH_TEST_URL = `bolt://${address}`;
    const unreachable = await startNeo4j().catch((error) => error);
    process.env.OPTIGRAPH_TEST_URL = `bolt://neo4j:hunter2@${address}`;
    const refused = await startNeo4j().catch((error) => error);
    listener.close();

    expect(unreachable).toMatchObject({ code: 'UNREACHABLE', message: expect.stringContaining(address) });
    expect(refused).toMatchObject({ code: 'INVALID_OPTION' });
    expect(unreachable.message + refused.message).not.toContain('hunter2');
  });

  test('yields to a runtime forced by the environment, which yields to the option', async () => {
    process.env.OPTIGRAPH_TEST_RUNTIME = 'container';
    expect(await startNeo4j({ onProgress })).toMatchObject({ runtime: 'container' });
    await expect(startNeo4j({ runtime: 'jvm' })).rejects.toMatchObject({ code: 'NO_RUNTIME' });
  });
});

describe('without OPTIGRAPH_TEST_URL', () => {
  beforeEach(() => {
    delete process.env.OPTIGRAPH_TEST_URL;
  });

  test('a machine without Java gets a container on loopback, and NEO4J_URI is ignored', async () => {
    process.env.NEO4J_URI = shared.url;
    const server = await startNeo4j({ version: '2026.08.1', password: 'secret', heap: '1g', onProgress });
    expect(server).toMatchObject({ url: 'bolt://127.0.0.1:1234', auth: { password: 'secret' } });
    const loopback = [expect.objectContaining({ HostIp: '127.0.0.1' })];
    expect(mockEngine.start).toHaveBeenCalledWith(
      'neo4j:2026.08.1',
      expect.objectContaining({
        NEO4J_AUTH: 'neo4j/secret',
        NEO4J_dbms_security_auth__enabled: 'true',
        NEO4J_dbms_usage__report_enabled: 'false',
        NEO4J_db_query_default__language: 'CYPHER_25',
        NEO4J_server_memory_heap_max__size: '1g',
      }),
      { '7687/tcp': loopback, '7474/tcp': loopback },
    );
    await Promise.all([server.stop(), server.stop()]);
    expect(mockEngine.stop).toHaveBeenCalledTimes(1);
  });

  test.each(['neo4j', 'a/b'])(
    'a container refuses the password %s, with which its image would not start',
    async (password) => {
      await expect(startNeo4j({ runtime: 'container', password, onProgress })).rejects.toMatchObject({
        code: 'INVALID_OPTION',
        message: expect.stringContaining('password must not'),
      });
      expect(mockEngine.start).not.toHaveBeenCalled();
    },
  );

  test('with no runtime at all, the error says what to install', async () => {
    mockEngine.start.mockImplementation(noEngine);
    await expect(startNeo4j({ onProgress })).rejects.toMatchObject({
      code: 'NO_RUNTIME',
      message: expect.stringMatching(/install Java 17 or 21 and Maven.*Docker.*OPTIGRAPH_TEST_URL/),
    });
  });

  test('a forced JVM names only what is missing, and does not fall back', async () => {
    jest.mocked(findMaven).mockReturnValueOnce('mvn');
    await expect(startNeo4j({ runtime: 'jvm', version: '2026.08.1' })).rejects.toThrow(
      'install Java 21 or 25 (',
    );
    jest.mocked(findJava).mockResolvedValueOnce({ command: 'java', home: '', major: 17 });
    await expect(startNeo4j({ runtime: 'jvm' })).rejects.toThrow('install Maven (');
    expect(mockEngine.start).not.toHaveBeenCalled();
  });
});

test.each<[any, string]>([
  [{ version: '5.26' }, 'version'],
  [{ version: '../5.26.30' }, 'version'],
  [{ runtime: 'docker' }, 'runtime'],
  [{ password: '' }, 'password'],
  [{ heap: '512' }, 'heap'],
  [{ startTimeoutMs: Infinity }, 'startTimeoutMs'],
  [{ settings: { a: 'b\nc=d' } }, 'settings'],
  [{ pasword: 'x' }, '"pasword"'],
])('%j is refused by name', async (options, name) => {
  const error = await startNeo4j(options).catch((error) => error);
  expect(error).toBeInstanceOf(TestServerError);
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(`: ${name}`) });
});
