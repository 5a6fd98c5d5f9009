const { OPTIGRAPH_TEST_URL, OPTIGRAPH_TEST_USERNAME, OPTIGRAPH_TEST_PASSWORD } = process.env;
if (!OPTIGRAPH_TEST_URL) throw new Error('There is no test server: run this file with `npm test`.');

/** The server that the test files of one group share, one file at a time. Each file clears what it needs cleared. */
export const server = {
  url: OPTIGRAPH_TEST_URL,
  auth: { username: OPTIGRAPH_TEST_USERNAME || 'neo4j', password: OPTIGRAPH_TEST_PASSWORD ?? '' },
};
