import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { ROOT, useProject } from './project';

const NAME = '@acme/tool';
const USUAL_PATH = '/mirror/@acme/tool/-/tool-1.0.0.tgz';
const project = useProject();
let registry: Server;
let origin: string;
let lockfile: string;
let tarballPath: string;
let requests: string[];
let onRequest: (() => void) | undefined;

beforeAll(async () => {
  project.write('package/package.json', { name: NAME, version: '1.0.0' });
  const tarball = execFileSync('tar', ['-czf', '-', 'package'], { cwd: project.path() });
  const integrity = `sha512-${createHash('sha512').update(tarball).digest('base64')}`;
  const devDependencies = { [NAME]: '1.0.0' };
  const locked = { version: '1.0.0', integrity, dev: true };
  const packages = { '': { devDependencies }, [`node_modules/${NAME}`]: locked };
  lockfile = JSON.stringify({ lockfileVersion: 3, packages });
  project.write('app/package.json', { devDependencies });
  project.write('app/package-lock.json', lockfile);

  registry = createServer((request, response) => {
    const path = decodeURIComponent(request.url!);
    requests.push(path);
    const version = { name: NAME, version: '1.0.0', dist: { integrity, tarball: origin + tarballPath } };
    onRequest?.();
    if (path === tarballPath) response.end(tarball);
    else if (path !== `/mirror/${NAME}`) response.writeHead(404).end('{}');
    else response.end(JSON.stringify({ name: NAME, versions: { '1.0.0': version } }));
  }).listen(0, '127.0.0.1');
  await once(registry, 'listening');
  origin = `http://127.0.0.1:${(registry.address() as AddressInfo).port}`;
});

afterAll(() => registry.close().closeAllConnections());

beforeEach(() => {
  [tarballPath, requests, onRequest] = [USUAL_PATH, [], undefined];
  for (const folder of ['cache', 'app/node_modules'])
    rmSync(project.path(folder), { recursive: true, force: true });
});

/** Runs the script in a process group of its own, as a shell does. */
function install() {
  const env = {
    PATH: process.env.PATH,
    HOME: project.path(),
    npm_config_registry: `${origin}/mirror/`,
    npm_config_noproxy: '127.0.0.1',
    npm_config_cache: project.path('cache'),
    npm_config_update_notifier: 'false',
  };
  const args = [join(ROOT, 'scripts/install.mjs'), project.path('app')];
  const child = spawn(process.execPath, args, { env, detached: true, stdio: 'ignore' });
  return { pid: child.pid!, exit: once(child, 'exit').then(([code]) => code) };
}

const isInstalled = () => existsSync(project.path(`app/node_modules/${NAME}/package.json`));

function expectSameFiles() {
  const files = readdirSync(project.path('app')).filter((name) => name !== 'node_modules');
  expect(files.sort()).toEqual(['package-lock.json', 'package.json']);
  expect(readFileSync(project.path('app/package-lock.json'), 'utf8')).toBe(lockfile);
}

test('the first install asks for the tarballs alone, and there is no second', async () => {
  expect([await install().exit, await install().exit]).toEqual([0, 0]);
  expect(requests).toEqual([USUAL_PATH]);
  expect(isInstalled()).toBe(true);
  expectSameFiles();
});

test('a registry that keeps its tarballs in another place is asked where they are', async () => {
  tarballPath = '/files/1.tgz';
  expect(await install().exit).toBe(0);
  expect(requests.at(-1)).toBe(tarballPath);
  expect(isInstalled()).toBe(true);
  expectSameFiles();
});

test('Ctrl-C leaves no file behind, and starts no second attempt', async () => {
  tarballPath = '/files/1.tgz';
  const { pid, exit } = install();
  onRequest = () => {
    onRequest = undefined;
    process.kill(-pid, 'SIGINT');
  };
  expect(await exit).toBe(130);
  expect(requests).not.toContain(`/mirror/${NAME}`);
  expectSameFiles();
});
