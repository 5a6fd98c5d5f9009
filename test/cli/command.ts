import { dirname } from 'node:path';
import { run } from '@optigraph/cli';
import type { ConnectOptions, StatementEvent } from 'optigraph';
import { PASSWORD } from '../support/refusal';
import { server } from '../support/server';

export const SERVER_ENV = {
  NEO4J_URI: server.url,
  NEO4J_USERNAME: server.auth.username,
  NEO4J_PASSWORD: server.auth.password,
};

/** Runs the command in this process. The options stand for what a config file exports. */
export async function optigraph(
  line: string,
  options: Partial<ConnectOptions>,
  env: Record<string, string> = SERVER_ENV,
) {
  const statements: StatementEvent[] = [];
  const config = { onStatement: (event: StatementEvent) => statements.push(event), ...options };
  const printed = { out: '', err: '' };
  const code = await run(['--config', __filename, ...line.split(' ').filter(Boolean)], {
    cwd: dirname(__filename),
    env,
    out: (text) => (printed.out += text),
    err: (text) => (printed.err += text),
    importModule: async () => ({ default: config }),
  });
  return { code, ...printed, statements, json: () => JSON.parse(printed.out) };
}

export function expectOneLine(
  result: { code: number; out: string; err: string },
  code: number,
  message: RegExp,
) {
  expect(result).toMatchObject({ code, out: '', err: expect.stringMatching(/^error: .*\n$/) });
  expect(result.err).toMatch(message);
  expect(result.err).not.toContain(PASSWORD);
}

/** Text of these lines. */
export function lines(...all: string[]): string {
  return all.map((line) => `${line}\n`).join('');
}
