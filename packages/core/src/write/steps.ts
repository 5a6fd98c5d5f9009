import type { Statement } from '../bolt/runner';
import { Layout } from '../cypher/layout';
import { type EntityModel, memberModel, type RelationshipModel } from '../model/entity-model';
import type { Call } from '../read/call';
import type { Change, ChangeSet, Link, Prune } from '../tracking/change-set';
import { compareIds, Entry, idOf, idOfElement } from '../tracking/entry';
import { settle, type Stored, toNumber, type Wire } from '../values/stored';
import { Status } from './cells';
import { entityStatement } from './entity-statement';
import { addStatement, linkShape, moveStatement, pruneStatement, removeStatement } from './link-statements';
import { compareFamilies, isLockable, lockStatement } from './locks';
import { groupByShape, type Phase, type WriteGroup } from './write-shape';

/** A change whose guard failed, with what is stored unless that is gone or hidden. */
export interface Loss {
  readonly change: Change;
  readonly stored?: Stored[];
  /** The locators of each compared collection's members. */
  readonly members?: ReadonlyMap<RelationshipModel, readonly Stored[]>;
}

/** What the server has answered so far. */
export class Outcome {
  readonly losses = new Map<Change, Loss>();
  /** The stamps, or for an object that was not tracked all the values, of a change that reported any. */
  readonly reported = new Map<Change, Wire[]>();
  readonly elementIds = new Map<Change, string>();
  readonly pruned: Link[] = [];
  /** A link could not be made, because one of its nodes is gone. */
  endIsMissing = false;
  /** A MERGE neither matched nor created, and would succeed now. */
  mustRepeat = false;
}

export interface Step {
  readonly statement: Statement;
  /** Whether the statement writes all of its rows or none, so that it needs no transaction around it. */
  readonly atomic: boolean;
  /** Notes the answer, and says whether the statement is known to have written nothing. */
  read(rows: Wire[][], outcome: Outcome): boolean;
}

/** The statements of a flush in their order: one for each shape, however many entities have it. */
export class Steps {
  private readonly existing: Change[];
  private readonly creatable: Change[];

  constructor(
    private readonly call: Call,
    private readonly changeSet: ChangeSet,
  ) {
    const changes = [...changeSet.changes.values()];
    this.existing = changes.filter((change) => !change.mayCreate);
    this.creatable = changes.filter((change) => change.mayCreate);
    // Even where no statement would apply it: a class with a filter is never used without a setting.
    for (const { entry } of this.creatable) call.filters.restricts(entry.model, true);
  }

  /** Compares and writes in the same statements, unless this flush's own writes could upset a later comparison. */
  all(): Step[] {
    const { existing, creatable } = this;
    const { filters } = this.call;
    const upsets = ({ entry, deleted, compared }: Change): boolean =>
      (deleted && !entry.model.ends) ||
      filters.restricts(entry.model, true) ||
      [...(compared?.keys() ?? [])].some((field) => filters.restricts(memberModel(field)));
    if (existing.length + creatable.length > 1 && existing.some(upsets)) {
      const alike =
        creatable.length === 0 &&
        existing.every(({ compared, entry }) => !compared && !filters.restricts(entry.model, true));
      if (!alike || groupByShape(existing, 'both').length > 1) return [...this.checks(), ...this.writes()];
    }
    return [...this.entities([...existing, ...creatable.filter(isNode)], 'both'), ...this.links()];
  }

  /** Locks and compares, and writes nothing. */
  checks(): Step[] {
    return this.entities(this.existing, 'check');
  }

  /** Writes what {@link checks} has locked. Deletes come early, so that their keys and unique values are free again. */
  writes(): Step[] {
    const written = this.existing.filter((change) => change.writes);
    const deletes = this.entities(
      written.filter((change) => isNode(change) && change.deleted),
      'write',
    );
    const late = written.some((change) => change.ends && change.entry.stays);
    return [
      ...this.entities(
        written.filter((change) => !isNode(change)),
        'write',
      ),
      ...(late ? [] : deletes),
      ...this.entities(
        written.filter((change) => isNode(change) && !change.deleted),
        'write',
      ),
      ...this.entities(this.creatable.filter(isNode), 'both'),
      ...this.links(),
      ...(late ? deletes : []),
    ];
  }

  /** Takes a change out, to be run by itself before the rest. */
  first(change: Change): Step[] {
    this.creatable.splice(this.creatable.indexOf(change), 1);
    return this.entities([change], 'both');
  }

  private entities(changes: readonly Change[], phase: Phase): Step[] {
    const families = groups(changes, (change) => change.entry.model.family).sort((a, b) =>
      compareFamilies(familyOf(a), familyOf(b)),
    );
    return families.flatMap((family) => {
      if (family.some((change) => change.locks)) family.sort((a, b) => compareIds(a.entry.id, b.entry.id));
      const shapes = groupByShape(family, phase);
      const steps = shapes.map((group) => this.entityStep(group));
      // Two statements would each lock in order, but not in order between them.
      if (phase === 'write' || shapes.filter(({ shape }) => shape.locks && shape.origin !== 'new').length < 2)
        return steps;
      const locators = family
        .filter((change) => change.locks && !change.isBorn && isLockable(change.entry))
        .map((change) => change.entry.locator);
      return [
        { statement: lockStatement(this.call, familyOf(family), locators), atomic: true, read: () => true },
        ...steps,
      ];
    });
  }

