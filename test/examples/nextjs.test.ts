import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import type { Browser, BrowserContext, Page } from 'playwright-core';
import { useDatabase } from '../support/database';
import { filesOf } from '../toolchains/manual';
import { launchChromium } from './chromium';
import { runNode } from './run-example';

const EXAMPLE = join(__dirname, '../../examples/nextjs');
const TIMEOUT = 900_000;

const db = useDatabase([]);
const stored = () => db.value('MATCH (n:Note) RETURN properties(n)');

// `next dev` asks the npm registry for the newest version of Next.js. This one answers in its place.
const registry = createServer((_, response) => response.writeHead(404).end());
let copy: string;
let browser: Browser;

beforeAll(async () => {
  expect(await runNode(['scripts/install.mjs', EXAMPLE]).ended).toMatchObject({ code: 0 });
  // A test edits the model, so they all run in a copy. It lies beside the example, whose paths are relative.
  copy = mkdtempSync(join(EXAMPLE, '../.nextjs-'));
  const isSource = (path: string) => !['node_modules', '.next'].includes(basename(path));
  cpSync(EXAMPLE, copy, { recursive: true, filter: isSource });
  symlinkSync(join(EXAMPLE, 'node_modules'), join(copy, 'node_modules'), 'junction');
  await once(registry.listen(0, '127.0.0.1'), 'listening');
  browser = await launchChromium();
}, TIMEOUT);

afterAll(async () => {
  await browser?.close();
  registry.close();
  if (copy) rmSync(copy, { recursive: true, force: true, maxRetries: 5 });
});

function useExample(...args: string[]) {
  let server: ReturnType<typeof runNode>;
  let context: BrowserContext;
  const pageErrors: Error[] = [];
  const app = {
    url: '',
    json: async () => (await fetch(`${app.url}/api/note`)).json(),
    async open() {
      const page = await context.newPage();
      await page.goto(app.url);
      // React marks an element when it takes it over. What is typed before that can be lost.
      await page.waitForFunction(
        "Object.keys(document.querySelector('textarea')).some((key) => key.startsWith('__reactProps'))",
      );
      return page;
    },
  };
  beforeAll(async () => {
    server = runNode([join(copy, 'start.mjs'), ...args], {
      PORT: '0',
      NODE_ENV: undefined,
      npm_config_registry: `http://127.0.0.1:${(registry.address() as AddressInfo).port}/`,
    });
    app.url = await server.printed(/http:\/\/127\.0\.0\.1:\d+(?=[^]*Ready in)/);
  }, TIMEOUT);
  beforeEach(async () => {
    context = await browser.newContext();
    context.setDefaultTimeout(120_000);
    context.on('weberror', (error) => pageErrors.push(error.error()));
  });
  afterEach(async () => {
    await context.close();
    expect(pageErrors.splice(0)).toEqual([]);
  });
  afterAll(() => server.stop());
  return app;
}

/** Each call must end in another message than the page shows already. */
async function save(page: Page, text: string, outcome: RegExp) {
  await page.getByLabel('Your text').fill(text);
  await page.getByRole('button', { name: 'Save' }).click();
  await page.getByRole('status').filter({ hasText: outcome }).waitFor();
}

async function expectConflictBetweenTabs(app: ReturnType<typeof useExample>) {
  const [first, second] = [await app.open(), await app.open()];
  await save(first, 'Bread, milk', /^Saved/);
  await save(second, 'Bread, <b>eggs</b>', /^Not saved/);
  expect(await second.locator('blockquote').textContent()).toBe('Bread, milk');
  expect(await second.getByLabel('Your text').inputValue()).toBe('Bread, <b>eggs</b>');
  expect(await app.json()).toMatchObject({ text: 'Bread, milk', version: 1 });

  await save(second, 'Bread, milk, eggs', /^Saved/);
  expect(await second.locator('blockquote').count()).toBe(0);
  expect(await stored()).toMatchObject({ text: 'Bread, milk, eggs', version: 2 });
  await Promise.all([first.close(), second.close()]);
}

test('the manual shows the example’s own lib/graph.ts', () => {
  expect(filesOf('toolchains.md')['lib/graph.ts']).toBe(readFileSync(join(EXAMPLE, 'lib/graph.ts'), 'utf8'));
});

describe('under next build and next start', () => {
  const app = useExample('--production');

  test('the form shows a conflict, and a route handler reads the same note', () =>
    expectConflictBetweenTabs(app));
});

describe('under next dev', () => {
  const app = useExample();

  test(
    'the form shows a conflict before and after an edit of the model',
    async () => {
      await expectConflictBetweenTabs(app);

      const model = join(copy, 'lib/note.ts');
      const field = "  @Property({ type: 'string' }) colour = 'yellow';\n}\n";
      writeFileSync(model, readFileSync(model, 'utf8').replace(/}\s*$/, field));
      // The page creates the note, which has the new field once Next.js has noticed the edit.
      do {
        await db.clear();
        const response = await fetch(app.url);
        expect([response.status, await response.text()]).toEqual([200, expect.stringContaining('Bread')]);
      } while (!(await stored()).colour);

      await expectConflictBetweenTabs(app);
      expect(await app.json()).toMatchObject({ colour: 'yellow', version: 2 });
    },
    TIMEOUT,
  );
});
