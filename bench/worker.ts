// One contender in a process of its own, so that nobody pays for another's garbage or async hooks.
import { BoltProxy } from '../test/faults/proxy';
import type { Contender, ContenderName, Server } from './contender';
import { type Result, type WorkloadName, WORKLOADS } from './workloads';

export interface Request {
  readonly server: Server;
  readonly workload: WorkloadName;
  readonly round: number;
  /** Runs through a proxy, whose counts are exact only for a client in its own process. */
  readonly counted: boolean;
}

export interface Reply extends Result {
  readonly ms: number;
  readonly statements?: number;
  readonly roundTrips?: number;
}

// The driver takes a stack trace for every statement, which tsx would make slow.
process.setSourceMapsEnabled(false);

const name = process.argv[2] as ContenderName;
const path = name === 'neogma' || name === 'neode' ? `./rivals/${name}.cjs` : `./contenders/${name}.ts`;
let direct: Contender | undefined;

async function open(server: Server): Promise<Contender> {
  return ((await import(path)) as { open(server: Server): Promise<Contender> }).open(server);
}

async function time(contender: Contender, { workload, round }: Request): Promise<Reply> {
  const work = WORKLOADS[workload].prepare(contender, round);
  const started = performance.now();
  const result = await work();
  return { ...result, ms: performance.now() - started };
}

async function count(request: Request): Promise<Reply> {
  const proxy = await BoltProxy.start(request.server.url);
  const contender = await open({ ...request.server, url: proxy.url });
  const { statements, roundTrips } = proxy;
  const reply = await time(contender, request);
  const counts = { statements: proxy.statements - statements, roundTrips: proxy.roundTrips - roundTrips };
  await contender.close();
  await proxy.close();
  return { ...reply, ...counts };
}

process.on('message', async (request: Request) => {
  process.send!(
    await (request.counted ? count(request) : time((direct ??= await open(request.server)), request)),
  );
});
process.on('disconnect', () => process.exit());
