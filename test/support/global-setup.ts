// jest does not apply moduleNameMapper to this file, hence the relative import.
import { startNeo4j } from '../../packages/testing/src';

/** Starts the suite's server and names it in the environment, so that child processes share it too. */
export default async function globalSetup() {
  const server = await startNeo4j();
  const shared = {
    OPTIGRAPH_TEST_URL: server.url,
    OPTIGRAPH_TEST_USERNAME: server.auth.username,
    OPTIGRAPH_TEST_PASSWORD: server.auth.password,
    OPTIGRAPH_TEST_RUNTIME: '',
  };
  const before = Object.fromEntries(Object.keys(shared).map((name) => [name, process.env[name] ?? '']));
  Object.assign(process.env, shared);
  Object.assign(globalThis, {
    async stopTestServer() {
      // In watch mode the next run starts in this same process.
      Object.assign(process.env, before);
      await server.stop();
    },
  });
}
