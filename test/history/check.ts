import type { Anomaly, Call } from './history';
import { groupBy, type Workload } from './workloads/workload';

/** The errors that contention and faults account for. */
export const EXPLAINED = ['CONFLICT', 'TRANSIENT', 'CONNECTION', 'TIMEOUT', 'COMMIT_UNKNOWN', 'KILLED'];

export interface Verdict {
  readonly anomalies: Anomaly[];
  /** How many of the unknown calls turned out to be stored. */
  readonly unknownStored: number;
}

/** Holds one workload's calls against the rows of the final graph, write by write. */
export function check(workload: Workload, calls: Call[], rows: unknown[]): Verdict {
  const { stored, broken } = workload.audit(rows, calls);
  const traces = groupBy(stored, (id) => id);
  const anomalies: Anomaly[] = [];
  let unknownStored = 0;
  for (const call of calls) {
    const times = traces.get(call.id)?.length ?? 0;
    traces.delete(call.id);
    const kind = verdictOn(call, times);
    if (kind) anomalies.push({ kind, detail: `stored ${times} times: ${JSON.stringify(call)}` });
    if (call.outcome === 'unknown' && times > 0) unknownStored++;
  }
  for (const id of traces.keys())
    anomalies.push({ kind: 'ghost', detail: `no call has the stored id ${id}` });
  for (const detail of broken) anomalies.push({ kind: 'invariant', detail });
  return { anomalies, unknownStored };
}

function verdictOn({ outcome, error }: Call, times: number): Anomaly['kind'] | undefined {
  if (times > 1) return 'doubled';
  if (times === 0 && outcome === 'acknowledged') return 'lost';
  if (times === 1 && (outcome === 'failed' || outcome === 'declined')) return 'ghost';
  if (error === 'HUNG') return 'hung';
  return error === undefined || EXPLAINED.includes(error) ? undefined : 'error';
}
