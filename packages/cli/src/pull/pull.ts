import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import type { ConnectOptions } from 'optigraph';
import { messageOf } from 'optigraph/tooling';
import { findConfig, loadConfig } from '../config/load-config';
import { withDatabase } from '../database';
import { ConfigError } from '../failure';
import type { Host } from '../host';
import { counted, EXIT, type Outcome } from '../outcome';
import { infer } from './infer';
import { literal } from './names';
import { render } from './render';
import { Sampler } from './sample';

export interface PullOptions {
  readonly out: string;
  readonly force?: boolean;
  readonly sample: number;
  readonly all?: boolean;
}

const CONFIG = 'optigraph.config.ts';

/** `optigraph pull`. It only reads the graph. */
export async function pull(
  host: Host,
  config: string | undefined,
  { out, force, sample, all }: PullOptions,
): Promise<Outcome> {
  const file = resolve(host.cwd, out);
  if (!/\.[cm]?ts$/.test(file) || /optigraph\.config\.\w+$/.test(file))
    throw new ConfigError('--out must name a TypeScript file other than the config, such as src/model.ts.');
  if (!force && existsSync(file))
    throw new ConfigError(
      `${out} exists already. Pass --force to overwrite it, or name another file with --out.`,
    );
  const hasConfig = config !== undefined || findConfig(host) !== undefined;
  const options = hasConfig ? await settingsOf(host, config, file) : { entities: [] };

  const { drafts, sampler } = await withDatabase(options, host.env, async ({ runner }) => {
    const sampler = new Sampler(runner, all ? Infinity : sample, (line) => host.err(`${line}\n`));
    return {
      sampler,
      drafts: await infer(runner, sampler, (field) => options.naming?.property?.(field) ?? field),
    };
  });
  if (drafts.length === 0) {
    const lines = ['The database has no labelled nodes, so nothing was written.'];
    return {
      exitCode: EXIT.mismatch,
      lines,
      json: { file: null, config: null, classes: [], guesses: [], sampled: [], notes: lines },
    };
  }

  const { sampled } = sampler;
  const notes = [...new Set(sampler.notes)];
  if (sampled.length > 0) {
    notes.unshift(
      `Only a sample of ${sample.toLocaleString('en-US')} was read of each of ${sampled.map(literal).join(', ')}. --all reads everything.`,
    );
  }
  write(file, render(drafts, notes), force);
  if (!hasConfig) write(resolve(host.cwd, CONFIG), configText(relative(host.cwd, file)));
  const guesses = drafts
    .flatMap((draft) => [
      ...draft.comments.map((comment) => ({ class: draft.name, field: null, comment })),
      ...draft.fields.flatMap(({ name, comments }) =>
        comments.map((comment) => ({ class: draft.name, field: name, comment })),
      ),
    ])
    .filter(({ comment }) => comment.startsWith('Guess'));
  const classes = drafts.map(({ name }) => name);
  return {
    exitCode: EXIT.ok,
    json: { file, config: hasConfig ? null : resolve(host.cwd, CONFIG), classes, guesses, sampled, notes },
    lines: [
      ...notes,
      `Wrote ${out}${hasConfig ? '' : ` and ${CONFIG}`}, with ${classes.length} ${classes.length === 1 ? 'class' : 'classes'} and ${counted(guesses.length, 'comment')} marked "Guess".`,
      'Review the model, then run `optigraph backfill` and `optigraph check`.',
    ],
  };
}

/** A config may import the very file that is about to be written. */
async function settingsOf(host: Host, config: string | undefined, file: string): Promise<ConnectOptions> {
  try {
    return await loadConfig(host, config, { needsEntities: false });
  } catch (error) {
    if (config !== undefined || existsSync(file) || !/Cannot find module/.test(messageOf(error))) throw error;
    host.err(`warning: ${messageOf(error)} The NEO4J_* variables are used in its place.\n`);
    return { entities: [] };
  }
}

function write(file: string, text: string, force = false): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: force ? 'w' : 'wx' });
  } catch (cause) {
    throw new ConfigError(`Cannot write ${file}: ${messageOf(cause)}`, { cause });
  }
}

function configText(model: string): string {
  const path = `./${model.replaceAll(sep, '/').replace(/ts$/, 'js')}`;
  return `import type { ConnectOptions } from 'optigraph';
import { entities } from ${literal(path)};

export default { entities } satisfies ConnectOptions;
`;
}
