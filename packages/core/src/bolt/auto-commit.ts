import type { Record as DriverRecord } from 'neo4j-driver';
import { TransientError } from '../errors/errors';
import { type Connection, release, type Route } from './connection';
import { translate, translateCommit } from './driver-errors';
import { backOff, type Deadline, within } from './limits';
import { iterate, receive, type Runner, send, type Statement, type Take, waitWithin } from './runner';

const ATTEMPTS = 8;
const STREAM_FETCH_SIZE = 1000;

/** Repeats work that holds no user code after the server has rolled it back, as it does for a deadlock. */
export async function repeatIfRolledBack<T>(work: () => Promise<T>, deadline?: Deadline): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof TransientError) || attempt === ATTEMPTS) throw error;
      await backOff(attempt, 5, deadline);
    }
  }
}

/** Runs each statement as a transaction of its own, in one round trip. */
export class AutoCommit implements Runner {
  constructor(
    private readonly connection: Connection,
    private readonly route: Route = {},
  ) {}

  async run(statement: Statement, deadline?: Deadline, take?: Take): Promise<DriverRecord[]> {
    deadline?.throwIfReached();
    const session = this.connection.session(this.route, statement.access, -1);
    const ended = this.connection.observe(statement, this.route);
    try {
      const records = await within(
        deadline,
        this.connection.whileOpen(receive(send(session, statement, deadline?.serverConfig), take)),
      );
      ended?.();
      return records;
    } catch (cause) {
      const error = statement.access === 'write' ? translateCommit(cause) : translate(cause);
      ended?.(error);
      throw error;
    } finally {
      release(session);
    }
  }

  async *stream(statement: Statement, deadline?: Deadline): AsyncGenerator<DriverRecord> {
    deadline?.throwIfReached();
    const session = this.connection.session(this.route, statement.access, STREAM_FETCH_SIZE);
    const ended = this.connection.observe(statement, this.route);
    // A consumer that has stopped asking must not keep the connection past the deadline.
    const unwatch = deadline?.watch(() => release(session));
    const wait = waitWithin(deadline);
    let error: unknown;
    try {
      yield* iterate(send(session, statement, deadline?.serverConfig), (next) =>
        wait(this.connection.whileOpen(next)),
      );
    } catch (cause) {
      error = translate(cause);
      deadline?.throwIfReached();
      throw error;
    } finally {
      unwatch?.();
      release(session);
      ended?.(error);
    }
  }
}
