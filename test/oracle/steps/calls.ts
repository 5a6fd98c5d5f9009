// Steps that start further calls inside a transaction.
import { AbortError, type Graph, RetryOnConflict, type RetryOptions, type Session } from 'optigraph';
import { Refusal } from '../checks/errors';
import { Fault } from '../fault';
import { Log } from '../model';
import type { World } from '../world';
import { assign, flag, freshValue, hold, oneOf, step } from './step';

export const via = oneOf('transaction', 'retry', 'decorator');

/** Runs work in one of the three ways to start or join a transaction. */
export function transact(
  graph: Graph,
  way: string,
  work: (session: Session) => Promise<unknown>,
  options: RetryOptions & Record<string, unknown>,
) {
  const { attempts, escalate, onRetry, ...common } = options;
  if (way === 'transaction') return graph.transaction(work, common);
  if (way === 'retry') return graph.retry(work, options);
  class Service {
    @RetryOnConflict({ ...options, graph })
    async run() {
      return work(graph.currentSession()!);
    }
  }
  return new Service().run();
}

/** Runs steps in a call that joins. If it `throws`, the outer work catches that. */
export async function nested(
  world: World,
  way: string,
  throws: boolean,
  onlyReads: boolean,
  steps: () => Promise<void>,
) {
  const { scope } = world;
  if (!scope.transaction) return steps();
  const changes = scope.changes;
  const refusal = new Refusal('The nested call gave up.');
  world.log(`nested ${way}${throws ? ', which throws and is caught' : ''}:`);
  scope.depth++;
  const work = async () => {
    await steps();
    if (throws) throw refusal;
  };
  await transact(world.graph, way, work, {}).catch((error) => error === refusal || Promise.reject(error));
  scope.depth--;
  if (throws && !onlyReads) scope.transaction.doomed ??= scope.changes > changes ? 'surely' : 'maybe';
}

/** A call that joins and is not awaited, like an event listener. It edits once the outer work has returned. */
export const unawaited = step(2, { via }, async (world, { via }) => {
  const { transaction } = world.scope;
  if (!transaction || transaction.unawaited.length > 0) return;
  world.log(`nested ${via}, not awaited, which edits l3`);
  const work = async () => {
    await transaction.returned;
    const view = await hold(world, 'l3');
    const edit = view && assign(world, view, 'note', freshValue(world, 'note'), { rule: 4 });
    if (edit) world.writing?.due.push(edit);
    if (view) world.writing?.own.add(view);
  };
  transaction.unawaited.push(
    transact(world.graph, via, work, {}).then(
      () => undefined,
      (error) => error,
    ),
  );
});

/** Commits at once, whatever becomes of the transaction around it. */
export const independent = step(2, { via }, async (world, { via }) => {
  if (!world.scope.transaction) return;
  const note = `v${world.unique()}`;
  world.log(`independent ${via}, which sets l4.note = ${note}`);
  const work = async (session: Session) => ((await session.loadOrFail(Log, 'l4')).note = note);
  await world.beside(() => transact(world.graph, via, work, { independent: true, filters: world.filters }));
  if (world.committed.get('l4.note') !== note)
    throw new Fault(undefined, 'An independent call did not commit.');
});

/** A call whose signal has fired. The work swallows the error, but the transaction has ended. */
export const abort = step(1, { nests: flag }, async (world, { nests }) => {
  const { transaction } = world.scope;
  const signal = AbortSignal.abort();
  world.log(`${nests ? 'transaction' : 'increment(t0)'} with a signal that has fired, caught`);
  const call = nests
    ? world.graph.transaction(() => undefined, { signal, filters: world.filters })
    : world.calls('Team').increment('t0', 'score', 1, { signal });
  const error = await call.then(
    () => undefined,
    (error) => error,
  );
  if (!(error instanceof AbortError)) throw new Fault(5, `An aborted call gave ${error}.`);
  if (transaction) transaction.doomed = 'surely';
});
