import { readdirSync, readFileSync, statSync } from 'node:fs';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as Lockfile from 'proper-lockfile';
import { messageOf, TestServerError } from '../error';
import type { ResolvedOptions } from '../options';
import { download } from './maven';
import { Sandbox } from './sandbox';
import type { Java } from './toolchain';

const MANIFEST = 'manifest.txt';
const STAGING = 'download-';

function jarFolder({ cacheDir, version }: ResolvedOptions): string {
  return join(cacheDir, `neo4j-${version}`);
}

function listJars(folder: string): string {
  const jars = readdirSync(folder).filter((name) => name.endsWith('.jar'));
  return jars
    .sort()
    .map((name) => `${name} ${statSync(join(folder, name)).size}\n`)
    .join('');
}

/** Whether every jar of this version is in the cache, at the size that it was downloaded with. */
export function isCached(options: ResolvedOptions): boolean {
  const folder = jarFolder(options);
  try {
    return readFileSync(join(folder, MANIFEST), 'utf8') === listJars(folder);
  } catch {
    return false;
  }
}

/**
 * Returns the folder of the server's jars, downloading them if need be. The folder appears whole, by a
 * rename, or not at all. Downloads take turns, because Maven's own repository is not safe for two at once.
 */
export async function ensureJars(options: ResolvedOptions, java: Java, maven = 'mvn'): Promise<string> {
  if (isCached(options)) return jarFolder(options);
  try {
    await mkdir(options.cacheDir, { recursive: true });
    const release = await takeTurn(options);
    try {
      if (!isCached(options)) await fill(options, java, maven);
    } finally {
      // A lock that was taken over cannot be released, and need not be.
      await release().catch(() => {});
    }
  } catch (cause) {
    if (cause instanceof TestServerError) throw cause;
    throw new TestServerError(
      'DOWNLOAD_FAILED',
      `Cannot keep Neo4j's jars in ${options.cacheDir}; OPTIGRAPH_TEST_CACHE names another folder.\n` +
        messageOf(cause),
      { cause },
    );
  }
  return jarFolder(options);
}

async function fill(options: ResolvedOptions, java: Java, maven: string): Promise<void> {
  const { cacheDir, version, onProgress } = options;
  // What a power cut leaves; a guardian removes the folder of a download that was merely interrupted.
  for (const name of await readdir(cacheDir)) {
    if (name.startsWith(STAGING)) await rm(join(cacheDir, name), { recursive: true, force: true });
  }
  onProgress(`Downloading Neo4j ${version} with Maven, once, into ${cacheDir}`);
  const sandbox = await Sandbox.open(join(cacheDir, STAGING));
  try {
    const staged = await download(sandbox, maven, java, options);
    await writeFile(join(staged, MANIFEST), listJars(staged));
    if (isCached(options)) return;
    await rm(jarFolder(options), { recursive: true, force: true });
    await rename(staged, jarFolder(options));
    onProgress(`Downloaded Neo4j ${version}`);
  } finally {
    await sandbox.close();
  }
}

/** Waits for the cache's lock. One whose holder was killed goes stale after ten seconds. */
async function takeTurn({ cacheDir, onProgress }: ResolvedOptions): Promise<() => Promise<void>> {
  // Loaded late because loading it installs signal handlers, which a warm cache has no use for.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { lock } = require('proper-lockfile') as typeof Lockfile;
  const lockfilePath = join(cacheDir, 'download.lock');
  for (let attempt = 0; ; attempt++) {
    try {
      return await lock(cacheDir, { lockfilePath, stale: 10_000, onCompromised: () => {} });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ELOCKED') throw error;
    }
    if (attempt % 40 === 0) onProgress('Waiting for another download of Neo4j to finish');
    await sleep(250);
  }
}
