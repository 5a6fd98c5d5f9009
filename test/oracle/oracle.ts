// Runs scenarios against a server, and shrinks the first one that shows a fault.
import fc from 'fast-check';
import neo4j, { type Driver } from 'neo4j-driver';
import { connect, type Graph } from 'optigraph';
import { unexpected } from './checks/errors';
import { runEpisode } from './episodes';
import { Fault, RULES } from './fault';
import { CLASSES, hooks } from './model';
import { narrowed, type Scenario, scenario } from './scenario';
import { hooksOf } from './steps/hooks';
import { Store } from './store';
import { World } from './world';

export interface Server {
  url: string;
  auth: { username: string; password: string };
}

export interface Search {
  seed: number;
  runs: number;
  /** Leaves out keys and the steps of all other features, apart from the basics. */
  features?: string[];
  /** Hooks do nothing. */
  idleHooks?: boolean;
  /** Ends the search early, without a failure. */
  seconds?: number;
  /** Faults that it does not accept only end their scenario. */
  accepts?(fault: Fault): boolean;
}

export interface Finding {
  fault: Fault;

  /** The fault, the seed and the shrunk steps. */
  report: string;
}

function driverFor({ url, auth }: Server, config = {}): Driver {
  return neo4j.driver(url, neo4j.auth.basic(auth.username, auth.password), config);
}

export class Oracle {
  /** How often each step and each outcome happened. */
  readonly counts: Record<string, number> = {};
  /** A scenario that sends nothing for this long is waiting for itself. */
  stallSeconds = 30;
  shrinkSeconds = 30;
  private readonly storeDriver: Driver;
  private graphDriver!: Driver;
  private graph!: Graph;
  private onStatement: (() => void) | undefined;

  private constructor(
    private readonly server: Server,
    private readonly batching: 'all' | undefined,
  ) {
    this.storeDriver = driverFor(server, { disableLosslessIntegers: true });
  }

  static async open(server: Server, batching?: 'all'): Promise<Oracle> {
    const oracle = new Oracle(server, batching);
    await oracle.connect();
    return oracle;
  }

  async close(): Promise<void> {
    await Promise.all([this.graphDriver.close(), this.storeDriver.close()]);
  }

  async search({
    seed,
    runs,
    features,
    idleHooks,
    seconds = Infinity,
    accepts = () => true,
  }: Search): Promise<Finding | undefined> {
    let deadline = Date.now() + seconds * 1000;
    let found: { fault: Fault; trace: string[]; run: number } | undefined;
    let run = 0;
    const property = fc.asyncProperty(scenario, async (one) => {
      // Past the deadline, a failed precondition ends the search, and passing ends the shrinking.
      if (Date.now() > deadline) return fc.pre(found !== undefined);
      if (!found) run++;
      const chosen = features ? narrowed({ ...one, keyed: false }, features) : one;
      const outcome = await this.run(idleHooks ? { ...chosen, hooks: [] } : chosen);
      if (!outcome || !accepts(outcome.fault) || (found && outcome.fault.rule !== found.fault.rule)) return;
      if (!found) deadline = Date.now() + this.shrinkSeconds * 1000;
      found = { ...outcome, run };
      throw outcome.fault;
    });
    await fc.check(property, { seed, numRuns: runs, maxSkipsPerRun: 0, unbiased: true });
    if (!found) return undefined;
    const { fault, trace } = found;
    const rule = fault.rule ? `Rule ${fault.rule} (${RULES[fault.rule]}): ` : '';
    const lines = [`${rule}${fault.message}`, `Seed ${seed}, scenario ${found.run}, shrunk to:`, ...trace];
    return { fault, report: lines.join('\n') };
  }

  async run({
    hides,
    hooks: habits,
    episodes,
    keyed,
  }: Scenario): Promise<{ fault: Fault; trace: string[] } | undefined> {
    const count = (event: string) => void (this.counts[event] = (this.counts[event] ?? 0) + 1);
    const world = new World(this.graph, new Store(this.storeDriver), hides, count);
    hooks.run = hooksOf(world, habits);
    world.log(`filters ${hides ? 'on' : 'off'}; hooks: ${habits.join(', ') || 'idle'}`);
    count('scenarios');
    await world.store.reset();
    await world.look();

    const stall = new Fault(8, 'A call never ended.');
    let timer!: NodeJS.Timeout;
    const stalled = new Promise((_, reject) => (timer = setTimeout(reject, this.stallSeconds * 1000, stall)));
    this.onStatement = () => {
      timer.refresh();
      if (world.runningHooks > 0) return;
      const then = world.afterStatement;
      world.afterStatement = undefined;
      then?.();
    };
    try {
      for (const episode of episodes) await Promise.race([runEpisode(world, episode, keyed), stalled]);
      return undefined;
    } catch (error) {
      const outcome = { fault: unexpected(error), trace: [...world.trace] };
      // Closing the connections frees the locks of the call that waits.
      if (error === stall) await this.graphDriver.close().then(() => this.connect());
      return outcome;
    } finally {
      clearTimeout(timer);
      this.onStatement = undefined;
    }
  }

  private async connect(): Promise<void> {
    const driver = (this.graphDriver = driverFor(this.server));
    this.graph = await connect({
      ...(this.batching && { batching: this.batching }),
      driver,
      entities: Object.values(CLASSES),
      receipts: { keepFor: 3600_000 },
      onStatement: () => this.onStatement?.(),
    });
  }
}
