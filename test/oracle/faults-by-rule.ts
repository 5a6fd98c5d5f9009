// Looks for one fault for each rule. `against-commit.mjs` runs this with the core of another commit.
import { startNeo4j } from '@optigraph/testing';
import type { Rule } from './fault';
import { Oracle } from './oracle';

const SOUGHT: Rule[] = [1, 2, 3, 4, 5, 6, 7];

async function main(seed: number, runs: number): Promise<void> {
  const server = await startNeo4j();
  try {
    await server.clear({ schema: true });
    const oracle = await Oracle.open(server);
    try {
      for (const rule of SOUGHT) {
        const finding = await oracle.search({ seed, runs, accepts: (fault) => fault.rule === rule });
        console.log(`${finding?.report ?? `Rule ${rule}: no fault in ${runs} scenarios of seed ${seed}.`}\n`);
      }
    } finally {
      await oracle.close();
    }
  } finally {
    await server.stop();
  }
}

main(Number(process.argv[2]), Number(process.argv[3])).catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
