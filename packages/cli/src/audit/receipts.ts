import {
  type FoundDefinition,
  matchDuplicates,
  RECEIPT,
  RECEIPT_KEY,
  type Runner,
  serving,
  toNumber,
} from 'optigraph/tooling';
import { counted } from '../outcome';
import type { Findings, Problem } from './findings';
import { reading } from './statements';

const { label, required, optional } = RECEIPT;
const PROPERTIES = [...required, ...optional];

function problemOf(property: string): string {
  const type = property === 'expiresAt' ? 'ZONED DATETIME' : 'STRING';
  const absent = (required as readonly string[]).includes(property) ? "'missing-required'" : 'null';
  return `CASE WHEN e.${property} IS NULL THEN ${absent} WHEN NOT e.${property} IS :: ${type} THEN 'wrong-type' END`;
}

const SCAN = `MATCH (e:${label}) RETURN [elementId(e), [${PROPERTIES.map(problemOf).join(', ')}]] AS row`;
const DUPLICATES = `${matchDuplicates(RECEIPT_KEY)} RETURN holders`;

/** Audits the receipts of idempotency keys, and returns their number. No key or result is shown, since both are clients' secrets. */
export async function checkReceipts(
  runner: Runner,
  found: readonly FoundDefinition[],
  findings: Findings,
): Promise<number> {
  let count = 0;
  for await (const record of runner.stream(reading(SCAN))) {
    const [elementId, problems] = record.get(0) as [string, (Problem | null)[]];
    problems.forEach(
      (problem, i) => problem && findings.add(problem, label, PROPERTIES[i]!, () => ({ elementId })),
    );
    count++;
  }
  if (serving(RECEIPT_KEY, found)) return count;
  for await (const record of runner.stream(reading(DUPLICATES))) {
    const detail = `held by ${counted(toNumber(record.get(0) as number), 'node')}.`;
    findings.add('duplicate-key', label, 'key', () => ({ value: '(not shown)', detail }));
  }
  return count;
}
