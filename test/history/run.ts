import { setTimeout as sleep } from 'node:timers/promises';
import type { TestServer } from '@optigraph/testing';
import { int } from 'neo4j-driver';
import { connect, type ConnectOptions } from 'optigraph';
import { BoltProxy } from '../faults/proxy';
import { check } from './check';
import { ClientProcess, PATIENCE_MS } from './client-process';
import type { ControlName } from './controls';
import type { Anomaly, Call, Operation } from './history';
import { Observer } from './observer';
import { Random, range } from './random';
import { untilAcknowledged } from './repeat';
import type { Trouble } from './schedule';
import { scriptOf } from './script';
import { entities, receipts, WORKLOADS } from './workloads';

export interface RunOptions {
  /** Its data is wiped, and it must have no schema but that of an earlier run. A server kill needs one on the JVM. */
  readonly server: Pick<TestServer, 'url' | 'auth' | 'clear' | 'restart'>;
  readonly seed: number;
  /** The run ends once this many writes are acknowledged and every fault has struck. */
  readonly writes: number;
  /** Injected one at a time, spread evenly over the writes. */
  readonly faults?: readonly Trouble[];
  readonly workloads?: readonly string[];
  readonly control?: ControlName;
  readonly processes?: number;
  /** Of every client. By default the first has `'reads'`, the second `'all'` and the third `'none'`, and so on. */
  readonly batching?: ConnectOptions['batching'];
  /** Calls at once in each process. */
  readonly workers?: number;
  /** For a control: checks after each round, and ends the run at the first anomaly. */
  readonly untilCaught?: boolean;
  readonly onProgress?: (acknowledged: number, faults: number) => void;
}

export interface RunResult {
  readonly calls: Call[];
  readonly faults: Trouble[];
  readonly anomalies: Anomaly[];
  readonly unknownStored: number;
  readonly seconds: number;
  readonly serverVersion: string;
}

export const BATCHINGS = ['reads', 'all', 'none'] as const;

/** Keeps clients from racing through their operations while the server is down. */
const PAUSE_MS = 200;
/** A run in which no write is acknowledged for this long is stuck. A restart of the server takes less. */
const STUCK_MS = 240_000;

/** Runs client processes against one server under faults, and checks what they leave behind. */
export async function runHistory(options: RunOptions): Promise<RunResult> {
  const { url, auth } = options.server;
  // Dropping the schema for each run would make the server plan every statement again.
  await options.server.clear();
  await (await connect({ url, auth, entities, receipts })).close();
  const run = new Run(options, await BoltProxy.start(url), new Observer({ url, auth }));
  try {
    return await run.run();
  } finally {
    await run.close();
  }
}

class Run {
  private readonly workloads: readonly string[];
  private readonly workers: number;
  private readonly random: Random;
  private readonly clients: ClientProcess[] = [];
  private readonly calls: Call[] = [];
  private readonly struck: Trouble[] = [];
  private readonly anomalies: Anomaly[] = [];
  private script: Operation[] = [];
  private planning: Promise<void> | undefined;
  private planned = 0;
  private rounds = 0;
  private acknowledged = 0;
  private lastProgress = Date.now();
  private over = false;

  constructor(
    private readonly options: RunOptions,
    private readonly proxy: BoltProxy,
    private readonly observer: Observer,
  ) {
    this.workloads = options.workloads ?? Object.keys(WORKLOADS);
    this.workers = options.workers ?? 3;
    this.random = new Random(options.seed);
  }

  async run(): Promise<RunResult> {
    const slots = range(this.options.processes ?? 3);
    await Promise.all(slots.map((slot) => this.startClient(slot)));
    const started = performance.now();
    await Promise.all([
      this.disturb().finally(() => (this.over = true)),
      ...slots.flatMap((slot) => range(this.workers).map(() => this.work(slot))),
    ]);
    const seconds = (performance.now() - started) / 1000;

    // Stalls run out by themselves. What they held back may still commit, so the graph is read last.
    await this.expectNone('transactions stayed open', () => this.observer.openTransactions());
    await Promise.all(this.clients.map((client) => client.finish()));
    await this.expectNone('connections stayed open', () => this.proxy.openConnections);
    await this.expectNone('transactions outlived their clients', () => this.observer.openTransactions());
    const verdicts = await this.verdicts();
    return {
      calls: this.calls,
      faults: this.struck,
      anomalies: [...this.anomalies, ...verdicts.flatMap((verdict) => verdict.anomalies)],
      unknownStored: verdicts.reduce((sum, verdict) => sum + verdict.unknownStored, 0),
      seconds,
      serverVersion: await this.observer.serverVersion(),
    };
  }

