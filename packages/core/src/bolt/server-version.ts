import { ConnectionError, messageOf } from '../errors/errors';

/** The first release with all of the Cypher that Optigraph writes: dynamic labels and property names came last. */
const OLDEST = { major: 5, minor: 24 };
/** The driver's complaints about servers that are older still, each of which advises a release that is too old. */
const DRIVER_ADVICE = /^Driver is connected to (a|the) database that does not support/;

/** Refuses a server by the name that it gives itself. Aura, and any name without a release in it, passes. */
export function assertRecentServer(agent: string | undefined): void {
  const [, major, minor] = /^Neo4j\/(\d+)\.(\d+)\.\d+/.exec(agent ?? '') ?? [];
  if (Number(major) < OLDEST.major || (Number(major) === OLDEST.major && Number(minor) < OLDEST.minor))
    throw tooOld(`Neo4j ${major}.${minor}`);
}

/** Our error for a server that even the driver finds too old; any other failure is left as it is. */
export function explainOldServer(cause: unknown): unknown {
  return DRIVER_ADVICE.test(messageOf(cause)) ? tooOld('older') : cause;
}

function tooOld(found: string): ConnectionError {
  return new ConnectionError(
    `Optigraph needs Neo4j ${OLDEST.major}.${OLDEST.minor} or later, but the server is ${found}.`,
    'configuration',
  );
}
