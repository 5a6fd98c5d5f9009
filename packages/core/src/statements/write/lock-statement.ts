import Cypher from '@neo4j/cypher-builder';
import type { Statement } from '../../bolt/runner';
import { keyProperties, lock, sequence } from '../../cypher/expressions';
import { type Call, statement } from '../../loading/call';
import type { EntityModel } from '../../model/entity-model';
import { compareIds, type Entry, type Id } from '../../tracking/entry';
import type { Wire } from '../../values/stored';
import { eachRow, row } from './cells';

/** The one order in which every process takes locks: nodes before relationships, then by label, then by key. */
export function compareFamilies(a: EntityModel, b: EntityModel): number {
  return Number(a.ends !== undefined) - Number(b.ends !== undefined) || compareIds(a.label, b.label);
}

/** Locks entities of one family, in the order given. Those that do not exist are passed over. */
export function lockStatement(
  call: Pick<Call, 'statements'>,
  family: EntityModel,
  locators: readonly Wire[],
): Statement {
  const parts = {
    shape: `lock ${family.id}`,
    params: { rows: locators },
    summary: `lock ${family.label}`,
    access: 'lock',
  } as const;
  return statement(call, parts, () => {
    const n = new Cypher.NamedVariable('n');
    const match = family.ends
      ? new Cypher.Match(new Cypher.Pattern({}).related(n).to({})).where(Cypher.eq(Cypher.elementId(n), row))
      : new Cypher.Match(
          new Cypher.Pattern(n, { labels: family.label, properties: keyProperties(family, row) }),
        );
    return sequence(eachRow(), match, lock(n));
  });
}

export function isLockable(entry: Entry): boolean {
  return !entry.model.ends || entry.storedEnds !== undefined;
}

/** The entities that the attempts of one retried call have needed locks on. */
export class LockSet {
  size = 0;
  /** The entity's identity, while there is just one. */
  only: string | undefined;
  private readonly families = new Map<EntityModel, Map<Id, Wire>>();

  add(entry: Entry): void {
    if (!isLockable(entry)) return;
    let locators = this.families.get(entry.model.family);
    if (!locators) this.families.set(entry.model.family, (locators = new Map<Id, Wire>()));
    if (!locators.has(entry.id)) this.only = ++this.size === 1 ? entry.identity : undefined;
    locators.set(entry.id, entry.locator);
  }

  statements(call: Pick<Call, 'statements'>): Statement[] {
    return [...this.families]
      .sort(([a], [b]) => compareFamilies(a, b))
      .map(([family, locators]) =>
        lockStatement(
          call,
          family,
          [...locators.keys()].sort(compareIds).map((id) => locators.get(id)),
        ),
      );
  }
}
