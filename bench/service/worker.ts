// One contender in a process of its own, with a driver for each way to the server.
import type { Contender, Server } from '../contender';
import { type Outcome, type Player, SERVICE_WORKLOADS, type ServiceWorkloadName } from './workloads';

export interface Request {
  readonly server: Server;
  readonly workload: ServiceWorkloadName;
  readonly round: number;
}

export interface Run extends Outcome {
  readonly ms: number;
}

const MODULES: Record<Player, [path: string, options?: object]> = {
  optigraph: ['../contenders/optigraph.ts'],
  all: ['../contenders/optigraph.ts', { batching: 'all' }],
  tuned: ['../contenders/tuned.ts'],
  batched: ['../contenders/tuned.ts', { batched: true }],
  everyday: ['../contenders/everyday.ts'],
  neogma: ['../rivals/neogma.cjs'],
};

// The driver takes a stack trace for every statement, which tsx would make slow.
process.setSourceMapsEnabled(false);

const [path, options] = MODULES[process.argv[2] as Player];
const contenders = new Map<string, Contender>();

async function contenderFor(server: Server): Promise<Contender> {
  if (!contenders.has(server.url)) {
    const module = (await import(path)) as { open(server: Server, options?: object): Promise<Contender> };
    contenders.set(server.url, await module.open(server, options));
  }
  return contenders.get(server.url)!;
}

process.on('message', async ({ server, workload, round }: Request) => {
  const work = SERVICE_WORKLOADS[workload].prepare(await contenderFor(server), round);
  const started = performance.now();
  const outcome = await work();
  process.send!({ ...outcome, ms: performance.now() - started } satisfies Run);
});
process.on('disconnect', () => process.exit());
