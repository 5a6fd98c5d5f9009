import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from './compile';

const programs = readdirSync(join(__dirname, 'programs')).map((name) => `programs/${name}`);

describe.each([
  [
    'legacy decorators with emitted metadata',
    { experimentalDecorators: true, emitDecoratorMetadata: true, isolatedModules: true, declaration: true },
  ],
  [
    'standard decorators and the strictest options',
    { exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true, noImplicitOverride: true },
  ],
])('under %s', (_, options) => {
  let compiled: ReturnType<typeof compile>;
  beforeAll(() => {
    compiled = compile(programs, options);
  });

  test.each(programs)('%s compiles, with the result types that it states', (file) => {
    expect(compiled.errorsIn(file)).toEqual([]);
  });
});
