import type { Record as DriverRecord, Result } from 'neo4j-driver';
import { type Deadline, within } from './limits';

export interface Statement {
  readonly cypher: string;
  readonly params: Record<string, unknown>;
  /** A few words without values, such as `read Person`. Names the statement's span. */
  readonly summary: string;
  /** `'lock'` needs the leader but stores nothing, so it can always be repeated. */
  readonly access: 'read' | 'lock' | 'write';
}

/** Somewhere to run statements: a transaction, or a transaction of its own for each. Errors come translated. */
export interface Runner {
  run(statement: Statement, deadline?: Deadline): Promise<DriverRecord[]>;
  /** Pulls records as they are consumed. */
  stream(statement: Statement, deadline?: Deadline): AsyncGenerator<DriverRecord>;
}

/** Optigraph's own statements return one column, and in it a list: the cheapest thing to send. */
export async function runForRows(
  runner: Runner,
  statement: Statement,
  deadline?: Deadline,
): Promise<unknown[][]> {
  return (await runner.run(statement, deadline)).map(rowOf);
}

export function rowOf(record: DriverRecord): unknown[] {
  return record.get(0) as unknown[];
}

/** Iterates a result; an early exit tells the server to discard the rest. */
export async function* iterate(
  result: Result,
  wait: <T>(next: Promise<T>) => Promise<T>,
): AsyncGenerator<DriverRecord> {
  const records = result[Symbol.asyncIterator]();
  let idle = false;
  try {
    for (let next = await wait(records.next()); !next.done; next = await wait(records.next())) {
      idle = true;
      yield next.value;
      idle = false;
    }
  } finally {
    if (idle) await wait(Promise.resolve(records.return?.(undefined as never)));
  }
}

/** A `wait` for {@link iterate} that also refuses buffered records once the deadline has passed. */
export function waitWithin(deadline: Deadline | undefined): <T>(next: Promise<T>) => Promise<T> {
  return (next) => within(deadline, next).then((result) => (deadline?.throwIfReached(), result));
}
