// Keeps a throw-away server running until Ctrl-C, so that repeated test runs need not start their own.
import { startNeo4j } from '@optigraph/testing';

delete process.env.OPTIGRAPH_TEST_URL;
const { url } = await startNeo4j();
console.log(`export OPTIGRAPH_TEST_URL=${url}`);
console.error(`Neo4j is running. Stop it with Ctrl-C or \`kill ${process.pid}\`.`);
setInterval(() => {}, 2 ** 30);
