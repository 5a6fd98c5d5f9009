import type { BookmarkManager } from 'neo4j-driver';
import { statusOf } from './driver-errors';

const NOT_REACHED = /\.Transaction\.(BookmarkTimeout|InvalidBookmark)$/;
/** A call's `timeout` can end it before the server says what it was waiting for. */
const TIMEOUTS_BEFORE_CHECK = 3;

/** A request that failed. */
export interface FailedRequest {
  /** {@link Bookmarks.generation} when it was sent. */
  readonly generation: number;
  /** Whether it went to the leader, with no bookmarks but the graph's own. */
  readonly conclusive: boolean;
}

/**
 * The bookmarks that a graph's sessions share. A database that was restored from a backup never reaches those
 * of the time after the backup, so they are dropped once the leader has said that it lacks them.
 */
export class Bookmarks implements BookmarkManager {
  /** Counts how often they were dropped. */
  generation = 0;
  private readonly current = new Set<string>();
  private timeouts = 0;
  private check: Promise<void> | undefined;

  /** `askLeader` sends a statement with these bookmarks, and without a timeout. */
  constructor(private readonly askLeader: () => Promise<unknown>) {}

  getBookmarks(): Promise<string[]> {
    return Promise.resolve([...this.current]);
  }

  updateBookmarks(previous: Iterable<string>, next: Iterable<string>): Promise<void> {
    for (const bookmark of previous) this.current.delete(bookmark);
    for (const bookmark of next) this.current.add(bookmark);
    this.timeouts = 0;
    return Promise.resolve();
  }

  /**
   * Learns from a failure. If the server refused the request for its bookmarks, nothing of it has run,
   * and the promise says whether they have been dropped since, so that it is worth sending again.
   */
  noteFailure(error: unknown, { generation, conclusive }: FailedRequest): Promise<boolean> | undefined {
    if (!NOT_REACHED.test(statusOf(error))) return undefined;
    // A follower may only be lagging.
    if (conclusive) this.drop(generation);
    const checked = generation === this.generation ? this.checkWithLeader() : Promise.resolve();
    return checked.then(() => generation !== this.generation);
  }

  /** Has the bookmarks checked in the background once several calls in a row have timed out. */
  noteTimeout(): void {
    if (++this.timeouts >= TIMEOUTS_BEFORE_CHECK) void this.checkWithLeader();
  }

  private checkWithLeader(): Promise<void> {
    const { generation } = this;
    return (this.check ??= this.askLeader()
      .catch((error: unknown) => NOT_REACHED.test(statusOf(error)) && this.drop(generation))
      .then(() => (this.check = undefined)));
  }

  private drop(generation: number): void {
    if (generation !== this.generation || this.current.size === 0) return;
    this.generation++;
    this.current.clear();
    process.emitWarning(
      'The database lacks transactions that this graph has seen, as it does after a backup is restored. Optigraph has dropped its bookmarks and carries on; what was committed after the backup is gone.',
      { code: 'OPTIGRAPH_BOOKMARKS_DROPPED' },
    );
  }
}
