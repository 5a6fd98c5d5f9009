// Installs the dependencies unless what is installed already matches the lockfile. Uses only Node itself.
// An argument names a folder with a lockfile of its own; default: the repository's root.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = resolve(fileURLToPath(new URL('..', import.meta.url)), process.argv[2] ?? '.');
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

function isInstalled([path, { version, link, optional, devOptional, peer }]) {
  // Optional packages include the binaries of every other platform.
  if (!existsSync(join(root, path, 'package.json'))) return Boolean(optional || (devOptional && peer));
  return link || readJson(path, 'package.json').version === version;
}

const locked = Object.entries(readJson('package-lock.json').packages);
if (!locked.filter(([path]) => path.includes('node_modules/')).every(isInstalled)) {
  console.error('Installing dependencies');
  // --no-save leaves the lockfile alone; without scripts, `prepare` does not build ahead of the caller.
  const command =
    'npm install --no-save --prefer-offline --include=dev --ignore-scripts --no-audit --no-fund';
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
