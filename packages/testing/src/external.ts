import { ping } from './database';
import { messageOf, TestServerError } from './error';
import { env, type ResolvedOptions } from './options';
import { type Backend, credentials } from './server';

/** Checks that the server named by `OPTIGRAPH_TEST_URL` answers. It is not ours to stop. */
export async function useExternal(url: string, options: ResolvedOptions): Promise<Backend> {
  if (url.includes('@')) {
    throw new TestServerError(
      'INVALID_OPTION',
      'OPTIGRAPH_TEST_URL must not hold credentials: set OPTIGRAPH_TEST_USERNAME and OPTIGRAPH_TEST_PASSWORD.',
    );
  }
  const auth = credentials(
    env('OPTIGRAPH_TEST_PASSWORD') ?? options.password,
    env('OPTIGRAPH_TEST_USERNAME'),
  );
  try {
    await ping({ url, auth });
  } catch (cause) {
    throw new TestServerError(
      'UNREACHABLE',
      `Cannot use the server at OPTIGRAPH_TEST_URL (${url}). Check that it runs and that ` +
        `OPTIGRAPH_TEST_USERNAME and OPTIGRAPH_TEST_PASSWORD fit, or unset the URL.\n${messageOf(cause)}`,
      { cause },
    );
  }
  return { url, auth, runtime: 'external', stop: () => Promise.resolve() };
}
