// Looks for one fault for each rule. `against-commit.mjs` runs this with the core of another commit.
import { startNeo4j } from '@optigraph/testing';
import type { Rule } from './fault';
import { Oracle } from './oracle';

async function findEach(oracle: Oracle, seed: number, runs: number): Promise<void> {
  const sought = new Set<Rule | undefined>([1, 2, 3, 4, 5, 6, 7]);
  // A call that never ends is not sought here, so it gets less time.
  Object.assign(oracle, { stallSeconds: 6, shrinkSeconds: 12 });
  for (let skip = 0; sought.size > 0;) {
    const finding = await oracle.search({ seed, runs, skip, accepts: ({ rule }) => sought.has(rule) });
    if (!finding) break;
    console.log(`${finding.report}\n`);
    sought.delete(finding.fault.rule);
    skip = finding.run;
  }
  for (const rule of sought) console.log(`Rule ${rule}: no fault in ${runs} scenarios of seed ${seed}.`);
}

async function main(seed: number, runs: number): Promise<void> {
  const server = await startNeo4j();
  try {
    await server.clear({ schema: true });
    const oracle = await Oracle.open(server);
    try {
      await findEach(oracle, seed, runs);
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
