import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(__dirname, '../..');

/** Starts what a root script runs after its build. The example finds the suite's server in the environment. */
export function runExample(script: string, env: object = {}) {
  const { scripts } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const args = scripts[script].split(' && tsx ')[1].split(' ');
  return runNode([require.resolve('tsx/cli'), ...args], env);
}

/** Starts Node in the repository's root. */
export function runNode(args: string[], env: object = {}) {
  const child = spawn(process.execPath, args, {
    cwd: root,
    env: { ...process.env, FORCE_COLOR: undefined, ...env },
    timeout: 600_000,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const ended = once(child, 'close').then(([code]) => ({ code, output }));

  return {
    ended,
    stop: () => (child.kill(), ended),
    printed: (pattern: RegExp) =>
      new Promise<string>((resolve, reject) => {
        child.stdout.on('data', () => pattern.test(output) && resolve(pattern.exec(output)![0]));
        ended.then(() => reject(new Error(`The example ended early:\n${output}`)));
      }),
  };
}
