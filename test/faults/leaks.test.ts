import { OptigraphError, type Session, TimeoutError } from 'optigraph';
import { times } from '../support/database';
import { fillPool } from './pool';
import { Account, flushed, until, useProxy } from './setup';

const net = useProxy();
const POOL = 2;
const deposit = flushed(async (session: Session) => void (await session.loadOrFail(Account, 'a')).balance++);

async function smallGraph() {
  await net.graph.close();
  return net.connect({ driverConfig: { maxConnectionPoolSize: POOL } });
}

/** Optigraph's errors are expected here; anything else fails the test. */
function tolerate(error: unknown) {
  if (!(error instanceof OptigraphError)) throw error;
}

it('notices a connection that is never given back', async () => {
  const graph = await smallGraph();
  const stalled = net.proxy.inject({ action: 'stall', on: 'read', when: 'unanswered' });
  const stuck = graph.session().count(Account);
  await stalled;
  await expect(fillPool(graph, POOL, 300)).rejects.toThrow(TimeoutError);
  net.proxy.resume();
  await stuck;
});

it('keeps a pool of two whole through every fault at every moment', async () => {
  const graph = await smallGraph();
  const calls = {
    statement: (signal: AbortSignal) => graph.retry(deposit, { signal }),
    commit: (signal: AbortSignal) => graph.retry(deposit, { signal }),
    write: (signal: AbortSignal) => graph.session().increment(Account, 'a', 'balance', 1, { signal }),
    read: (signal: AbortSignal) => graph.session().count(Account, { signal }),
    rollback: (signal: AbortSignal) =>
      graph.transaction((session) => session.loadOrFail(Account, 'nobody', { lock: true }), { signal }),
  };
  for (const action of ['cut', 'reset', 'stall'] as const) {
    for (const on of ['statement', 'commit', 'write', 'read', 'rollback'] as const) {
      for (const when of ['unsent', 'sent', 'unanswered', 'answered'] as const) {
        const controller = new AbortController();
        const struck = net.proxy.inject({ action, on, when, ms: 20 });
        if (action === 'stall') void struck.then(() => controller.abort());
        await calls[on](controller.signal).catch(tolerate);
        await struck;
        await fillPool(graph, POOL);
      }
    }
  }
  await net.idle();
  expect(net.proxy.openConnections).toBe(POOL);
  await graph.close();
  await until(() => net.proxy.openConnections === 0);
});

it('settles every call that queues for a small pool while its connections are cut', async () => {
  const graph = await smallGraph();
  const struck = times(10, () => [
    net.proxy.inject({ action: 'cut', on: 'statement', when: 'unanswered', skip: 2 }),
    net.proxy.inject({ action: 'reset', on: 'commit', when: 'unanswered', skip: 2 }),
  ]);
  const ends = await Promise.allSettled(times(40, () => graph.retry(deposit)));
  await Promise.all(struck.flat());
  expect(ends.flatMap((end) => (end.status === 'rejected' ? [end.reason.code] : []))).toEqual(
    times(10, () => 'COMMIT_UNKNOWN'),
  );
  expect(await net.stored()).toEqual({ balance: 40, version: 40 });
  await fillPool(graph, POOL);
});

it('gives back the connections of calls that were aborted while they queued for one', async () => {
  const graph = await smallGraph();
  const stalls = times(POOL, () => net.proxy.inject({ action: 'stall', on: 'read', when: 'unanswered' }));
  const holders = times(POOL, () => graph.session().count(Account));
  await Promise.all(stalls);
  const queued = await Promise.allSettled([
    ...times(3, () => graph.retry(deposit, { timeout: 50 })),
    ...times(3, () => graph.session().increment(Account, 'a', 'balance', 1, { timeout: 50 })),
  ]);
  expect(queued.map((end) => end.status)).toEqual(times(6, () => 'rejected'));
  net.proxy.resume();
  await Promise.all(holders);
  await fillPool(graph, POOL);
  expect(await net.stored()).toEqual({ balance: 0, version: 0 });
});
