// npm run bench -- [--only find,hot,scale] [--against tuned,neogma] [--rounds 21] [--warm 30] [--write]
import { execSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { startNeo4j } from '@optigraph/testing';
import { chart } from './chart';
import { Arena } from './compare';
import { type ContenderName, CONTENDERS } from './contender';
import { Database } from './database';
import { report, type Results } from './report';
import { measureScale } from './scale';
import { type Workload, type WorkloadName, WORKLOADS } from './workloads';

const ROOT = join(__dirname, '..');
const RACE_ROUNDS = 7;

function choose<T extends string>(given: string | undefined, known: readonly T[]): T[] {
  const names = (given?.split(',') ?? known) as T[];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`Unknown name "${unknown}"; choose from ${known.join(', ')}.`);
  return names;
}

function writeDocs(figures: string, results: Results): void {
  const [page, image] = [join(ROOT, 'docs/performance.md'), join(ROOT, 'docs/images/performance.svg')];
  const marked = /(?<=<!-- figures -->\n)[^]*(?=<!-- \/figures -->)/;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(marked, () => `\n${figures}\n`),
  );
  mkdirSync(dirname(image), { recursive: true });
  writeFileSync(image, chart(results));
  execSync('npx prettier --write docs/performance.md', { cwd: ROOT });
}

async function main(): Promise<void> {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    options: { only: text, against: text, rounds: text, warm: text, write: { type: 'boolean' } },
  });
  const parts = choose(values.only, [...(Object.keys(WORKLOADS) as WorkloadName[]), 'scale' as const]);
  const rivals = choose(values.against, Object.keys(CONTENDERS).slice(1) as ContenderName[]);
  const rounds = Number(values.rounds ?? 21);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number from 1 up.');
  const warm = Number(values.warm ?? 30);
  if (!(warm >= 0)) throw new Error('--warm takes the seconds of warm-up for each workload.');
  if (values.write && (values.only ?? values.against)) throw new Error('--write needs a whole run.');
  if (rivals.some((name) => name.startsWith('neo')))
    execSync('npm ci --ignore-scripts --no-audit --no-fund', {
      cwd: join(__dirname, 'rivals'),
      stdio: ['ignore', 2, 2],
    });

  await using server = await startNeo4j({ heap: '4g' });
  await server.clear({ schema: true });
  const database = new Database({ url: server.url, auth: server.auth });
  const arena = new Arena(database, ['optigraph', ...rivals]);
  try {
    await database.seed();
    const results: Results = new Map();
    for (const part of parts) {
      if (part === 'scale') continue;
      const { title, races } = WORKLOADS[part] as Workload;
      console.error(title);
      results.set(part, await arena.compare(part, races ? Math.min(rounds, RACE_ROUNDS) : rounds, warm));
    }
    await arena.close();
    const scale = parts.includes('scale')
      ? (console.error('Size and memory'), await measureScale(database))
      : [];
    const version = await database.run('CALL dbms.components() YIELD versions RETURN versions[0]');
    const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}`;
    const figures = `Neo4j ${version}, Node ${process.versions.node}, ${rounds} rounds, client and server on ${machine}.\n\n${report(results, scale)}`;
    console.log(figures);
    if (values.write) writeDocs(figures, results);
  } finally {
    await arena.close();
    await database.close();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
