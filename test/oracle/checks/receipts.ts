import { Fault, show } from '../fault';
import { transact } from '../steps/calls';
import type { World } from '../world';

const RAN_AGAIN = 'ran again';

/** Repeats a keyed call. After a commit it must get the first result, and after a failure it must run. */
export async function checkRepeat(
  world: World,
  way: string,
  idempotencyKey: string,
  first?: { result: unknown },
): Promise<void> {
  world.log(`${way} with the same key`);
  const result = await transact(world.graph, way, async () => RAN_AGAIN, {
    filters: world.filters,
    idempotencyKey,
  });
  if (!first && result !== RAN_AGAIN) throw new Fault(5, 'A call that failed left a receipt.');
  if (first && result !== first.result)
    throw new Fault(
      undefined,
      `A repeat gave ${show(result)}, but the first call gave ${show(first.result)}.`,
    );
  world.count('repeats');
}
