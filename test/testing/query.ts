import neo4j from 'neo4j-driver';

/** Runs one statement on a new connection, without retries, and returns its rows. */
export async function query({ url, auth }, cypher: string) {
  const driver = neo4j.driver(url, neo4j.auth.basic(auth.username, auth.password), {
    disableLosslessIntegers: true,
  });
  try {
    const { records } = await driver.session().run(cypher);
    return records.map((record) => record.toObject());
  } finally {
    await driver.close();
  }
}
