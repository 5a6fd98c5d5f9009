import { setTimeout as sleep } from 'node:timers/promises';
import { EXPLAINED } from './check';
import type { ClientProcess } from './client-process';
import type { Ending, Operation } from './history';

const PAUSE_MS = 100;
/** A restart of the server takes less. */
const GIVE_UP_MS = 240_000;

/**
 * Sends a call to each of these clients at once, and again to each, or to its successor, until it is acknowledged.
 * Repeats have no timeout, so that they end.
 */
export async function untilAcknowledged(
  operation: Operation,
  clients: (() => ClientProcess)[],
): Promise<Ending> {
  const repeatedAfter: string[] = [];
  let reruns = 0;

  async function send(current: () => ClientProcess): Promise<Ending> {
    let next = operation;
    for (const end = Date.now() + GIVE_UP_MS; Date.now() < end; await sleep(PAUSE_MS)) {
      const client = current();
      await client.ready;
      if (!client.isAlive) continue;
      const ending = await client.perform(next);
      reruns += ending.reruns ?? 0;
      if (!EXPLAINED.includes(ending.error!)) return ending;
      repeatedAfter.push(ending.error!);
      next = { ...operation, timeout: undefined };
    }
    return { outcome: 'unknown', error: 'HUNG' };
  }

  const endings = await Promise.all(clients.map(send));
  const answers = endings.flatMap(({ saw }) => saw ?? []);
  return { ...(endings.find(({ error }) => error) ?? endings[0]!), reruns, repeatedAfter, answers };
}
