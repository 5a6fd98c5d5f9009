// Looks for one fault for each rule. `against-commit.mjs` runs this with the core of another commit.
import { startNeo4j } from '@optigraph/testing';
import type { Fault, Rule } from './fault';
import { Oracle, type Search } from './oracle';

/** The features that each rule is about. With all of them, an old core's other faults end most scenarios first. */
const SOUGHT: [Rule, Pick<Search, 'features' | 'idleHooks'>][] = [
  [3, { features: ['links', 'lifecycle'], idleHooks: true }],
  [6, { features: [], idleHooks: true }],
  [1, { features: ['direct', 'rivals'], idleHooks: true }],
  [2, { features: [] }],
  [4, { features: ['joining', 'lifecycle'] }],
  [5, { features: ['failures', 'rivals'] }],
  [7, { features: ['hiding', 'direct'], idleHooks: true }],
];

async function findEach(oracle: Oracle, seed: number, runs: number): Promise<void> {
  // A call that never ends is not sought here, so it gets less time.
  Object.assign(oracle, { stallSeconds: 6, shrinkSeconds: 8 });
  for (const [rule, scope] of SOUGHT) {
    // The fault of rule 6 shows in every kind of save, and would be blamed on whichever rule that tests.
    const accepts = (fault: Fault) =>
      fault.rule === rule && (rule === 6 || !fault.message.includes('c0.pin'));
    const finding = await oracle.search({ seed, runs, ...scope, accepts });
    console.log(`${finding?.report ?? `Rule ${rule}: no fault in ${runs} scenarios of seed ${seed}.`}\n`);
  }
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
