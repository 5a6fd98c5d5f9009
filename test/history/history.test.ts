import { startNeo4j } from '@optigraph/testing';
import { Random } from './random';
import { runHistory } from './run';
import { CYCLE, scheduleOf } from './schedule';
import { WORKLOADS } from './workloads';

const SEED = 1;

it('loses and doubles no write under cuts, stalls, killed clients and a killed server', async () => {
  const faults = scheduleOf(CYCLE + 1, 1, new Random(SEED));
  const server = await startNeo4j({ runtime: 'jvm' });
  try {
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
  } finally {
    await server.stop();
  }
}, 600_000);
