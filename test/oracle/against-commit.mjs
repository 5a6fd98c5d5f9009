// Runs today's oracle against the core of another commit, and prints one shrunk fault for each rule.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const [commit, seed = '1', runs = '300'] = process.argv.slice(2);
if (!/^\w/.test(commit ?? '') || !/^\d+$/.test(seed) || !/^[1-9]\d*$/.test(runs)) {
  console.error('Usage: npm run oracle:commit -- <commit> [seed] [scenarios]');
  process.exit(2);
}

const root = fileURLToPath(new URL('../..', import.meta.url));
// Inside node_modules, so that the other core finds today's dependencies.
const cache = join(root, 'node_modules/.cache');
mkdirSync(cache, { recursive: true });
const folder = mkdtempSync(join(cache, 'oracle-'));
try {
  const archive = join(folder, 'core.tar');
  execFileSync('git', ['archive', '--output', archive, commit, 'packages/core/src'], { cwd: root });
  execFileSync('tar', ['-xf', 'core.tar'], { cwd: folder });
  const outfile = join(folder, 'faults-by-rule.cjs');
  await build({
    entryPoints: [join(root, 'test/oracle/faults-by-rule.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    keepNames: true,
    alias: { optigraph: join(folder, 'packages/core/src/index.ts') },
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
  });
  process.exitCode = spawnSync(process.execPath, [outfile, seed, runs], { stdio: 'inherit' }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
