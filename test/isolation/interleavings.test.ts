import { times, useDatabase } from '../support/database';
import { FLAWS } from './interleavings/flaws';
import { entities } from './interleavings/model';
import { OPERATIONS } from './interleavings/operations';
import { runScenario, type Verdict } from './interleavings/run';

// For a long run: INTERLEAVINGS=5000 INTERLEAVINGS_SEED=1000 npx jest test/isolation/interleavings
const RUNS = Number(process.env.INTERLEAVINGS ?? 120);
const FIRST = Number(process.env.INTERLEAVINGS_SEED ?? 1);
const SEEDS = times(RUNS, (i) => FIRST + i);
jest.setTimeout(180_000 + RUNS * 2000);

const db = useDatabase(entities);
const unexplainedIn = (verdicts: Verdict[]) =>
  verdicts.flatMap(({ unexplained }) => unexplained ?? []).join('\n\n');

it('explains transactions that run one after the other', async () => {
  const verdicts = [];
  for (const seed of SEEDS.slice(0, RUNS / 4))
    verdicts.push(await runScenario(db, seed, 'read-committed', true));
  expect(unexplainedIn(verdicts)).toBe('');
});

it('finds a serial order for every interleaving of serializable transactions', async () => {
  const verdicts = [];
  for (const seed of SEEDS) verdicts.push(await runScenario(db, seed, 'serializable'));
  expect(unexplainedIn(verdicts)).toBe('');

  // The run proves something only if all of this happened in it.
  const programs = verdicts.flatMap(({ observed }) => observed.map(({ program }) => program));
  const losses = verdicts.flatMap((verdict) => verdict.losses);
  expect(programs.length).toBeGreaterThan(losses.length);
  expect(new Set(programs.flatMap(({ steps }) => steps.map(({ name }) => name)))).toEqual(
    new Set(Object.keys(OPERATIONS)),
  );
  for (const option of ['tenant', 'readOnly', 'reruns', 'throws'] as const)
    expect(programs.some((program) => program[option])).toBe(true);
  expect(losses.map(({ name }) => name)).toContain('ConflictError');
});

/** The first seed from `first` on whose run no serial order explains. */
async function firstCaught(isolation: 'read-committed' | 'serializable', first: number) {
  for (let seed = first; seed < first + 2000; seed++)
    if ((await runScenario(db, seed, isolation)).unexplained) {
      require('fs').appendFileSync('/tmp/w/iso-seeds.txt', `${expect.getState().currentTestName} ${seed}\n`);
      return seed;
    } // TEMP
}

describe('finds no serial order for some interleaving', () => {
  afterEach(() => jest.restoreAllMocks());

  it('at read committed', async () => {
    expect(await firstCaught('read-committed', 1)).toBeDefined();
  });

  it.each(Object.entries(FLAWS))('without %s', async (_, takeOut) => {
    takeOut();
    expect(await firstCaught('serializable', 1)).toBeDefined();
  });
});
