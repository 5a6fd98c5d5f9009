import neo4j, { type Driver } from 'neo4j-driver';
import { connect, type Graph } from 'optigraph';
import { Note } from './note';

// The driver and its connections are shared by every copy of this module.
const shared = globalThis as { neo4jDriver?: Driver };
// The graph is not, because each copy of this module imports its own copy of the classes.
let graph: Promise<Graph> | undefined;

export function getGraph(): Promise<Graph> {
  const { NEO4J_URI = 'bolt://127.0.0.1:7687', NEO4J_USERNAME = 'neo4j', NEO4J_PASSWORD = '' } = process.env;
  shared.neo4jDriver ??= neo4j.driver(NEO4J_URI, neo4j.auth.basic(NEO4J_USERNAME, NEO4J_PASSWORD));
  graph ??= connect({ driver: shared.neo4jDriver, entities: [Note] }).catch((error: unknown) => {
    graph = undefined; // so that the next request tries again
    throw error;
  });
  return graph;
}
