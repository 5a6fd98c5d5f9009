import { statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { ConnectOptions } from 'optigraph';
import { messageOf } from 'optigraph/tooling';
import { ConfigError } from '../failure';
import type { Host } from '../host';

const NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `optigraph.config.${extension}`);

/** The options of `connect` that the named file, or else the one in the current folder, exports. */
export async function loadConfig(host: Host, given: string | undefined): Promise<ConnectOptions> {
  const isFile = (name: string): boolean => {
    try {
      return statSync(resolve(host.cwd, name)).isFile();
    } catch {
      return false;
    }
  };
  const name = (given === undefined ? NAMES : [given]).find(isFile);
  if (name === undefined) {
    throw new ConfigError(
      given === undefined
        ? `There is no optigraph.config.ts (or .js) in ${host.cwd}. Create one that default-exports the options of connect, or pass --config.`
        : `There is no config file at ${resolve(host.cwd, given)}.`,
    );
  }

  let options: unknown;
  try {
    // TypeScript that is compiled to CommonJS has its default export inside the one that Node gives it.
    options = await defaultOf(defaultOf(await host.importModule(resolve(host.cwd, name))));
  } catch (cause) {
    throw new ConfigError(`Cannot load ${name}: ${reasonOf(cause, host)}`, { cause });
  }
  if (!Array.isArray((options as Partial<ConnectOptions> | null | undefined)?.entities))
    throw new ConfigError(
      `${name} must default-export the options of connect, with an array of \`entities\`.`,
    );
  return options as ConnectOptions;
}

function defaultOf(exports: unknown): unknown {
  return (exports as { default?: unknown } | null | undefined)?.default ?? exports;
}

/** One line, without what may be a password: the source text that a syntax error quotes, or one that is known. */
function reasonOf(cause: unknown, { cwd, env }: Host): string {
  const message = messageOf(cause);
  const syntax = /^(.+):(\d+):(\d+): ERROR: (.*)/m.exec(message);
  const unquoted = (problem: string): string =>
    problem.replace(/ but found .*|(?<=^Unexpected(?: \w+)?) ["'].*/, '');
  if (syntax) {
    const [, file, line, column, problem] = syntax;
    return `syntax error at ${relative(cwd, file!)}:${line}:${Number(column) + 1}: ${unquoted(problem!)}`;
  }
  const [first = ''] = message.trim().split('\n');
  if (cause instanceof SyntaxError) {
    // Node starts the stack of its own syntax errors with their place.
    const [, file, line] = /^(\/.+|[A-Z]:\\.+):(\d+)\n/.exec(cause.stack ?? '') ?? [];
    return `syntax error${file ? ` at ${relative(cwd, file)}:${line}` : ''}: ${unquoted(first)}`;
  }
  const line = first.replace(/(?<=:\/\/)\S*@/g, '***@');
  return env.NEO4J_PASSWORD ? line.replaceAll(env.NEO4J_PASSWORD, '***') : line;
}
