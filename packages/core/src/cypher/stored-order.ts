import Cypher from '@neo4j/cypher-builder';
import { memberModel, type RelationshipModel } from '../model/entity-model';
import { memberCell, sequence } from './expressions';
import type { follow } from './patterns';

/**
 * Each member of an ordered field once, in the stored order. Links without a position come last, the key decides
 * a tie, and of parallel links the first counts. Loads, guards and writes must all agree on this.
 */
export function inStoredOrder(
  relationship: RelationshipModel,
  links: ReturnType<typeof follow>,
): Cypher.Clause {
  const { entity } = links.scope;
  // It may stand inside `collect`, where Cypher allows no `min`. DISTINCT keeps the first of each.
  return sequence(
    new Cypher.With('*').orderBy(
      [links.link.property(relationship.ordered!), 'ASC'],
      [memberCell(memberModel(relationship), entity), 'ASC'],
    ),
    relationship.via ? undefined : new Cypher.With(entity).distinct(),
  );
}
