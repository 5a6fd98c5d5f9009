import { startNeo4j, type TestServer } from '@optigraph/testing';
import { range } from './random';
import { runHistory, type RunOptions } from './run';

let server: TestServer;
beforeAll(async () => {
  server = await startNeo4j();
  await server.clear({ schema: true });
});
afterAll(() => server?.stop());

/** The kinds of anomaly that a flawed client leaves on the suite's server. */
async function caught(options: Omit<RunOptions, 'server' | 'seed'>) {
  const { anomalies } = await runHistory({ server, seed: 1, processes: 2, ...options });
  return {
    kinds: new Set(anomalies.map(({ kind }) => kind)),
    details: anomalies.map(({ detail }) => detail),
  };
}

// A race cannot be ordered, so these runs go on until it has happened; the bound is far past what they need.
const RACE = { writes: 20_000, untilCaught: true };
jest.setTimeout(600_000);

describe('the checker catches', () => {
  it('the usual unlocked guard losing writes', async () => {
    const { kinds } = await caught({ ...RACE, control: 'unlocked', workloads: ['counters'] });
    expect(kinds).toContain('lost');
  });

  it('a locked guard that compares only the version losing writes to torn loads', async () => {
    const { kinds } = await caught({ ...RACE, control: 'versionOnly', workloads: ['counters'] });
    // The version counts the lost write, which breaks an invariant too.
    expect(kinds).toEqual(new Set(['lost', 'invariant']));
  });

  it("the driver's executeWrite storing a write twice when its commit is not answered", async () => {
    const faults = range(2).map(() => ({ action: 'cut', on: 'commit', when: 'unanswered' }) as const);
    const { kinds } = await caught({ writes: 30, faults, control: 'executeWrite', workloads: ['counters'] });
    expect(kinds).toEqual(new Set(['doubled']));
  });

  it('a call without a receipt being stored twice when it is repeated after a lost answer', async () => {
    const faults = range(2).map(() => ({ action: 'cut', on: 'commit', when: 'unanswered' }) as const);
    const { kinds } = await caught({ writes: 30, faults, control: 'withoutReceipts', workloads: ['keyed'] });
    expect(kinds).toEqual(new Set(['doubled']));
  });

  it('write skew where the entity that is only read is not guarded', async () => {
    const { details } = await caught({ ...RACE, control: 'unguarded', workloads: ['skew'] });
    expect(details).toContainEqual(expect.stringContaining('write skew'));
  });

  it('a double booking where the calls are not serializable', async () => {
    const { details } = await caught({ ...RACE, control: 'defaultBookings', workloads: ['bookings'] });
    expect(details).toContainEqual(expect.stringContaining('double booking'));
  });

  it('a wrong total where the reader is not serializable', async () => {
    const { details } = await caught({ ...RACE, control: 'defaultTotals', workloads: ['totals'] });
    expect(details).toContainEqual(expect.stringContaining('read skew'));
  });
});
