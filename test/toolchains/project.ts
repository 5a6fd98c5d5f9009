import { execFile } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { server } from '../support/server';

export const ROOT = join(__dirname, '../..');

export const fixture = (name: string) => readFileSync(join(__dirname, 'fixtures', name), 'utf8');

/** An application's folder outside the checkout, removed after the tests around the call. */
export function useProject(moreEnv: Record<string, string | undefined> = {}) {
  let folder: string;
  beforeAll(() => {
    folder = realpathSync(mkdtempSync(join(tmpdir(), 'optigraph-app-')));
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  const project = {
    path: (name = '') => join(folder, name),

    write(name: string, content: string | object) {
      mkdirSync(dirname(project.path(name)), { recursive: true });
      writeFileSync(project.path(name), typeof content === 'string' ? content : JSON.stringify(content));
    },

    /** Makes it an ES module project that uses the checkout's build, with no install. */
    link() {
      project.write('package.json', { type: 'module' });
      mkdirSync(project.path('node_modules'));
      symlinkSync(join(ROOT, 'packages/core'), project.path('node_modules/optigraph'), 'junction');
    },

    /** The output of a command, which finds the test server where `connect` looks by default. */
    run(command: string, args: string[], cwd = folder): Promise<string> {
      // What `npm test` or a git hook says about this repository must not reach another one.
      const inherited = Object.entries(process.env).filter(
        ([name]) =>
          !/^(npm_(package|lifecycle)_|npm_config_local_prefix|GIT_(DIR|INDEX_FILE|WORK_TREE)|NEO4J_|NODE_PATH)/.test(
            name,
          ),
      );
      const env = {
        ...Object.fromEntries(inherited),
        NEO4J_URI: server.url,
        NEO4J_USERNAME: server.auth.username,
        NEO4J_PASSWORD: server.auth.password,
        ...moreEnv,
      };
      return new Promise((resolve, reject) => {
        execFile(command, args, { cwd, env }, (error, stdout) =>
          error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
        );
      });
    },

    /** The output of a shell script, which stops at its first failure. */
    sh: (script: string, cwd = folder): Promise<string> => project.run('sh', ['-ec', script], cwd),

    /** The JSON that a script prints. */
    async node(...args: string[]): Promise<any> {
      return JSON.parse(await project.run(process.execPath, args));
    },
  };
  return project;
}
