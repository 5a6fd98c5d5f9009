import { ConflictError, type RetryOptions, TransientError } from 'optigraph';
import type { useDatabase } from '../../support/database';
import { type Actor, interleave } from '../stage';
import { READ_STATE, WRITE_STATE } from './model';
import { OPERATIONS } from './operations';
import { type Program, scenarioOf } from './scenario';
import { hasSerialOrder, type Observed } from './serial-order';

type Database = ReturnType<typeof useDatabase>;
type Isolation = RetryOptions['isolation'];

class OwnError extends Error {
  constructor(readonly results: unknown[]) {
    super();
  }
}

export interface Verdict {
  readonly observed: readonly Observed[];
  readonly losses: readonly Error[];
  /** All that is needed to see why, if no serial order explains the run. */
  readonly unexplained: string | undefined;
}

/** It is in `ready` while it waits for its last turn. */
function actorOf(
  db: Database,
  program: Program,
  isolation: Isolation,
  ready: Set<Program>,
): Actor<unknown[]> {
  const { steps, tenant, readOnly, reruns, throws } = program;
  const options = {
    isolation,
    readOnly,
    filters: { tenant: tenant === undefined ? (false as const) : { tenant } },
  };
  return (pause) =>
    db.graph
      .retry(
        async (session) => {
          const results = [];
          for (const step of steps) {
            const { kind, run } = OPERATIONS[step.name];
            await pause();
            results.push(await run(session, step));
            if (kind === 'edit' && step !== steps.at(-1)) await pause().then(() => session.flush());
          }
          ready.add(program);
          await pause();
          ready.delete(program);
          if (throws) throw new OwnError(results);
          return results;
        },
        { ...options, attempts: reruns ? 3 : 1 },
      )
      .catch((error: unknown) => (error instanceof OwnError ? error.results : Promise.reject(error)));
}

/** Plays one seed's transactions, interleaved at random or else one after the other. */
export async function runScenario(
  db: Database,
  seed: number,
  isolation: Isolation,
  serially = false,
): Promise<Verdict> {
  const { start, programs, lateCommits, random } = scenarioOf(seed);
  await db.cypher(WRITE_STATE, start);
  const turns: number[] = [];
  const ready = new Set<Program>();
  const endings = await interleave(
    db,
    programs.map((program) => actorOf(db, program, isolation, ready)),
    (paused) => {
      const working = paused.filter((i) => !ready.has(programs[i]!));
      const choices = lateCommits && working.length > 0 ? working : paused;
      // Going on with the same one lets whole transactions fit between two steps of another.
      const stays = choices.includes(turns.at(-1)!) && random.below(3) === 0;
      turns.push(serially ? paused[0]! : stays ? turns.at(-1)! : random.pick(choices));
      return turns.at(-1)!;
    },
  );
  const losses = endings.flatMap((ending) => (ending.status === 'rejected' ? (ending.reason as Error) : []));
  const other = losses.find((error) => !(error instanceof ConflictError || error instanceof TransientError));
  if (other) throw new Error(`Seed ${seed} failed: ${other.stack}\n${JSON.stringify(programs)}`);

  const observed = endings.flatMap((ending, i) =>
    ending.status === 'fulfilled' ? { program: programs[i]!, results: ending.value } : [],
  );
  const end = await db.value(READ_STATE);
  const outcomes = endings.map((ending) =>
    ending.status === 'fulfilled' ? ending.value : ending.reason.message,
  );
  const story = [{ seed, start }, ...programs, { turns: turns.join('') }, { outcomes }, { end }];
  const unexplained = hasSerialOrder(start, observed, end)
    ? undefined
    : story.map((line) => JSON.stringify(line)).join('\n');
  return { observed, losses, unexplained };
}
