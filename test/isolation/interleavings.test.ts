import { times, useDatabase } from '../support/database';
import { FLAWS } from './interleavings/flaws';
import { entities } from './interleavings/model';
import { OPERATIONS } from './interleavings/operations';
import { runScenario, type Verdict } from './interleavings/run';

// For a long run: INTERLEAVINGS=5000 INTERLEAVINGS_SEED=1000 npx jest test/isolation/interleavings
const RUNS = Number(process.env.INTERLEAVINGS ?? 100);
const FIRST = Number(process.env.INTERLEAVINGS_SEED ?? 1);
const SEEDS = [...new Set([...times(RUNS, (i) => FIRST + i), ...FLAWS.map(([, seed]) => seed)])];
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

async function isCaught(isolation: 'read-committed' | 'serializable', seeds: number[]) {
  for (const seed of seeds) if ((await runScenario(db, seed, isolation)).unexplained) return true;
  return false;
}

describe('finds no serial order for some interleaving', () => {
  afterEach(() => jest.restoreAllMocks());

  it('at read committed', async () => {
    expect(await isCaught('read-committed', SEEDS)).toBe(true);
  });

  it.each(FLAWS)('without %s', async (_, seed, takeOut) => {
    takeOut();
    // The server chooses a deadlock's victim, and which waiter goes first, so a seed does not fix the whole run.
    expect(
      await isCaught(
        'serializable',
        times(10, () => seed),
      ),
    ).toBe(true);
  });
});
