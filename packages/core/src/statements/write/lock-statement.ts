import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../../bolt/runner';
import { keyProperties, lock, sequence } from '../../cypher/expressions';
import type { EntityModel } from '../../model/entity-model';
import { compareIds } from '../../tracking/entry';
import type { Wire } from '../../values/stored';
import type { StatementBuilder } from '../statement-builder';
import { eachRow, row } from './cells';

/** The one order in which every process takes locks: nodes before relationships, then by label, then by key. */
export function compareFamilies(a: EntityModel, b: EntityModel): number {
  return Number(a.ends !== undefined) - Number(b.ends !== undefined) || compareIds(a.label, b.label);
}

/** Locks entities of one family, in the order given. Those that do not exist are passed over. */
export function lockStatement(
  builder: StatementBuilder,
  family: EntityModel,
  locators: readonly Wire[],
): Statement {
  const parts = {
    shape: `lock ${family.id}`,
    params: { rows: locators },
    summary: `lock ${family.label}`,
    access: 'lock',
  } as const;
  return builder.build(parts, () => {
    const n = new Cypher.NamedVariable('n');
    const match = family.ends
      ? new Cypher.Match(new Cypher.Pattern({}).related(n).to({})).where(Cypher.eq(Cypher.elementId(n), row))
      : new Cypher.Match(
          new Cypher.Pattern(n, { labels: family.label, properties: keyProperties(family, row) }),
        );
    return sequence(eachRow(), match, lock(n));
  });
}
