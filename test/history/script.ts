import type { Operation } from './history';
import { type Random, range } from './random';
import { WORKLOADS } from './workloads';

/** Calls of one workload come in runs of this length, so that they meet on the same nodes. */
const RUN = 3;
/** Shorter than most stalls. Most calls have none, since a timeout would hide a call that hangs. */
const TIMEOUT_MS = 400;

/** The operations of one round, interleaved; each workload keeps its own order. Ids start at `firstId`. */
export function scriptOf(
  names: readonly string[],
  round: number,
  firstId: number,
  random: Random,
): Operation[] {
  const plans = names.map((workload) => ({ workload, rest: WORKLOADS[workload]!.plan(round, random) }));
  const turns = plans.flatMap((plan) => range(Math.ceil(plan.rest.length / RUN)).map(() => plan));
  return random
    .shuffled(turns)
    .flatMap(({ workload, rest }) => rest.splice(0, RUN).map((fields) => ({ workload, ...fields })))
    .map((fields, i) => ({
      id: firstId + i,
      ...fields,
      ...(random.below(4) === 0 && { timeout: TIMEOUT_MS }),
    }));
}
