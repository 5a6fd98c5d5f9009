import { useDatabase } from '../support/database';
import { server } from '../support/server';
import { Oracle } from './oracle';
import { STEPS } from './steps';

const { OPTIGRAPH_ORACLE_SEED, OPTIGRAPH_ORACLE_RUNS, OPTIGRAPH_ORACLE_SECONDS } = process.env;
const QUICK_RUNS = 40;
const seed = Number(OPTIGRAPH_ORACLE_SEED ?? 1);
const seconds = OPTIGRAPH_ORACLE_SECONDS ? Number(OPTIGRAPH_ORACLE_SECONDS) : undefined;
const runs = Number(OPTIGRAPH_ORACLE_RUNS ?? (seconds ? 1e9 : QUICK_RUNS));
const isQuick = !OPTIGRAPH_ORACLE_SEED && !OPTIGRAPH_ORACLE_RUNS && !seconds;
const DAY = 24 * 3600_000;

useDatabase([]);

it.each(['reads', 'all'] as const)(
  "keeps every promise through random programs that combine all calls, beside a rival writer, with batching: '%s'",
  async (batching) => {
    if (![seed, runs, seconds ?? 1].every(Number.isInteger) || runs < 1)
      throw new Error('OPTIGRAPH_ORACLE_SEED, _RUNS and _SECONDS must be whole numbers.');
    const oracle = await Oracle.open(server, batching === 'all' ? batching : undefined);
    const finding = await oracle.search({ seed, runs, seconds }).finally(() => oracle.close());
    if (!isQuick) console.log(`Seed ${seed}`, oracle.counts);
    if (finding) throw new Error(finding.report, { cause: finding.fault.cause });

    const outcomes = [
      'writes',
      'failed writes',
      'commits',
      'rollbacks',
      'reruns',
      'repeats',
      'rival writes',
      'replacements',
      'unique violations',
      'serializable attempts',
    ];
    const wanted = isQuick
      ? [...outcomes, ...Object.keys(STEPS).map((name) => `step ${name}`)]
      : ['scenarios'];
    expect(wanted.filter((event) => !oracle.counts[event])).toEqual([]);
  },
  isQuick ? 600_000 : DAY,
);
