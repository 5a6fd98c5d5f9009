import { AfterCommit, Filter, Index, Node, Property, type Session, Version } from 'optigraph';
import { useDatabase } from '../support/database';

/** The balance of each wallet whose `@AfterCommit` hook ran. */
export const announced: number[] = [];

@Node()
export class Wallet {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) balance = 0;

  @AfterCommit()
  announce() {
    announced.push(this.balance);
  }
}

@Node()
@Filter('tenant', ({ tenant }) => ({ tenant }))
export class Note {
  @Index({ primary: true }) id!: string;
  @Property() tenant?: string;
}

export const entities = [Wallet, Note];
export const receipts = { keepFor: 3600_000 };
export const KEY = { idempotencyKey: 'k' };

export async function deposit(session: Session) {
  const wallet = await session.loadOrFail(Wallet, 'a');
  return { balance: ++wallet.balance };
}

/** A graph with receipts, and for each test the empty wallet `a`. */
export function useWallet() {
  const db = useDatabase(entities, { receipts });
  beforeEach(async () => {
    announced.length = 0;
    await db.cypher("CREATE (:Wallet {name: 'a', version: 0, balance: 0})");
  });
  return Object.assign(db, {
    balance: () => db.value("MATCH (n:Wallet {name: 'a'}) RETURN n.balance"),
    keys: () => db.column('MATCH (r:OptigraphReceipt) RETURN r.key ORDER BY r.key'),
  });
}
