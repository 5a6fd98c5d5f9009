import { setTimeout as sleep } from 'node:timers/promises';
import {
  type ConnectOptions,
  type Graph,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  type Session,
  Version,
} from 'optigraph';
import { useDatabase } from '../support/database';
import { server } from '../support/server';
import { BoltProxy } from './proxy';

@Node()
export class Receipt {
  @Id() id!: string;
  @Version() version!: number;
}

@Node()
export class Account {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) balance = 0;
  @Relationship('PAYS', () => [Account]) payees?: Account[];
  @Relationship('HOLDS', () => [Receipt]) receipts?: Receipt[];
}

/** The options of every graph that {@link useProxy} connects in this file. */
export const graphOptions: { batching?: 'all' } = {};

/** Work that flushes by itself, so that its transaction begins on the server and ends with a COMMIT. */
export function flushed<T>(work: (session: Session) => Promise<T>) {
  return async (session: Session) => {
    const result = await work(session);
    await session.flush();
    return result;
  };
}

/** Gives each test the accounts `a` and `b`, both empty, and a new graph that reaches them through a new proxy. */
export function useProxy() {
  const db = useDatabase([Account, Receipt]);
  const graphs: Graph[] = [];
  const net = {
    db,
    proxy: undefined as unknown as BoltProxy,
    graph: undefined as unknown as Graph,

    async connect(options: Partial<ConnectOptions> = {}) {
      graphs.push(await db.connect({ url: net.proxy.url, schema: 'none', ...graphOptions, ...options }));
      return graphs.at(-1)!;
    },

    /** Waits until the server has no transaction but this one, so that nothing can commit later. */
    async idle() {
      const others = "SHOW TRANSACTIONS YIELD database WHERE database <> 'system' RETURN count(*) - 1";
      await until(async () => (await db.value(others)) === 0);
    },

    /** The final balance and version of account `a`. */
    async stored() {
      await net.idle();
      return db.value("MATCH (n:Account {name: 'a'}) RETURN n {.balance, .version}");
    },
  };

  beforeEach(async () => {
    await db.cypher("UNWIND ['a', 'b'] AS name CREATE (:Account {name: name, version: 0, balance: 0})");
    net.proxy = await BoltProxy.start(server.url);
    net.graph = await net.connect();
  });

  afterEach(async () => {
    const unstruck = net.proxy.cutAll();
    await Promise.all(graphs.splice(0).map((graph) => graph.close()));
    await net.proxy.close();
    expect(unstruck).toBe(0);
  });

  return net;
}

export async function until(holds: () => boolean | Promise<boolean>) {
  const end = Date.now() + 60_000;
  while (!(await holds())) {
    if (Date.now() > end) throw new Error(`This never came true: ${holds}`);
    await sleep(10);
  }
}
