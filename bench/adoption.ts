// Time and peak memory of `optigraph pull` and `backfill`, as the graph grows. Arguments are the numbers of nodes.
// It starts a server of its own. With OPTIGRAPH_TEST_URL it uses that one, and empties it.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { startNeo4j } from '@optigraph/testing';
import neo4j, { type Session } from 'neo4j-driver';
import { count } from './growth';

const ROOT = resolve(__dirname, '..');
const COMMANDS = ['pull', 'pull --all --force', 'backfill'];
const REPORT_PEAK =
  "process.on('exit', () => require('fs').writeSync(2, `peak ${process.resourceUsage().maxRSS}`));";

/** Customers without a key, each with one order that has one. No node has a version. */
async function grow(session: Session, nodes: number): Promise<void> {
  await session.run('MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS');
  await session.run(
    `UNWIND range(1, toInteger($nodes) / 2) AS i CALL (i) {
      CREATE (:Customer { name: 'Customer ' + i, since: date('2020-01-01') })-[:PLACED]->(:Order { orderId: i, total: i * 0.5 })
    } IN TRANSACTIONS OF 20000 ROWS`,
    { nodes },
  );
}

async function measure(url: string, nodes: number): Promise<string[]> {
  // Inside the checkout, so that the model finds `optigraph`.
  const cwd = mkdtempSync(join(ROOT, 'bench/adoption-'));
  writeFileSync(join(cwd, 'peak.cjs'), REPORT_PEAK);
  writeFileSync(join(cwd, 'tsconfig.json'), '{}');
  const cells: string[] = [];
  try {
    for (const command of COMMANDS) {
      const args = ['-r', './peak.cjs', join(ROOT, 'packages/cli/bin/optigraph.cjs'), ...command.split(' ')];
      const started = performance.now();
      const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
        cwd,
        env: { NEO4J_URI: url },
      });
      const seconds = (performance.now() - started) / 1000;
      if (command === 'backfill' && !stdout.includes(`Filled ${count(nodes * 1.5)} values`))
        throw new Error(`Wrong result: ${stdout}`);
      const peak = Math.max(
        ...Array.from(stderr.matchAll(/peak (\d+)/g), ([, kilobytes]) => Number(kilobytes)),
      );
      cells.push(`${seconds.toFixed(1)} s, ${Math.round(peak / 1024)} MB`);
    }
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  return cells;
}

async function main(): Promise<void> {
  const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 1_000_000];
  const given = process.env.OPTIGRAPH_TEST_URL;
  const server = given ? undefined : await startNeo4j({ runtime: 'jvm', heap: '2g' });
  const url = given ?? server!.url;
  const driver = neo4j.driver(url);
  const session = driver.session();
  try {
    console.log('| Nodes | `pull` | `pull --all` | `backfill` |\n| --- | --- | --- | --- |');
    for (const nodes of sizes) {
      await grow(session, nodes);
      console.log(`| ${[count(nodes), ...(await measure(url, nodes))].join(' | ')} |`);
    }
  } finally {
    await session.close();
    await driver.close();
    await server?.stop();
  }
}

void main();
