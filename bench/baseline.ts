import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BASELINE } from './contender';

const ROOT = join(__dirname, '..');
/** Inside node_modules, so that both builds use the same driver and compiler. That commit also needs the dev dependency `uuid`. */
const FOLDER = join(ROOT, 'node_modules/.cache', `optigraph-${BASELINE}`);

export const BASELINE_MAIN = join(FOLDER, 'packages/core/dist/index.js');

/** Builds the core package as it was at the baseline commit, unless an earlier run has. */
export function buildBaseline(): void {
  if (existsSync(BASELINE_MAIN)) return;
  const archive = spawnSync('git', ['archive', BASELINE, 'tsconfig.base.json', 'packages/core'], {
    cwd: ROOT,
    maxBuffer: Infinity,
  });
  if (archive.status !== 0) {
    throw new Error(
      `The baseline needs git and a clone that has commit ${BASELINE}; in a shallow clone, run \`git fetch --unshallow\`. ` +
        `Or choose other contenders with --against. git said: ${archive.error?.message ?? String(archive.stderr).trim()}`,
    );
  }
  console.error(`Building commit ${BASELINE}`);
  // Renamed when it is complete, so that an interrupted build is never used.
  const partial = `${FOLDER}.partial`;
  for (const folder of [partial, FOLDER]) rmSync(folder, { recursive: true, force: true });
  mkdirSync(partial, { recursive: true });
  execFileSync('tar', ['-xf', '-', '-C', partial], { input: archive.stdout });
  const tsc = require.resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', join(partial, 'packages/core'), '--noCheck'], {
    stdio: ['ignore', 2, 2],
  });
  renameSync(partial, FOLDER);
}
