import { setTimeout as sleep } from 'node:timers/promises';
import neo4j, { type Driver } from 'neo4j-driver';
import type { ClientSettings } from './client-process';

const RESTART_MS = 240_000;

/** The checker's own way to the server: past the proxy, and without Optigraph. */
export class Observer {
  private readonly driver: Driver;

  constructor({ url, auth }: Pick<ClientSettings, 'url' | 'auth'>) {
    const token = neo4j.auth.basic(auth.username, auth.password);
    this.driver = neo4j.driver(url, token, { disableLosslessIntegers: true, telemetryDisabled: true });
  }

  /** Runs a statement that is safe to repeat, and outlasts a restart of the server. */
  async rows(text: string, params: object = {}): Promise<Record<string, any>[]> {
    for (const end = Date.now() + RESTART_MS; ; await sleep(250)) {
      const session = this.driver.session({ fetchSize: -1 });
      try {
        return (await session.run(text, params)).records.map((record) => record.toObject());
      } catch (error) {
        if (!(error as { retriable?: boolean }).retriable || Date.now() > end) throw error;
      } finally {
        await session.close();
      }
    }
  }

  /** The transactions that are open, apart from the one that asks. */
  async openTransactions(): Promise<number> {
    const [row] = await this.rows(
      "SHOW TRANSACTIONS YIELD database WHERE database <> 'system' RETURN count(*) - 1 AS others",
    );
    return row!.others;
  }

  async serverVersion(): Promise<string> {
    return (await this.driver.getServerInfo()).agent ?? '';
  }

  close(): Promise<void> {
    return this.driver.close();
  }
}
