import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { server } from '../support/server';

const root = join(__dirname, '../..');

/** Runs a transaction with the built package, and says whether anything of OpenTelemetry is there and was loaded. */
const PROGRAM = `
  const { connect, Id, Node } = require('optigraph');
  class Thing {}
  Id()(Thing.prototype, 'id');
  Node()(Thing);
  (async () => {
    const graph = await connect({ ...JSON.parse(process.argv[1]), entities: [Thing], schema: 'none' });
    const [{ answer }] = await graph.retry((session) => session.query('RETURN 42 AS answer'));
    await graph.close();
    const loaded = Object.keys(require.cache).some((file) => file.includes('@opentelemetry'));
    const installed = await import('@opentelemetry/api').then(() => true, () => false);
    console.log(JSON.stringify({ answer, installed, loaded }));
  })();`;

async function run(cwd: string, options = {}) {
  const args = ['-e', PROGRAM, JSON.stringify({ ...server, ...options })];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

it('works with the API and no SDK', async () => {
  expect(await run(root)).toEqual({ answer: 42, installed: true, loaded: true });
});

it('does not load the API with `telemetry: false`', async () => {
  expect(await run(root, { telemetry: false })).toEqual({ answer: 42, installed: true, loaded: false });
});

it('works, silently, in a project without the API', async () => {
  const project = mkdtempSync(join(tmpdir(), 'optigraph-no-api-'));
  try {
    const modules = join(project, 'node_modules');
    for (const part of ['dist', 'package.json'])
      cpSync(join(root, 'packages/core', part), join(modules, 'optigraph', part), { recursive: true });
    const { dependencies } = jest.requireActual('../../packages/core/package.json');
    for (const name of [...Object.keys(dependencies), 'neo4j-driver']) {
      mkdirSync(dirname(join(modules, name)), { recursive: true });
      symlinkSync(join(root, 'node_modules', name), join(modules, name), 'junction');
    }
    expect(await run(project)).toEqual({ answer: 42, installed: false, loaded: false });
  } finally {
    rmSync(project, { recursive: true });
  }
});
