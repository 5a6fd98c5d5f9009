import { type Deadline, within } from '../bolt/limits';

/** Gives calls that are made at once their turns. */
export class CallQueue {
  /** How many calls have come so far. */
  count = 0;
  private unfinished = 0;
  private tail: Promise<unknown> | undefined;

  get isIdle(): boolean {
    return this.unfinished === 0;
  }

  /** Runs work once the calls before it have finished; at once if there are none. */
  async run<T>(deadline: Deadline | undefined, work: () => Promise<T>): Promise<T> {
    const before = this.tail;
    let release!: (after: unknown) => void;
    this.tail = new Promise((resolve) => (release = resolve));
    this.count++;
    this.unfinished++;
    try {
      if (before) await within(deadline, before);
      return await work();
    } finally {
      // A call that gave up waiting must not let the next one overtake those that still run.
      release(before);
      if (--this.unfinished === 0) this.tail = undefined;
    }
  }

  async untilIdle(): Promise<void> {
    while (this.tail) await this.tail;
  }
}