  private entityStep(group: WriteGroup): Step {
    const { shape, changes } = group;
    const { model } = shape;
    return {
      statement: entityStatement(this.call, group),
      atomic:
        changes.length === 1 || shape.action === 'none' || (shape.origin === 'generated' && !model.ends),
      read(rows, outcome) {
        let lost = 0;
        for (const [index, status, values, last] of rows as [number, number, Wire[] | null, unknown][]) {
          const change = changes[index]!;
          if (toNumber(status) === Status.written) {
            outcome.reported.set(change, values!);
            if (model.ends) outcome.elementIds.set(change, last as string);
            continue;
          }
          lost++;
          if (toNumber(status) === Status.vanished) {
            outcome.mustRepeat = true;
            continue;
          }
          if (outcome.losses.has(change)) continue;
          const members = new Map(
            values
              ? shape.comparedLinks.map((field, i) => [field, settle((last as Wire[])[i]) as Stored[]])
              : [],
          );
          outcome.losses.set(change, {
            change,
            stored: values ? Layout.own(model).stored(model, values) : undefined,
            members,
          });
        }
        if (model.ends && changes[0]!.mayCreate && rows.length < changes.length) outcome.endIsMissing = true;
        return lost === changes.length;
      },
    };
  }

  private links(): Step[] {
    const { call } = this;
    const { changes, linked, unlinked, prunes } = this.changeSet;
    const moves = this.existing.filter((change) => change.ends && change.entry.stays && !change.deleted);
    const isGone = (entry: Entry): boolean =>
      entry.state === 'deleted' || (changes.get(entry)?.deleted ?? false);
    const toNewborn = ({ start, end }: Link): boolean =>
      Boolean(changes.get(start)?.isBorn || changes.get(end)?.isBorn);
    const removals = unlinked.filter((link) => !link.via && !isGone(link.start) && !isGone(link.end));
    const kept = (prune: Prune): Prune =>
      prune.relationship.via
        ? { ...prune, keep: [...prune.keep, ...moves.map(({ entry }) => entry)] }
        : prune;
    return [
      ...groups(removals, linkShape).map((links): Step => ({
        statement: removeStatement(call, links),
        atomic: true,
        read: () => false,
      })),
      ...groups(prunes.map(kept), (prune) => `${prune.hiddenToo} ${prune.relationship.id}`).map((group) =>
        this.pruneStep(group),
      ),
      ...groups(moves, (change) => change.entry.model).map((group) => this.moveStep(group)),
      ...this.entities(
        this.creatable.filter((change) => !isNode(change)),
        'both',
      ),
      ...groups(
        linked.filter((link) => !link.via),
        (link) => `${toNewborn(link)} ${linkShape(link)}`,
      ).map((links): Step => ({
        statement: addStatement(call, links, toNewborn(links[0]!)),
        atomic: links.length === 1,
        read(rows, outcome) {
          if (toNumber(rows[0]![0] as number) < links.length) outcome.endIsMissing = true;
          return false;
        },
      })),
    ];
  }

  private pruneStep(prunes: readonly Prune[]): Step {
    const { type, target, via } = prunes[0]!.relationship;
    const entryFor = (model: EntityModel, id: Entry['id']): Entry =>
      this.call.tracker.byId(model).get(id) ?? new Entry({}, model, id, [], 'reference');
    return {
      statement: pruneStatement(this.call, prunes),
      atomic: true,
      read(rows, outcome) {
        for (const [index, farKey, outgoing, elementId, key] of rows) {
          const { owner } = prunes[index as number]!;
          const far = entryFor(target, idOf(settle(farKey)));
          const link =
            via && entryFor(via, key === null ? idOfElement(elementId as string) : idOf(settle(key)));
          outcome.pruned.push({
            type,
            start: outgoing ? owner : far,
            end: outgoing ? far : owner,
            undirected: false,
            via: link,
          });
        }
        return false;
      },
    };
  }

  private moveStep(changes: readonly Change[]): Step {
    return {
      statement: moveStatement(this.call, changes),
      atomic: false,
      read(rows, outcome) {
        for (const [index, elementId] of rows)
          outcome.elementIds.set(changes[index as number]!, elementId as string);
        if (rows.length < changes.length) outcome.endIsMissing = true;
        return false;
      },
    };
  }
}

function isNode(change: Change): boolean {
  return !change.entry.model.ends;
}

function familyOf(changes: readonly Change[]): EntityModel {
  return changes[0]!.entry.model.family;
}

export function groups<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[][] {
  const grouped = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = grouped.get(key);
    if (group) group.push(item);
    else grouped.set(key, [item]);
  }
  return [...grouped.values()];
}
