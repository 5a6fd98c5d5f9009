/**
 * A request that a fault can wait for. `'statement'` is one inside a transaction; `'write'` and `'read'` are
 * auto-commit statements, by their access mode.
 */
export type Request = 'login' | 'statement' | 'commit' | 'rollback' | 'write' | 'read';

/**
 * - `'unsent'`: the server does not get the request.
 * - `'sent'`: the server has just got it, so a cut races with the work.
 * - `'unanswered'`: the server has answered, and the client does not get the answer.
 * - `'answered'`: the client has just got the answer.
 */
export type Moment = 'unsent' | 'sent' | 'unanswered' | 'answered';

/** What happens to the connection that next carries a certain request. */
export interface Fault {
  /**
   * - `'cut'` closes the connection, and `'reset'` aborts it (RST).
   * - `'stall'` holds back both directions.
   * - `'late'` cuts the client off at once, and stalls what it has sent, which then still reaches the server.
   * - `'refuse'` answers with the status `code`: in place of running the request if it is `'unsent'`, and in place of
   *   the server's own answer if it is `'unanswered'`.
   */
  readonly action: 'cut' | 'reset' | 'stall' | 'late' | 'refuse';
  readonly code?: string;
  readonly message?: string;
  readonly on: Request;
  readonly when: Moment;
  /** How many such requests pass first. */
  readonly skip?: number;
  /** How long a stall lasts before all is delivered. Default: until `resume`. */
  readonly ms?: number;
}

/** A fault that waits for its request. */
export interface Armed {
  readonly fault: Fault;
  skip: number;
  struck(): void;
}
