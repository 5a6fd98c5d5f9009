import {
  CommitUnknownError,
  ConnectionError,
  DatabaseError,
  messageOf,
  OptigraphError,
  QueryError,
  TimeoutError,
  TransientError,
  UniqueViolationError,
  ValidationError,
} from '../errors/errors';

const LOST = /^(ServiceUnavailable|SessionExpired)$/;
/** A connection that breaks while it logs in comes as a `ProtocolError` with one of these messages. */
const LOST_AT_LOGIN = /^(Connection was closed by server|Failed to connect to server)/;
/** The driver reports a refused and a broken connection alike; only these messages prove that nothing was sent. */
const NEVER_SENT =
  /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|Could not perform discovery|Connection acquisition timed out|Failed to establish connection|Failed to obtain connection towards|No longer possible to write|Pool is closed/;
/** Answers to a commit that leave open whether it happened. */
const UNDECIDED =
  /^Neo\.(DatabaseError\.(Transaction|General)|TransientError\.(Cluster|Database|General\.DatabaseUnavailable|Transaction\.LeaseExpired))/;
/** The server calls these transient, but the same transaction would run out again. */
const OVERSIZED = /OutOfMemoryError|MemoryLimit|StackOverFlowError/;
const PASSING =
  /^Neo\.TransientError\.|\.(NotALeader|ForbiddenOnReadOnlyDatabase|EntityNotFound|LockClientStopped|Terminated|AuthorizationExpired)$/;

/** The server's status code behind an error, whether or not it has been translated. */
export function statusOf(error: unknown): string {
  const source = error instanceof OptigraphError ? error.cause : error;
  const code = (source as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : '';
}

/** Whether the work is known not to have committed, and may succeed if it is run again. */
export function isTransient(error: unknown): boolean {
  return (
    error instanceof TransientError || (error instanceof ConnectionError && error.reason === 'unreachable')
  );
}

/** Turns a driver error into ours. Goes by codes, since `instanceof` fails across copies of the driver. */
export function translate(cause: unknown): OptigraphError {
  if (cause instanceof OptigraphError) return cause;
  const status = statusOf(cause);
  const message = messageOf(cause);
  const lost = LOST.test(status) || (status === 'ProtocolError' && LOST_AT_LOGIN.test(message));
  if (lost || (!status.startsWith('Neo.') && NEVER_SENT.test(message))) {
    const detail = /Caused by: (.*)/.exec(message)?.[1] ?? message.split('. ')[0]!;
    return new ConnectionError(`The server cannot be reached: ${detail}`, 'unreachable', { cause });
  }
  if (/Security\.(Unauthorized|CredentialsExpired|AuthenticationRateLimit|TokenExpired)/.test(status)) {
    const problem = `Authentication failed (${status.split('.').at(-1)}): check the username and password.`;
    return new ConnectionError(problem, 'authentication', { cause });
  }
  if (status.endsWith('.DatabaseNotFound')) {
    return new ConnectionError(`The database does not exist: ${message}`, 'database', { cause });
  }
  if (status.endsWith('.ConstraintValidationFailed')) return uniqueViolation(message, cause);
  if (status.includes('.TransactionTimedOut'))
    return new TimeoutError('The server timed the transaction out.', { cause });
  if (OVERSIZED.test(status)) {
    return new DatabaseError('The transaction is too large for the server; write it in smaller parts.', {
      cause,
    });
  }
  if (PASSING.test(status)) {
    return new TransientError(
      `The server rolled the transaction back (${status}); graph.retry reruns such work.`,
      { cause },
    );
  }
  if (/too large to index/i.test(message)) return oversizedValue(message, cause);
  if (status.startsWith('Neo.ClientError.Statement.') || status.startsWith('Neo.ClientError.Procedure.')) {
    return new QueryError(message, { cause });
  }
  return new DatabaseError(message, { cause });
}

/** As {@link translate}, for a request that commits writes. */
export function translateCommit(cause: unknown): OptigraphError {
  // We stopped waiting, so there is no answer to go by. An abort's reason is the caller's, whatever it looks like.
  if (cause instanceof OptigraphError) return new CommitUnknownError({ cause });
  const status = statusOf(cause);
  const decided = status.startsWith('Neo.') ? !UNDECIDED.test(status) : NEVER_SENT.test(messageOf(cause));
  return decided ? translate(cause) : new CommitUnknownError({ cause });
}

/** The server's message quotes the value; ours takes only the names from it. */
function uniqueViolation(message: string, cause: unknown): UniqueViolationError {
  const label = /with (?:label|type) `(.+?)` and/.exec(message)?.[1];
  const properties = [...message.matchAll(/(?:propert(?:y|ies)|,) `([^`]+)` = /g)].map((match) => match[1]!);
  return new UniqueViolationError(label, properties, { cause });
}

function oversizedValue(message: string, cause: unknown): ValidationError {
  const index = /name='([^']+)'/.exec(message)?.[1];
  const where = index === undefined ? 'its index' : `the index ${index}`;
  return new ValidationError(`A value is too large for ${where}: indexed values hold about 8 kB at most.`, {
    cause,
  });
}
