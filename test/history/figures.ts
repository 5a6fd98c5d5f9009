import { availableParallelism, cpus } from 'node:os';
import type { Anomaly } from './history';
import type { RunResult } from './run';
import type { Trouble } from './schedule';
import { groupBy } from './workloads/workload';

const number = (value: number) => value.toLocaleString('en-US');

/** A count, and what it is made of: `3 (2 a, 1 b)`. */
function tally<T>(items: readonly T[], nameOf: (item: T) => string) {
  const parts = [...groupBy(items, nameOf)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([name, group]) => `${number(group.length)} ${name}`);
  return items.length === 0 ? '0' : `${number(items.length)} (${parts.join(', ')})`;
}

function nameOf(fault: Trouble) {
  if (typeof fault === 'string') return `${fault}s`;
  return { late: 'late commits', refuse: 'injected answers' }[fault.action as string] ?? `${fault.action}s`;
}

/** A run's figures as a Markdown table. */
export function figuresOf(result: RunResult, seed: number): string {
  const { calls, faults, anomalies } = result;
  const ended = (outcome: string) => calls.filter((call) => call.outcome === outcome);
  const found = (...kinds: Anomaly['kind'][]) =>
    number(anomalies.filter(({ kind }) => kinds.includes(kind)).length);
  const byError = (call: { error?: string }) => `\`${call.error}\``;
  const rows = [
    ['Server', result.serverVersion],
    [
      'Machine',
      `${availableParallelism()} cores (${cpus()[0]?.model.trim()}), Node ${process.versions.node}`,
    ],
    ['Seed', String(seed)],
    ['Duration', `${Math.round(result.seconds)} s`],
    ['Calls', number(calls.length)],
    ['Acknowledged writes', tally(ended('acknowledged'), (call) => call.workload)],
    ['Declined calls', number(ended('declined').length)],
    ['Failed calls', tally(ended('failed'), byError)],
    ['Unknown calls', tally(ended('unknown'), byError)],
    ['Unknown calls that were stored', number(result.unknownStored)],
    ['Reruns inside `retry`', number(calls.reduce((sum, call) => sum + (call.reruns ?? 0), 0))],
    [
      'Keyed calls that were sent again',
      tally(
        calls.flatMap((call) => call.repeatedAfter ?? []),
        (error) => `after \`${error}\``,
      ),
    ],
    ['Keyed calls that all clients made at once', number(calls.filter((call) => call.broadcast).length)],
    ['Faults', tally(faults, nameOf)],
    ['Writes lost', found('lost')],
    ['Writes doubled', found('doubled')],
    ['Failed or declined calls that were stored', found('ghost')],
    ['Broken invariants', found('invariant')],
    ['Unexplained errors', found('error')],
    ['Hung calls and leaks', found('hung', 'leak')],
  ];
  return ['| Figure | Value |', '| --- | --- |', ...rows.map((row) => `| ${row.join(' | ')} |`)].join('\n');
}
