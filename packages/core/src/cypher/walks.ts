// The server tests these forms link by link during a breadth-first search. A predicate on the finished path, or one inside a
// quantified pattern, can make it try every path.
import Cypher from '@neo4j/cypher-builder';
import type { Condition } from './conditions';
import { list } from './expressions';

export function everyNode(
  path: Cypher.PathVariable,
  test: (node: Cypher.Node) => Cypher.Predicate,
): Cypher.Predicate {
  const node = new Cypher.Node();
  return Cypher.all(node, Cypher.nodes(path), test(node));
}

export function everyLink(path: Cypher.PathVariable, condition: Condition): Cypher.Predicate {
  const link = new Cypher.Relationship();
  return Cypher.all(link, Cypher.relationships(path), linkMatches(link, condition));
}

/** Tests a relationship whose ends have no variables. */
export function linkMatches(link: Cypher.Relationship, condition: Condition): Cypher.Predicate {
  const [start, end] = [new Cypher.Node(), new Cypher.Node()];
  const matches = condition.build({ entity: link, start, end });
  return Cypher.all(
    start,
    list(Cypher.startNode(link)),
    Cypher.all(end, list(Cypher.endNode(link)), matches),
  );
}
