import { type Options, transformSync as swcTransform } from '@swc/core';
import { transformSync as esbuildTransform } from 'esbuild';
import ts from 'typescript';

/** Turns the text of a TypeScript file, which is also at this path, into an ES module. */
export type Compiler = (text: string, path: string) => string;

const parsed = new Map<string, ts.SourceFile | undefined>();

/** A whole program, since the emitted metadata depends on what types resolve to. */
export function tsc(more: ts.CompilerOptions): Compiler {
  return (_, path) => {
    const options = {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.Node16,
      lib: ['lib.es2022.d.ts'],
      strict: true,
      noCheck: true,
      ...more,
    };
    const host = ts.createCompilerHost(options);
    const { getSourceFile } = host;
    host.getSourceFile = (name, ...rest) => {
      if (!name.endsWith('.d.ts') || !parsed.has(name)) parsed.set(name, getSourceFile(name, ...rest));
      return parsed.get(name);
    };
    let output = '';
    const program = ts.createProgram([path], options, host);
    program.emit(program.getSourceFile(path), (_, text) => (output = text));
    return output;
  };
}

export function esbuild(compilerOptions: { experimentalDecorators?: boolean }, minify = false): Compiler {
  return (text) =>
    esbuildTransform(text, {
      loader: 'ts',
      target: 'es2022',
      format: 'esm',
      minify,
      tsconfigRaw: { compilerOptions },
    }).code;
}

export function swc(transform: NonNullable<Options['jsc']>['transform']): Compiler {
  return (text) =>
    swcTransform(text, {
      swcrc: false,
      jsc: { target: 'es2022', parser: { syntax: 'typescript', decorators: true }, transform },
    }).code;
}
