import { ConnectionError } from '../errors/errors';
import type { AuthToken } from 'neo4j-driver';

interface Settings {
  readonly url?: string | undefined;
  readonly auth?: { readonly username: string; readonly password: string } | AuthToken | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly database?: string | undefined;
  readonly driver?: unknown;
}

type Environment = Readonly<Record<string, string | undefined>>;

/** The `NEO4J_*` variables, without the spaces and the carriage return that a file from Windows leaves. */
export function environmentSettings(
  env: Environment,
): Record<'url' | 'username' | 'password' | 'database', string | undefined> {
  const read = (name: string): string | undefined => env[name]?.trim() || undefined;
  return {
    url: read('NEO4J_URI'),
    username: read('NEO4J_USERNAME') ?? read('NEO4J_USER'),
    password: withoutLineEnd(env.NEO4J_PASSWORD) || undefined,
    database: read('NEO4J_DATABASE'),
  };
}

/** The options with their credentials in `auth`, and with the environment's values where they name no server. */
export function resolveSettings<Given extends Settings>(given: Given): Given {
  if (given.driver !== undefined) return given;
  const env = environmentSettings(given.url === undefined ? process.env : {});
  const url = given.url === undefined ? env.url : trimmed(given.url);
  if (url === undefined)
    throw new ConnectionError(
      'No server is named: pass `url` or `driver`, or set NEO4J_URI.',
      'configuration',
    );
  const password = given.password ?? env.password;
  const auth =
    given.auth ??
    (password === undefined ? undefined : { username: given.username || env.username || 'neo4j', password });
  return {
    ...given,
    url,
    auth:
      auth && 'username' in auth
        ? { username: trimmed(auth.username), password: withoutLineEnd(auth.password) }
        : auth,
    database: trimmed(given.database) ?? env.database,
  };
}

/** Other tools read a URL's path as the database, but the driver drops it. */
export function urlWarning(url: string): string | undefined {
  if (new URL(url).pathname.length <= 1) return undefined;
  return 'Optigraph ignores the path of the URL; name the database with `database` or NEO4J_DATABASE.';
}

function trimmed<T>(value: T): T {
  return typeof value === 'string' ? (value.trim() as T) : value;
}

/** Spaces may belong to a password. */
function withoutLineEnd<T>(value: T): T {
  return typeof value === 'string' ? (value.replace(/[\r\n]+$/, '') as T) : value;
}
