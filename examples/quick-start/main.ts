import { startNeo4j } from '@optigraph/testing';
import { ConflictError, connect, type Graph, Index, Node, Property, Version } from 'optigraph';

@Node('Person')
class Person {
  @Index({ primary: true }) email!: string;
  @Version() version!: number;
  @Property() name!: string;
  @Property({ type: 'integer' }) karma = 0;
}

const WORKERS = 10;
const ADDITIONS = 100;

async function main() {
  console.log('Starting a throw-away Neo4j...');
  await using server = await startNeo4j();
  await server.clear({ schema: true });
  await using graph = await connect({ url: server.url, auth: server.auth, entities: [Person] });

  console.log('\n1. Two sessions rename the same person.\n');
  await showConflict(graph);

  console.log(`\n2. ${WORKERS} workers add 1 to the same number, ${ADDITIONS} times each.\n`);
  await race(graph, 'Hand-written guard', addByHand);
  await race(graph, 'Optigraph', addWithOptigraph);
}

async function showConflict(graph: Graph) {
  const email = 'ada@example.com';
  await graph.session().save(Object.assign(new Person(), { email, name: 'Ada' }));

  const [first, second] = [graph.session(), graph.session()];
  const theirs = await first.loadOrFail(Person, email);
  const ours = await second.loadOrFail(Person, email);

  theirs.name = 'Ada Lovelace';
  await first.save(theirs);
  console.log(`The first save stores version ${theirs.version}. The second one throws:\n`);

  ours.name = 'Ada King';
  try {
    await second.save(ours);
  } catch (error) {
    if (!(error instanceof ConflictError)) throw error;
    console.log(`${error.name}: ${error.message}`);
    for (const { reason, expectedVersion, actualVersion, fields } of error.conflicts) {
      console.log({ reason, expectedVersion, actualVersion, fields });
    }
  }
}

/** The usual advice. `WHERE` takes no lock, so several writers can pass it with the same version. */
async function addByHand(graph: Graph, email: string) {
  const session = graph.session();
  for (;;) {
    const [read] = await session.query(
      'MATCH (p:Person {email: $email}) RETURN p.karma AS karma, p.version AS version',
      { email },
    );
    const written = await session.query(
      `MATCH (p:Person {email: $email}) WHERE p.version = $version
       SET p.karma = $karma + 1, p.version = $version + 1
       RETURN p.version`,
      { email, ...read },
    );
    if (written.length > 0) return;
  }
}

/** The edit is saved under a lock when the function returns. After a conflict, the function runs again. */
async function addWithOptigraph(graph: Graph, email: string) {
  await graph.retry(async (session) => {
    const person = await session.loadOrFail(Person, email);
    person.karma += 1;
  });
}

async function race(graph: Graph, name: string, add: typeof addByHand) {
  const email = `${add.name}@example.com`;
  await graph.session().save(Object.assign(new Person(), { email, name }));

  let acknowledged = 0;
  async function worker() {
    for (let i = 0; i < ADDITIONS; i++) {
      await add(graph, email);
      acknowledged += 1;
    }
  }
  await Promise.all(Array.from({ length: WORKERS }, worker));

  const { karma } = await graph.session().loadOrFail(Person, email);
  console.log(
    `${name.padEnd(20)}${acknowledged} acknowledged, ${karma} stored, ${acknowledged - karma} lost`,
  );
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
