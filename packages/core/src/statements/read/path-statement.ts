import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../../bolt/runner';
import { ALWAYS, matchAll } from '../../cypher/conditions';
import { all, list, literal, propertyPairs, returnRow, sequence, when } from '../../cypher/expressions';
import { ARROWS } from '../../cypher/patterns';
import { everyLink, everyNode, linkMatches } from '../../cypher/walks';
import type { PathPlan } from '../../query/path-plan';
import type { StatementBuilder } from '../statement-builder';
import { entityCell } from './entity-cell';

/**
 * No row if there is no path, and otherwise `[nodes, relationships]`. Each of those is `[class, cell]`, with the class's
 * place in the plan. A relationship without a class is `[type, pairs]`.
 */
export function pathStatement(builder: StatementBuilder, plan: PathPlan): Statement {
  const { from, to, types, direction, maxDepth, node, link, params } = plan;
  const shape = `path ${from.model.id} ${to.model.id} ${JSON.stringify(types)} ${direction} ${maxDepth} ${node.shape} ${link.shape}`;
  const { model } = from;
  return builder.build(
    { shape, params, summary: `read ${model.label}`, access: 'read', reads: { model } },
    () => {
      const [start, end] = [new Cypher.NamedNode('start'), new Cypher.NamedNode('stop')];
      const path = new Cypher.NamedPathVariable('path');
      const pattern = new Cypher.Pattern(start)
        .related({
          type: types.length === 1 ? types[0] : Cypher.labelExpr.or(...types),
          direction: ARROWS[direction],
          length: maxDepth === undefined ? { min: 0 } : { min: 0, max: maxDepth },
        })
        .to(end);
      const allowed = all(
        everyNode(path, (entity) => node.build({ entity })),
        link === ALWAYS ? undefined : everyLink(path, link),
      );
      // The builder has no form for this function, which searches from both ends at once.
      const search = new Cypher.Raw(
        (context) =>
          `MATCH path = shortestPath(${context.compile(pattern)})\nWHERE ${context.compile(allowed)}`,
      );
      return sequence(
        matchAll(from.model, { entity: start }, from.matches),
        matchAll(to.model, { entity: end }, to.matches),
        search,
        returnRow(nodeCells(plan, path, builder.lossy), linkCells(plan, path, builder.lossy)),
      );
    },
  );
}

function nodeCells({ nodes }: PathPlan, path: Cypher.PathVariable, lossy: boolean): Cypher.Expr {
  const entity = new Cypher.Node();
  const choice = new Cypher.Case();
  nodes.forEach(({ model, matches }, place) =>
    choice.when(matches.build({ entity })).then(list(literal(place), entityCell(model, entity, lossy))),
  );
  return new Cypher.ListComprehension(entity).in(Cypher.nodes(path)).map(choice);
}

function linkCells({ links }: PathPlan, path: Cypher.PathVariable, lossy: boolean): Cypher.Expr {
  const entity = new Cypher.Relationship();
  const cell = links.reduceRight<Cypher.Expr>(
    (otherwise, { model, matches }, place) =>
      when(linkMatches(entity, matches), list(literal(place), entityCell(model, entity, lossy)), otherwise),
    list(Cypher.type(entity), propertyPairs(lossy, entity, Cypher.keys(entity))),
  );
  return new Cypher.ListComprehension(entity).in(Cypher.relationships(path)).map(cell);
}
