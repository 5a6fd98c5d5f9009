import type { Session } from 'optigraph';
import type { View } from './view';

export interface Transaction {
  /** From 1. */
  attempt: number;
  /** Whether a swallowed error must, or only may, stop the commit. No further step runs once this is set. */
  doomed?: 'surely' | 'maybe';
  /** Calls that joined and were not awaited. */
  unawaited: Promise<unknown>[];
  /** Resolves when the work has returned. */
  returned: Promise<void>;
}

/** Where steps run: in a session, in one attempt of a transaction, or through repositories alone. */
export class Scope {
  /** The objects that the session is known to track. */
  readonly tracked = new Set<View>();
  transaction: Transaction | undefined;
  /** How many edits and writes it has certainly made. */
  changes = 0;
  /** The last error that the checks have found fair. */
  explained: unknown;
  depth = 0;

  constructor(
    readonly session?: Session,
    readonly usesRepositories = false,
  ) {}

  /** A session tracks its own objects. Of another session's it is only sure if it has none with that key. */
  track(view: View): void {
    if (this.session && (view.origin === this || !this.find(view.key))) this.tracked.add(view);
  }

  find(key: string): View | undefined {
    return [...this.tracked].find((view) => view.key === key && !view.retired);
  }
}
