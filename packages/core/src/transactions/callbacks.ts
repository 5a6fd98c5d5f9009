import { AsyncLocalStorage } from 'node:async_hooks';
import { within } from '../bolt/limits';
import type { RunningFlush, Writer } from '../flushing/writer';
import { CallQueue } from './call-queue';

/** A hook or a resolver that is running. The call that waits for it has the session's turn, so it has a queue of its own. */
export interface Callback {
  /** That of the waiting call. The callback's own calls share its transaction and its deadline. */
  readonly writer: Writer;
  readonly flush: RunningFlush | undefined;
  readonly queue: CallQueue;
  /** The calls of `transaction` and `retry` that share the waiting call's transaction. */
  readonly joined: Promise<unknown>[];
  readonly outer: Callback | undefined;
  finished: boolean;
}

/** It does not come into use, and so costs nothing, until a callback runs. */
const RUNNING = new AsyncLocalStorage<Callback>();
const NONE: readonly Callback[] = [];

/** The callbacks that the calling code is inside of, the innermost first. */
export function runningCallbacks(): readonly Callback[] {
  let callback = RUNNING.getStore();
  if (!callback) return NONE;
  const running: Callback[] = [];
  for (; callback; callback = callback.outer) if (!callback.finished) running.push(callback);
  return running;
}

/** Runs a callback, and waits for the calls that it has made, but not past the deadline. */
export function runCallback<T>(parts: Pick<Callback, 'writer' | 'flush'>, run: () => Promise<T>): Promise<T> {
  const callback: Callback = {
    ...parts,
    queue: new CallQueue(),
    joined: [],
    outer: runningCallbacks()[0],
    finished: false,
  };
  const whole = async (): Promise<T> => {
    try {
      return await run();
    } finally {
      const { queue, joined } = callback;
      do {
        if (joined.length > 0) await Promise.allSettled(joined.splice(0));
        await queue.untilIdle();
      } while (joined.length > 0);
      callback.finished = true;
    }
  };
  return within(parts.writer.deadline, RUNNING.run(callback, whole));
}
