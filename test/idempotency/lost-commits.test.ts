import { CommitUnknownError, type Graph, type Session, TransientError } from 'optigraph';
import { BoltProxy, type Fault } from '../faults/proxy';
import { failure } from '../support/database';
import { server } from '../support/server';
import { announced, deposit, KEY, useWallet, Wallet } from './setup';

const db = useWallet();
const FORWARDED = 'Neo.TransientError.Statement.RemoteExecutionTransientError';
let proxy: BoltProxy;
let graph: Graph;

beforeEach(async () => {
  proxy = await BoltProxy.start(server.url);
  graph = await db.connect({ url: proxy.url, schema: 'none' });
});

afterEach(async () => {
  const unstruck = proxy.cutAll();
  await graph.close();
  await proxy.close();
  expect(unstruck).toBe(0);
});

const atCommit = (fault: Omit<Fault, 'on'>) => proxy.inject({ on: 'commit', ...fault });

async function expectOnce(call: Promise<unknown>) {
  expect(await call).toEqual({ balance: 1 });
  expect([await db.balance(), announced, await db.keys()]).toEqual([1, [1], ['k']]);
}

const FAULTS: Omit<Fault, 'on'>[] = [
  ...(['unsent', 'sent', 'unanswered', 'answered'] as const).flatMap((when) => [
    { action: 'cut' as const, when },
    { action: 'reset' as const, when },
    { action: 'stall' as const, when, ms: 50 },
  ]),
  { action: 'late', when: 'unsent', ms: 200 },
  ...[FORWARDED, 'Neo.DatabaseError.Statement.RemoteExecutionFailed'].flatMap((code) => [
    { action: 'refuse' as const, when: 'unsent' as const, code },
    { action: 'refuse' as const, when: 'unanswered' as const, code },
  ]),
  { action: 'refuse', when: 'unsent', code: 'Neo.ClientError.Cluster.NotALeader' },
];

it.each(FAULTS)(
  'returns its result, stores once and announces once when the commit meets %j',
  async (fault) => {
    void atCommit(fault);
    await expectOnce(graph.retry(deposit, KEY));
  },
);

it.each([0, 1, 2, 3, 4])('does the same when the connection is cut at statement %i', async (skip) => {
  void proxy.inject({ action: 'cut', on: 'statement', when: 'unanswered', skip });
  await expectOnce(graph.retry(deposit, KEY));
});

it.each(['retry', 'transaction'] as const)(
  '%s waits for a commit that arrives late, and keeps its objects saved',
  async (method) => {
    void atCommit({ action: 'late', when: 'unsent' });
    let wallet!: Wallet;
    const work = jest.fn(
      async (session: Session) => ((wallet = await session.loadOrFail(Wallet, 'a')), deposit(session)),
    );
    const call = graph[method](work, KEY);
    await db.untilBlocked();
    expect(await db.balance()).toBe(0);
    proxy.resume();
    await expectOnce(call);
    expect([work.mock.calls.length, wallet.version]).toEqual([1, 1]);
  },
);

it('gets through a run of lost commits and lost look-ups', async () => {
  void atCommit({ action: 'cut', when: 'unsent' })
    .then(() => atCommit({ action: 'reset', when: 'unanswered' }))
    .then(() => proxy.inject({ action: 'cut', on: 'statement', when: 'unanswered' }))
    .then(() => atCommit({ action: 'cut', when: 'unsent' }));
  const work = jest.fn(deposit);
  await expectOnce(graph.retry(work, KEY));
  expect(work).toHaveBeenCalledTimes(2);
});

it('finds out under a routing driver too', async () => {
  await graph.close();
  graph = await db.connect({ url: proxy.url.replace('bolt:', 'neo4j:'), schema: 'none' });
  void atCommit({ action: 'cut', when: 'unanswered' });
  await expectOnce(graph.retry(deposit, KEY));
});

