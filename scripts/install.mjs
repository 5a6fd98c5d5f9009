// Installs the dependencies unless what is installed already matches the lockfile. Uses only Node itself.
// An argument names a folder with a lockfile of its own; default: the repository's root.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { lockfileWithUrls } from './tarball-urls.cjs';

const root = resolve(fileURLToPath(new URL('..', import.meta.url)), process.argv[2] ?? '.');
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

function isInstalled([path, { version, link, optional, devOptional, peer }]) {
  // Optional packages include the binaries of every other platform.
  if (!existsSync(join(root, path, 'package.json'))) return Boolean(optional || (devOptional && peer));
  return link || readJson(path, 'package.json').version === version;
}

function install() {
  // --no-save leaves the lockfile alone; without scripts, `prepare` does not build ahead of the caller.
  const command =
    'npm install --no-save --prefer-offline --include=dev --ignore-scripts --no-audit --no-fund';
  return spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] }).status ?? 1;
}

/** npm reads a shrinkwrap file in place of the lockfile. */
function installFromUrls() {
  const shrinkwrap = join(root, 'npm-shrinkwrap.json');
  try {
    writeFileSync(shrinkwrap, lockfileWithUrls(root));
    return install();
  } finally {
    rmSync(shrinkwrap, { force: true });
  }
}

const locked = Object.entries(readJson('package-lock.json').packages);
if (!locked.filter(([path]) => path.includes('node_modules/')).every(isInstalled)) {
  console.error('Installing dependencies');
  // With a handler, a signal cannot end this process before it has removed the shrinkwrap file.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  if (installFromUrls() !== 0) {
    // Lets the handler of such a signal run.
    await sleep(10);
    console.error('Installing again, in case this registry keeps its tarballs in another place');
    process.exitCode = install();
  }
}
