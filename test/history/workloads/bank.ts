import { Index, Node, Property, type Session, Version } from 'optigraph';
import { range } from '../random';
import { DECLINED, groupBy, type Workload } from './workload';

const ACCOUNTS = 5;
const OPENING = 100;

@Node()
class Account {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  @Property() balance!: number;
  /** The ids of the transfers that moved the balance. */
  @Property() entries!: number[];
}

export interface Transfer {
  readonly from: number;
  readonly to: number;
  readonly amount: number;
  readonly way: 'retry' | 'flush' | 'lock';
}

type Row = { key: number; version: number; balance: number; entries: number[] };

export const bank: Workload<Transfer, Row> = {
  entities: [Account],
  setup: `
    UNWIND range(0, ${ACCOUNTS - 1}) AS i
    MERGE (n:Account {key: $round * ${ACCOUNTS} + i})
    ON CREATE SET n.version = 0, n.balance = ${OPENING}, n.entries = []`,

  plan: (round, random) =>
    range(48).map(() => {
      const [from, to] = random.shuffled(range(ACCOUNTS)).map((i) => round * ACCOUNTS + i);
      return {
        from: from!,
        to: to!,
        amount: 1 + random.below(40),
        way: random.pick(['retry', 'retry', 'flush', 'lock']),
      };
    }),

  async perform(graph, { id, from, to, amount, way }, { limits, retry }) {
    // The locks are taken in no order on purpose, for the deadlocks.
    const options = way === 'flush' ? limits : { lock: way === 'lock' };
    const transfer = async (session: Session) => {
      const source = await session.loadOrFail(Account, from, options);
      const target = await session.loadOrFail(Account, to, options);
      if (source.balance < amount) return DECLINED;
      source.balance -= amount;
      target.balance += amount;
      // A load that overlaps a commit can miss a list that has just grown. The guard must then refuse this edit.
      for (const account of [source, target]) (account.entries ??= []).push(id);
      if (way === 'flush') await session.flush(limits);
    };
    return way === 'flush' ? transfer(graph.session()) : graph.retry(transfer, retry);
  },

  read: 'MATCH (n:Account) RETURN n.key AS key, n.version AS version, n.balance AS balance, n.entries AS entries',

  audit(rows, calls) {
    const broken: string[] = [];
    const transfers = new Map(calls.map((call) => [call.id, call]));
    const entries = rows.flatMap(({ key, version, balance, entries }) => {
      let due = OPENING;
      const sides = entries.map((id) => {
        const debit = transfers.get(id)?.from === key;
        due += (debit ? -1 : 1) * (transfers.get(id)?.amount ?? 0);
        if (due < 0) broken.push(`account ${key} was overdrawn by call ${id}`);
        return { id, debit };
      });
      if (balance !== due) broken.push(`account ${key} holds ${balance}, but its entries make ${due}`);
      if (version !== entries.length)
        broken.push(`account ${key} has version ${version} after ${entries.length} writes`);
      return sides;
    });
    const stored = [...groupBy(entries, ({ id }) => id)].flatMap(([id, sides]) => {
      const debits = sides.filter(({ debit }) => debit).length;
      const credits = sides.length - debits;
      if (debits !== credits) broken.push(`call ${id} has ${debits} debits and ${credits} credits`);
      return range(Math.max(debits, credits)).map(() => id);
    });
    return { stored, broken };
  },
};
