import { Index, Node, Property, type Session, Version } from 'optigraph';
import type { Operation } from '../history';
import { range } from '../random';
import type { Workload } from './workload';

const LEDGERS = 4;

@Node()
class Ledger {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  /** The ids of the payments, in the order of their commits. */
  @Property() entries!: number[];
}

export interface Payment {
  readonly ledger: number;
  readonly way: 'retry' | 'transaction';
  /** Whether every client is sent it at the same moment. */
  readonly broadcast: boolean;
}

type Row = { key: number; version: number; entries: number[] };

/** Enters the payment, and returns its place in the ledger. */
export async function pay(session: Session, { id, ledger, way }: Operation & Payment) {
  const loaded = await session.loadOrFail(Ledger, ledger, { lock: way === 'transaction' });
  // A load that overlaps a commit can miss a list that has just grown. The guard must then refuse this edit.
  return { outcome: 'acknowledged', saw: (loaded.entries ??= []).push(id) - 1 } as const;
}

export const keyed: Workload<Payment, Row> = {
  entities: [Ledger],
  repeatable: true,
  setup: `
    UNWIND range(0, ${LEDGERS - 1}) AS i
    MERGE (n:Ledger {key: $round * ${LEDGERS} + i})
    ON CREATE SET n.version = 0, n.entries = []`,

  plan: (round, random) =>
    range(48).map(() => ({
      ledger: round * LEDGERS + random.below(LEDGERS),
      way: random.pick(['retry', 'retry', 'transaction']),
      broadcast: random.below(6) === 0,
    })),

  perform(graph, payment, { limits, retry }) {
    const key = { idempotencyKey: `payment ${payment.id}`, fingerprint: String(payment.ledger) };
    const work = (session: Session) => pay(session, payment);
    return payment.way === 'retry'
      ? graph.retry(work, { ...retry, ...key })
      : graph.transaction(work, { ...limits, ...key });
  },

  read: 'MATCH (n:Ledger) RETURN n.key AS key, n.version AS version, n.entries AS entries',

  audit(rows, calls) {
    const entriesOf = new Map(rows.map(({ key, entries }) => [key, entries]));
    const broken = rows
      .filter(({ version, entries }) => version !== entries.length)
      .map(
        ({ key, version, entries }) => `ledger ${key} has version ${version} after ${entries.length} writes`,
      );
    for (const { id, ledger, outcome, answers = [] } of calls) {
      if (outcome === 'unknown') broken.push(`call ${id} stayed unknown`);
      const wrong = answers.find((place) => entriesOf.get(ledger)?.[place] !== id);
      if (wrong !== undefined) broken.push(`call ${id} was told of place ${wrong}, which is not its own`);
    }
    return { stored: rows.flatMap(({ entries }) => entries), broken };
  },
};
