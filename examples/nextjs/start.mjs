// Installs the example's own dependencies, starts a throw-away Neo4j, and runs `next dev`.
// With --production, it runs `next build` and `next start`.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { startNeo4j } from '@optigraph/testing';

const { production } = parseArgs({ options: { production: { type: 'boolean' } } }).values;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

execFileSync(process.execPath, [here('../../scripts/install.mjs'), here('.')], { stdio: 'inherit' });
// npm installed a copy of the core, and does not notice a later build.
rmSync(here('node_modules/optigraph/dist'), { recursive: true, force: true });
cpSync(here('../../packages/core/dist'), here('node_modules/optigraph/dist'), { recursive: true });

console.log('Starting a throw-away Neo4j...');
const { url, auth } = await startNeo4j();
const env = {
  ...process.env,
  NEO4J_URI: url,
  NEO4J_USERNAME: auth.username,
  NEO4J_PASSWORD: auth.password,
  NEXT_TELEMETRY_DISABLED: '1',
};

async function next(...args) {
  const command = [here('node_modules/next/dist/bin/next'), ...args];
  const child = spawn(process.execPath, command, { cwd: here('.'), env, stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  if (code !== 0) process.exit(code ?? 1);
}

if (production) await next('build');
await next(production ? 'start' : 'dev', '--hostname', '127.0.0.1');
