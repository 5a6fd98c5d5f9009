import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '@optigraph/cli';
import { transformSync } from '@swc/core';
import * as core from 'optigraph';
import { SERVER_ENV } from './command';

/** An empty folder in which the command runs in this process. Its config stands for the model that `pull` wrote. */
export function emptyFolder() {
  const cwd = mkdtempSync(join(tmpdir(), 'optigraph-pull-'));
  const folder = {
    read: (name = 'model.ts') => readFileSync(join(cwd, name), 'utf8'),
    write: (name: string, content: string | Buffer) => writeFileSync(join(cwd, name), content),
    model(): { entities: core.Class[] } {
      const { code } = transformSync(folder.read(), {
        swcrc: false,
        module: { type: 'commonjs' },
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
      });
      const exports = { entities: [] };
      new Function('require', 'exports', code)(() => core, exports);
      return exports;
    },
    async run(line: string, env: Record<string, string> = { ...SERVER_ENV }) {
      const printed = { out: '', err: '' };
      const code = await run(line.split(' '), {
        cwd,
        env,
        out: (text) => (printed.out += text),
        err: (text) => (printed.err += text),
        importModule: async () => folder.model(),
      });
      return { code, ...printed, json: () => JSON.parse(printed.out) };
    },
    [Symbol.dispose]: () => rmSync(cwd, { recursive: true, force: true }),
  };
  return folder;
}
