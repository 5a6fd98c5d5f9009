// Runs scenarios against a server, and shrinks the first one that shows a fault.
import fc from 'fast-check';
import neo4j, { type Driver } from 'neo4j-driver';
import { connect, type Graph } from 'optigraph';
import { unexpected } from './checks/errors';
import { runEpisode } from './episodes';
import { type Fault, RULES } from './fault';
import { CLASSES, hooks } from './model';
import { type Scenario, scenario } from './scenario';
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

/** Long enough for a busy machine: it only turns a wait without end into a fault. */
const TIMEOUT = 30_000;
const SHRINK_SECONDS = 60;

export class Oracle {
  /** How often each step and each outcome happened. */
  readonly counts: Record<string, number> = {};
  private graph!: Graph;
  private world: World | undefined;

  private constructor(private readonly driver: Driver) {}

  static async open({ url, auth }: Server): Promise<Oracle> {
    const token = neo4j.auth.basic(auth.username, auth.password);
    const oracle = new Oracle(neo4j.driver(url, token, { disableLosslessIntegers: true }));
    const onStatement = () => {
      const then = oracle.world?.afterStatement;
      if (then) oracle.world!.afterStatement = undefined;
      then?.();
    };
    await new Store(oracle.driver).reset();
    oracle.graph = await connect({
      url,
      auth,
      entities: Object.values(CLASSES),
      timeout: TIMEOUT,
      onStatement,
    });
    return oracle;
  }

  async close(): Promise<void> {
    await this.graph.close();
    await this.driver.close();
  }

  async search({
    seed,
    runs,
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
      const outcome = await this.run(one);
      if (!outcome || !accepts(outcome.fault) || (found && outcome.fault.rule !== found.fault.rule)) return;
      if (!found) deadline = Date.now() + SHRINK_SECONDS * 1000;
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
  }: Scenario): Promise<{ fault: Fault; trace: string[] } | undefined> {
    const count = (event: string) => void (this.counts[event] = (this.counts[event] ?? 0) + 1);
    const world = (this.world = new World(this.graph, new Store(this.driver), hides, count));
    hooks.run = hooksOf(world, habits);
    world.log(`filters ${hides ? 'on' : 'off'}; hooks: ${habits.join(', ') || 'idle'}`);
    count('scenarios');
    await world.store.reset();
    await world.look();
    try {
      for (const episode of episodes) await runEpisode(world, episode);
      return undefined;
    } catch (error) {
      return { fault: unexpected(error), trace: world.trace };
    }
  }
}