it('returns the result of a repeat that committed in its place, and announces only that', async () => {
  const stalled = atCommit({ action: 'stall', when: 'unsent' });
  const call = graph.retry(async (session) => ({ ...(await deposit(session)), first: true }), KEY);
  await stalled;
  const repeat = db.graph.retry(deposit, KEY);
  await db.untilBlocked();
  proxy.cutAll();
  const lookUp = proxy.inject({ action: 'stall', on: 'statement', when: 'unsent' });
  await Promise.all([lookUp, repeat]);
  proxy.resume();
  await expectOnce(call);
});

it('tells a transaction, which is never rerun, that its commit did not happen', async () => {
  void atCommit({ action: 'cut', when: 'unsent' });
  await expect(graph.transaction(deposit, KEY)).rejects.toThrow(TransientError);
  expect([await db.balance(), announced, await db.keys()]).toEqual([0, [], []]);
});

describe('a call is unknown, and safe to repeat,', () => {
  async function expectRepeatable(call: Promise<unknown>) {
    const error = await failure(call);
    expect([error.constructor, error.repeatable]).toEqual([CommitUnknownError, true]);
    proxy.resume();
    expect([await db.graph.retry(deposit, KEY), await db.balance()]).toEqual([{ balance: 1 }, 1]);
  }

  it('when its attempts run out', async () => {
    void atCommit({ action: 'cut', when: 'unanswered' }).then(() =>
      proxy.inject({ action: 'cut', on: 'statement', when: 'unsent' }),
    );
    await expectRepeatable(graph.retry(deposit, { ...KEY, attempts: 2 }));
  });

  it('when it is aborted during the commit', async () => {
    const controller = new AbortController();
    void atCommit({ action: 'stall', when: 'unanswered' }).then(() => controller.abort());
    await expectRepeatable(graph.retry(deposit, { ...KEY, signal: controller.signal }));
  });

  it.each(['aborted', 'closed'])('when it is %s while it waits for a late commit', async (how) => {
    const controller = new AbortController();
    void atCommit({ action: 'late', when: 'unsent' });
    const checked = expectRepeatable(graph.retry(deposit, { ...KEY, signal: controller.signal }));
    await db.untilBlocked();
    await (how === 'closed' ? graph.close() : controller.abort());
    await checked;
  });
});

it('does not rerun work whose receipt may have expired and gone before the look-up', async () => {
  await graph.close();
  graph = await db.connect({ url: proxy.url, schema: 'none', receipts: { keepFor: 1 } });
  const lookUp = atCommit({ action: 'cut', when: 'unanswered' }).then(() =>
    proxy.inject({ action: 'stall', on: 'statement', when: 'unsent' }),
  );
  const call = failure(graph.retry(deposit, KEY));
  await lookUp;
  await db.cypher('MATCH (r:OptigraphReceipt) DELETE r');
  proxy.resume();
  expect([await call, await db.balance()]).toMatchObject([{ code: 'COMMIT_UNKNOWN', repeatable: false }, 1]);
});

it("does not take another session's unknown commit for its own", async () => {
  void proxy.inject({ action: 'cut', on: 'write', when: 'unanswered' });
  const work = () => graph.session().increment(Wallet, 'a', 'balance');
  expect(await failure(graph.retry(work, KEY))).toMatchObject({ code: 'COMMIT_UNKNOWN', repeatable: false });
  expect([await db.balance(), await db.keys()]).toEqual([1, []]);
});

it('gives a repeat its result even if its own connection is cut at the end', async () => {
  await graph.retry(deposit, KEY);
  void atCommit({ action: 'cut', when: 'unanswered' });
  await expectOnce(graph.transaction(deposit, KEY));
});

it('takes four round trips to load, edit and save, and two for a repeat, from the first call on', async () => {
  const trips = (idempotencyKey: string) =>
    proxy.roundTripsOf(() => graph.retry(deposit, { idempotencyKey }));
  expect([await trips('a'), await trips('b'), await trips('a')]).toEqual([4, 4, 2]);
});
