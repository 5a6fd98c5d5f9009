/** What a client is asked to do. Each workload adds its own fields. */
export interface Operation {
  /** Unique in a run. Every write leaves a trace in the graph that leads back to it. */
  readonly id: number;
  readonly workload: string;
  readonly timeout?: number;
  /** For a repeatable workload: whether every client is sent it at the same moment. */
  readonly broadcast?: boolean;
}

/** How a call ended, as far as its client could tell. */
export interface Ending {
  /** `'declined'`: the call succeeded, and chose to write nothing. */
  readonly outcome: 'acknowledged' | 'declined' | 'failed' | 'unknown';
  /** What the call read, where a workload checks that. */
  readonly saw?: number;
  /** An error's code; `KILLED` or `HUNG` for a call that never ended. */
  readonly error?: string;
  readonly message?: string;
  /** How often the work was rerun. */
  readonly reruns?: number;
  /** For a repeatable call: the error of each sending that had to be repeated. */
  readonly repeatedAfter?: readonly string[];
  /** For a repeatable call: what each acknowledged sending `saw`. */
  readonly answers?: readonly number[];
}

export type Call<Fields = object> = Operation & Fields & Ending;

export interface Anomaly {
  readonly kind:
    | 'lost' // acknowledged, and not stored
    | 'doubled' // stored more than once
    | 'ghost' // failed, declined or never asked for, and stored
    | 'invariant' // a rule of the workload is broken
    | 'error' // an error that no fault explains, or a client that crashed
    | 'hung'
    | 'leak';
  readonly detail: string;
}
