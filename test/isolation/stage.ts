import { setTimeout as sleep } from 'node:timers/promises';
import type { Graph, Session, TransactionOptions } from 'optigraph';

/** Waits for the actor's next turn. */
export type Pause = () => Promise<void>;
export type Actor<T> = (pause: Pause) => Promise<T>;

interface Database {
  readonly graph: Graph;
  value(cypher: string): Promise<any>;
}

/** A transaction that is about to get its lock is still blocked, but by nobody. */
const BLOCKED = `SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' AND NOT status ENDS WITH '[]'
  RETURN count(*)`;
/** Most waits are for the planner, which each poll would slow down further. So the polls grow rarer. */
const [FIRST_POLL_MS, LONGEST_POLL_MS] = [8, 64];

/**
 * Runs actors one turn at a time. A turn lasts until the actor pauses, ends, or waits for a lock on the server.
 * `choose` picks among those that have paused.
 */
export async function interleave<T>(
  db: Database,
  actors: readonly Actor<T>[],
  choose: (paused: number[]) => number,
): Promise<PromiseSettledResult<T>[]> {
  const paused = new Map<number, () => void>();
  let [live, events] = [actors.length, 0];
  let wake = () => {};
  const notify = () => (events++, wake());
  const endings = Promise.allSettled(
    actors.map((actor, i) =>
      actor(() => new Promise((resume) => (paused.set(i, resume), notify()))).finally(
        () => (live--, notify()),
      ),
    ),
  );

  async function untilQuiet() {
    for (let ms = FIRST_POLL_MS; live > paused.size; ms = Math.min(2 * ms, LONGEST_POLL_MS)) {
      const before = events;
      await Promise.race([new Promise<void>((resolve) => (wake = resolve)), sleep(ms)]);
      if (events > before || paused.size === 0) continue;
      if ((await db.value(BLOCKED)) >= live - paused.size && events === before) return;
    }
  }

  for (await untilQuiet(); live > 0; await untilQuiet()) {
    const next = choose([...paused.keys()].sort());
    const resume = paused.get(next)!;
    paused.delete(next);
    resume();
  }
  return endings;
}

export const COMMIT = Symbol('commit');
export type Step = readonly [transaction: number, action: ((session: Session) => unknown) | typeof COMMIT];

export interface Played {
  readonly committed: boolean;
  readonly error?: any;
  /** What its steps returned, without the `undefined`s. */
  readonly saw: any[];
}

/**
 * Plays the steps of transactions 1, 2, … in the given order. The later steps of one that waits for a lock
 * are put off until it has the lock, and those of one that has failed are left out.
 */
export async function play(
  db: Database,
  options: TransactionOptions,
  steps: readonly Step[],
): Promise<Played[]> {
  const rest = [...steps];
  const saw = Array.from({ length: Math.max(...steps.map(([number]) => number)) }, (): unknown[] => []);
  const actors = saw.map(
    (seen, i): Actor<void> =>
      (pause) =>
        db.graph.transaction(async (session) => {
          for (const [, action] of steps.filter(([number]) => number === i + 1)) {
            await pause();
            const result = action === COMMIT ? undefined : await action(session);
            if (result !== undefined) seen.push(result);
          }
        }, options),
  );
  const endings = await interleave(db, actors, (paused) => {
    const next = rest.findIndex(([number]) => paused.includes(number - 1));
    return rest.splice(next, 1)[0]![0] - 1;
  });
  return endings.map((ending, i) => ({
    committed: ending.status === 'fulfilled',
    error: ending.status === 'rejected' ? ending.reason : undefined,
    saw: saw[i]!,
  }));
}
