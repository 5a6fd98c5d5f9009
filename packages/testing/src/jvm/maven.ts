import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { TestServerError } from '../error';
import { env, type ResolvedOptions } from '../options';
import type { Sandbox } from './sandbox';
import type { Java } from './toolchain';

const PROGRESS_EVERY_MS = 5_000;

/** Has Maven copy the server's jars into the sandbox, and returns the folder that holds them. */
export async function download(
  sandbox: Sandbox,
  maven: string,
  java: Java,
  { version, onProgress }: ResolvedOptions,
): Promise<string> {
  await writeFile(join(sandbox.folder, 'pom.xml'), pom(version));
  const began = Date.now();
  let files = 0;
  const program = sandbox.run(
    maven,
    ['-B', 'dependency:copy-dependencies', '-DoutputDirectory=lib', '-DincludeScope=runtime'],
    { ...process.env, JAVA_HOME: java.home, MAVEN_OPTS: `-XX:-UsePerfData ${env('MAVEN_OPTS') ?? ''}` },
    (text) => (files += text.match(/Downloaded from/g)?.length ?? 0),
  );
  const ticker = setInterval(() => {
    onProgress(`  ${files} files fetched, ${Math.round((Date.now() - began) / 1000)} s`);
  }, PROGRESS_EVERY_MS);
  const code = await program.ended;
  clearInterval(ticker);
  if (code !== 0) {
    const output = program.output().trim();
    const reason = /\[ERROR\] (.+)/.exec(output)?.[1] ?? output.slice(-1000);
    throw new TestServerError(
      'DOWNLOAD_FAILED',
      `Maven could not fetch org.neo4j:neo4j:${version}. Check the version, the network and Maven's ` +
        `proxy or mirror settings.\n${reason}`,
    );
  }
  return join(sandbox.folder, 'lib');
}

function pom(version: string): string {
  return `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>optigraph</groupId>
  <artifactId>test-server</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.neo4j</groupId>
      <artifactId>neo4j</artifactId>
      <version>${version}</version>
    </dependency>
  </dependencies>
</project>
`;
}
