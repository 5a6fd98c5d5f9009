const { spawnSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');

/**
 * The text of a folder's lockfile, with the URL of each tarball in this machine's registry.
 * Our lockfiles name no registry, and without a URL npm first reads the list of every version of the package.
 * That is more than half of an install. Each tarball is still checked against the lockfile's hash.
 */
function lockfileWithUrls(folder) {
  // npm prints nothing for a registry whose URL holds a password.
  const registry = spawnSync('npm config get registry', {
    cwd: folder,
    shell: true,
    encoding: 'utf8',
  }).stdout.trim();
  const lockfile = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
  for (const [path, entry] of Object.entries(lockfile.packages)) {
    if (!registry || !entry.integrity) continue;
    const name = entry.name ?? path.split('node_modules/').at(-1);
    const file = `${name.split('/').at(-1)}-${entry.version}.tgz`;
    entry.resolved ??= `${registry.replace(/\/$/, '')}/${name}/-/${file}`;
  }
  return JSON.stringify(lockfile);
}

module.exports = { lockfileWithUrls };
