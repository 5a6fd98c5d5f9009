// The Optigraph contender and its model, with the baseline's build standing in for `optigraph`.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { BASELINE_MAIN } from '../baseline';
import type { Contender, Server } from '../contender';

const load = createRequire(__filename);
const current = load.resolve('optigraph');
load(BASELINE_MAIN);
load.cache[current] = load.cache[load.resolve(BASELINE_MAIN)];

export async function open(server: Server): Promise<Contender> {
  const contender = await (load('./optigraph') as { open: typeof open }).open(server);
  const stray = Object.keys(load.cache).find((path) => path !== current && path.startsWith(dirname(current)));
  if (stray) throw new Error(`The baseline has loaded ${stray}, which belongs to the current build.`);
  return contender;
}
