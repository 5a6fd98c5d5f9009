import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/**
 * Imports a file as `tsx` would run it, with the tsconfig.json nearest to it, which sets the decorator dialect.
 * The hooks stay in Node's own module system, so the file gets the same `optigraph` as this command.
 */
export async function importModule(file: string): Promise<unknown> {
  const tsconfig = process.env.TSX_TSCONFIG_PATH || nearestTsconfig(dirname(file));
  // The CommonJS hook takes no option for it.
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  (await import('tsx/cjs/api')).register();
  (await import('tsx/esm/api')).register({ tsconfig });
  return import(pathToFileURL(file).href);
}

function nearestTsconfig(folder: string): string | undefined {
  const file = join(folder, 'tsconfig.json');
  if (existsSync(file)) return file;
  return dirname(folder) === folder ? undefined : nearestTsconfig(dirname(folder));
}
