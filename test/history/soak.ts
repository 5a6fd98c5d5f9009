// The long run of the history checker: `npm run soak -- --help`.
import { parseArgs } from 'node:util';
import { startNeo4j } from '@optigraph/testing';
import { figuresOf } from './figures';
import { Random } from './random';
import { BATCHINGS, runHistory } from './run';
import { scheduleOf } from './schedule';
import { WORKLOADS } from './workloads';

const DEFAULTS = { writes: 100_000, faults: 210, 'server-kills': 2, processes: 3, workers: 2, seed: 1 };
const MAY_BE_ZERO = ['faults', 'server-kills', 'seed'];
const USAGE = `Usage: npm run soak -- ${Object.entries(DEFAULTS)
  .map(([name, value]) => `[--${name} ${value}]`)
  .join(' ')} [--only keyed|unkeyed] [--batching ${BATCHINGS.join('|')}]`;
const SHOWN = 20;

type Options = typeof DEFAULTS & { only?: string; batching?: (typeof BATCHINGS)[number] };

function readOptions(): Options | undefined {
  const numbers = Object.fromEntries(
    Object.keys(DEFAULTS).map((name) => [name, { type: 'string' as const }]),
  );
  const {
    help,
    only,
    batching: named,
    ...given
  } = parseArgs({
    options: {
      ...numbers,
      only: { type: 'string' },
      batching: { type: 'string' },
      help: { type: 'boolean' },
    },
  }).values;
  if (help) return undefined;
  const options = { ...DEFAULTS };
  for (const [name, text] of Object.entries<string>(given)) {
    const least = MAY_BE_ZERO.includes(name) ? 0 : 1;
    if (!/^\d+$/.test(text) || Number(text) < least)
      throw new Error(`--${name} must be a whole number of at least ${least}, not "${text}".`);
    options[name as keyof typeof DEFAULTS] = Number(text);
  }
  if (options['server-kills'] > options.faults)
    throw new Error('--faults counts the server kills, so it must be at least --server-kills.');
  if (only !== undefined && only !== 'keyed' && only !== 'unkeyed')
    throw new Error(`--only must be keyed or unkeyed, not "${only}".`);
  const batching = BATCHINGS.find((kind) => kind === named);
  if (named !== batching)
    throw new Error(`--batching must be one of ${BATCHINGS.join(', ')}, not "${named}".`);
  return { ...options, only, batching };
}

async function soak({ 'server-kills': serverKills, only, ...options }: Options) {
  const workloads = Object.keys(WORKLOADS).filter(
    (name) => !only || (name === 'keyed') === (only === 'keyed'),
  );
  const faults = scheduleOf(options.faults, serverKills, new Random(options.seed), only === 'keyed');
  const server = await startNeo4j(serverKills > 0 ? { runtime: 'jvm' } : {});
  try {
    await server.clear({ schema: true });
    const onProgress = (writes: number, struck: number) =>
      struck % 10 === 0 && console.error(`${writes} writes, ${struck} faults`);
    const result = await runHistory({ ...options, server, workloads, faults, onProgress });
    console.log(figuresOf(result, options.seed));
    for (const { kind, detail } of result.anomalies.slice(0, SHOWN)) console.error(`${kind}: ${detail}`);
    return result.anomalies.length === 0 ? 0 : 1;
  } finally {
    await server.stop();
  }
}

async function main() {
  let options;
  try {
    options = readOptions();
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return 2;
  }
  if (options) return soak(options);
  console.log(USAGE);
  return 0;
}

// Should the run ever be left waiting on nothing, the process must not end as a success.
process.exitCode = 1;
main().then((status) => (process.exitCode = status), console.error);
