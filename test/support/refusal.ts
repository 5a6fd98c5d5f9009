import { inspect } from 'node:util';
import { type Class, connect, ConnectionError } from 'optigraph';
import { failure } from './database';

/** A wrong password, which no message may show. */
export const PASSWORD = 'hunter2-hunter2';

/** The reason and message with which `connect` fails when it is given the wrong password and these options. */
export async function refusal(entities: Class[], options: object = {}) {
  const error = await failure(
    connect({ entities, auth: { username: 'neo4j', password: PASSWORD }, ...options }),
  );
  expect(error).toBeInstanceOf(ConnectionError);
  expect(inspect(error, { depth: 10 })).not.toContain(PASSWORD);
  return `${error.reason}: ${error.message}`;
}
