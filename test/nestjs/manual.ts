import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from '@swc/core';
import * as optigraph from 'optigraph';

/** Runs the block of docs/nestjs.md that declares this class, with `scope` in view, and returns the class. */
export function classOfManual(name: string, scope: object): any {
  const page = readFileSync(join(__dirname, '../../docs/nestjs.md'), 'utf8');
  const [, block] = [...page.matchAll(/```ts\n([^]*?)```/g)].find(([text]) =>
    text.includes(`class ${name} `),
  )!;
  const { code } = transformSync(block!, {
    swcrc: false,
    module: { type: 'commonjs' },
    jsc: {
      target: 'es2022',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true },
    },
  });
  const names = { ...optigraph, ...scope, require, exports: {} };
  return new Function(...Object.keys(names), `${code}\nreturn ${name};`)(...Object.values(names));
}
