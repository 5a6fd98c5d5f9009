import { startNeo4j, type TestServer } from '@optigraph/testing';
import { Random, range } from './random';
import { runHistory } from './run';
import { CYCLE, KEYED_CYCLE, scheduleOf } from './schedule';
import { WORKLOADS } from './workloads';

const SEED = 1;

let server: TestServer;
beforeAll(async () => void (server = await startNeo4j({ runtime: 'jvm' })), 600_000);
afterAll(() => server?.stop());

it('loses and doubles no write under cuts, stalls, killed clients and a killed server', async () => {
  // Keyed calls and readers take many of the lost answers, and some must be left for a call that stays unknown.
  const lostAnswers = range(8).map(() => ({ action: 'cut', on: 'commit', when: 'unanswered' }) as const);
  const faults = [...scheduleOf(CYCLE + 1, 1, new Random(SEED)), ...lostAnswers];
  const result = await runHistory({ server, seed: SEED, writes: 1500, faults });
  expect(result.anomalies).toEqual([]);

  // The run proves something only if all of this happened in it.
  const acknowledged = result.calls.filter((call) => call.outcome === 'acknowledged');
  expect(acknowledged.length).toBeGreaterThanOrEqual(1500);
  expect(new Set(acknowledged.map((call) => call.workload))).toEqual(new Set(Object.keys(WORKLOADS)));
  expect(acknowledged.some((call) => call.reruns! > 0)).toBe(true);
  expect(result.faults).toEqual(faults);
  expect([...new Set(result.calls.map((call) => call.error))]).toEqual(
    expect.arrayContaining(['CONFLICT', 'CONNECTION', 'COMMIT_UNKNOWN', 'KILLED']),
  );
  expect(result.unknownStored).toBeGreaterThan(0);
}, 600_000);

it('ends with every keyed call known, stored once and answered alike, when a successor repeats those of a killed client', async () => {
  const faults = scheduleOf(KEYED_CYCLE, 0, new Random(SEED), true);
  const { anomalies, calls } = await runHistory({
    server,
    seed: SEED,
    writes: 200,
    faults,
    workloads: ['keyed'],
  });
  expect(anomalies).toEqual([]);
  expect(calls.filter((call) => call.outcome !== 'acknowledged')).toEqual([]);
  expect(calls.flatMap((call) => call.repeatedAfter)).toContain('KILLED');
  expect(calls.some((call) => call.answers!.length === 3)).toBe(true);
}, 600_000);

it("loses and doubles no write with batching: 'all', under faults and beside keyed and serializable work", async () => {
  const faults = scheduleOf(CYCLE, 0, new Random(SEED));
  // Many calls at once in each process, so that they meet in batches.
  const crowd = { batching: 'all', processes: 2, workers: 12 } as const;
  const { anomalies, calls } = await runHistory({ server, seed: SEED, writes: 800, faults, ...crowd });
  expect(anomalies).toEqual([]);
  const acknowledged = calls.filter((call) => call.outcome === 'acknowledged');
  expect(new Set(acknowledged.map((call) => call.workload))).toEqual(new Set(Object.keys(WORKLOADS)));
}, 600_000);