  async close() {
    this.over = true;
    await Promise.all(this.clients.map((client) => client.kill()));
    await Promise.all([this.proxy.close(), this.observer.close()]);
  }

  private async startClient(slot: number) {
    const { server, control, batching = BATCHINGS[slot % BATCHINGS.length] } = this.options;
    // A call that has timed out keeps its connection until the stall ends, hence the spare ones.
    const settings = {
      url: this.proxy.url,
      auth: server.auth,
      control,
      batching,
      poolSize: this.workers + 2,
    };
    this.clients[slot] = new ClientProcess(settings, (anomaly) => {
      this.anomalies.push(anomaly);
      this.over = true;
    });
    await this.clients[slot].ready;
  }

  private async work(slot: number) {
    while (!this.over) {
      const client = this.clients[slot]!;
      await client.ready;
      if (this.script.length === 0) await (this.planning ??= this.planRound());
      else if (!client.isAlive) await sleep(10);
      else await this.call(slot, this.script.shift()!);
    }
  }

  private async call(slot: number, operation: Operation) {
    const index = this.calls.push({ ...operation, outcome: 'unknown' }) - 1;
    const ending = await (WORKLOADS[operation.workload]!.repeatable
      ? this.repeat(slot, operation)
      : this.clients[slot]!.perform(operation));
    this.calls[index] = { ...operation, ...ending };
    if (ending.outcome === 'acknowledged') {
      this.acknowledged++;
      this.lastProgress = Date.now();
    }
    if (ending.error === 'HUNG') this.over = true;
    if (ending.error === 'CONNECTION' || ending.error === 'COMMIT_UNKNOWN') await sleep(PAUSE_MS);
  }

  /** A control gets no broadcasts, so that only a fault can make it double a write. */
  private repeat(slot: number, operation: Operation) {
    const slots = operation.broadcast && !this.options.control ? [...this.clients.keys()] : [slot];
    return untilAcknowledged(
      operation,
      slots.map((one) => () => this.clients[one]!),
    );
  }

  private async planRound() {
    if (this.options.untilCaught && (await this.isCaught())) this.over = true;
    const round = this.rounds++;
    for (const name of this.workloads) {
      const { setup } = WORKLOADS[name]!;
      if (setup) await this.observer.rows(setup, { round: int(round) });
    }
    this.script = scriptOf(this.workloads, round, this.planned, this.random);
    this.planned += this.script.length;
    this.planning = undefined;
  }

  private async isCaught() {
    await this.until(() => this.calls.every((call) => call.outcome !== 'unknown' || call.error));
    return (await this.verdicts()).some((verdict) => verdict.anomalies.length > 0);
  }

  private async disturb() {
    const { faults = [], writes, server, onProgress } = this.options;
    for (const [i, fault] of faults.entries()) {
      await this.until(() => this.acknowledged >= ((i + 1) * writes) / (faults.length + 1));
      if (this.over) return;
      if (fault === 'server kill') {
        await server.restart({ kill: true });
      } else if (fault === 'client kill') {
        const slot = i % this.clients.length;
        await this.clients[slot]!.kill();
        await this.startClient(slot);
      } else {
        let struck = false;
        const end = Date.now() + STUCK_MS;
        void this.proxy.inject(fault).then(() => (struck = true));
        await this.until(() => struck || Date.now() > end);
        if (this.over) return;
        if (!struck) throw new Error(`No request came for the fault ${JSON.stringify(fault)}.`);
      }
      this.struck.push(fault);
      onProgress?.(this.acknowledged, this.struck.length);
    }
    // The clients must also get over the last fault.
    const goal = Math.max(writes, this.acknowledged + 20);
    await this.until(() => this.acknowledged >= goal);
  }

  private async until(holds: () => unknown) {
    while (!this.over && !holds()) {
      await sleep(20);
      if (Date.now() - this.lastProgress < STUCK_MS) continue;
      this.anomalies.push({ kind: 'hung', detail: 'writes were no longer acknowledged' });
      this.over = true;
    }
  }

  private async expectNone(problem: string, count: () => number | Promise<number>) {
    for (const end = Date.now() + PATIENCE_MS / 3; ; await sleep(50)) {
      const left = await count();
      if (left === 0) return;
      if (Date.now() > end) return void this.anomalies.push({ kind: 'leak', detail: `${left} ${problem}` });
    }
  }

  private verdicts() {
    return Promise.all(
      this.workloads.map(async (name) => {
        const workload = WORKLOADS[name]!;
        const calls = this.calls.filter((call) => call.workload === name);
        return check(workload, calls, await this.observer.rows(workload.read));
      }),
    );
  }
}
