import { setImmediate } from 'node:timers';
import { fingerprint, settle } from '../values/stored';

/** Taken now, so that an application's fake timers do not stall its loads. */
const nextTurn = setImmediate;

/** The items that came in one turn of the event loop under one name. */
export interface Batch<Item, Result> {
  readonly items: Item[];
  /** Set by whichever caller goes on first. */
  result?: Result;
}

/** Gathers what is asked for in one turn of the event loop. It waits for no timer. */
export class Batcher<Item, Result> {
  private open: { batches: Map<string, Batch<Item, Result>>; closed: Promise<void> } | undefined;

  /** Gives the batch once the turn is over. An item that does not `fit` the open batch begins the next. */
  async join(
    name: string,
    item: Item,
    fits: (items: readonly Item[]) => boolean,
  ): Promise<Batch<Item, Result>> {
    const { batches, closed } = (this.open ??= {
      batches: new Map<string, Batch<Item, Result>>(),
      closed: new Promise((resolve) => nextTurn(() => resolve((this.open = undefined)))),
    });
    let batch = batches.get(name);
    if (!batch || !fits(batch.items)) batches.set(name, (batch = { items: [] }));
    batch.items.push(item);
    await closed;
    return batch;
  }
}

/** Text that is equal exactly for statements whose parameters are, but for those that a batch joins. */
export function otherParams(params: Record<string, unknown>, isJoined: (name: string) => boolean): string {
  let text = '';
  for (const name in params) if (!isJoined(name)) text += `${fingerprint(settle(params[name]))},`;
  return text;
}
