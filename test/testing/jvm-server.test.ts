import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startNeo4j } from '@optigraph/testing';
import { server as shared } from '../support/server';
import { processesIn, useScratch } from './processes';
import { query } from './query';

const scratch = useScratch();
const version = process.env.OPTIGRAPH_TEST_VERSION || '5.26.30';
beforeEach(() => {
  process.env.TMPDIR = scratch.folder;
});

function expectNothingLeft() {
  expect(processesIn(scratch.folder)).toEqual([]);
  expect(readdirSync(scratch.folder)).toEqual([]);
}

test('a forced JVM is a new, quiet server that honours its options and goes when disposed', async () => {
  {
    await using server = await startNeo4j({
      runtime: 'jvm',
      password: "it's",
      heap: '600m',
      settings: { 'db.transaction.timeout': '7m' },
    });
    expect(server).toMatchObject({ runtime: 'jvm', auth: { username: 'neo4j', password: "it's" } });
    expect(server.url).toMatch(/^bolt:\/\/127\.0\.0\.1:\d+$/);
    expect(server.url).not.toBe(shared.url);
    expect(processesIn(scratch.folder).map(({ line }) => line)).toContainEqual(
      expect.stringContaining('-Xmx600m'),
    );

    for (const password of ['neo4j', 'a', 'b', 'c', 'd']) {
      await expect(query({ ...server, auth: { username: 'neo4j', password } }, 'RETURN 1')).rejects.toThrow(
        /unauthorized/,
      );
    }
    const [kernel] = await query(server, 'CALL dbms.components()');
    expect(kernel.versions).toEqual([version]);
    const settings = await query(server, 'SHOW SETTINGS YIELD name, value');
    expect(Object.fromEntries(settings.map(({ name, value }) => [name, value]))).toMatchObject({
      'db.transaction.timeout': '7m',
      'dbms.usage_report.enabled': 'false',
      'server.default_listen_address': '127.0.0.1',
      'server.http.enabled': 'false',
      ...(!version.startsWith('5.') && {
        'db.query.default_language': 'CYPHER_25',
        'server.fleet_discovery.enabled': 'false',
      }),
    });
  }
  expectNothingLeft();
});

test('a server comes back with its data, port and password after a crash and after a shutdown', async () => {
  await using server = await startNeo4j({ runtime: 'jvm', password: 'neo4j' });
  const home = join(scratch.folder, readdirSync(scratch.folder)[0]);
  const shutdowns = () => readFileSync(join(home, 'logs/neo4j.log'), 'utf8').match(/Stopped\./g)?.length ?? 0;
  await query(server, 'CREATE (:Kept)');

  const whileDown = jest.fn(() => expect(query(server, 'RETURN 1')).rejects.toThrow(/connect/));
  await server.restart({ kill: true, whileDown });
  expect(whileDown).toHaveBeenCalledTimes(1);
  expect(shutdowns()).toBe(0);
  expect(await query(server, 'MATCH (n:Kept) RETURN count(n) AS n')).toEqual([{ n: 1 }]);

  await expect(server.restart({ whileDown: () => Promise.reject(new Error('mine')) })).rejects.toThrow(
    'mine',
  );
  expect(shutdowns()).toBe(1);
  expect(await query(server, 'MATCH (n:Kept) RETURN count(n) AS n')).toEqual([{ n: 1 }]);

  await expect(server.restart({ kill: true, whileDown: server.stop })).rejects.toMatchObject({
    code: 'STOPPED',
  });
  await expect(server.clear()).rejects.toMatchObject({ code: 'STOPPED' });
  expectNothingLeft();
}, 360_000);

test.each([
  [{ settings: { 'no.such.setting': 1 } }, /ended before it was ready[^]*no\.such\.setting/],
  [{ startTimeoutMs: 50 }, /not ready within 50 ms/],
])('a start that fails says why and leaves nothing: %j', async (options, message) => {
  await expect(startNeo4j({ runtime: 'jvm', ...options })).rejects.toMatchObject({
    code: 'START_FAILED',
    message: expect.stringMatching(message),
  });
  expectNothingLeft();
});

test('a temporary folder that does not exist is named', async () => {
  process.env.TMPDIR = join(scratch.folder, 'missing');
  await expect(startNeo4j({ runtime: 'jvm' })).rejects.toThrow(/working folder.*missing/);
});
