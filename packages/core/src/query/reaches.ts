import Cypher from '@neo4j/cypher-builder';
import { ALWAYS, and, type Condition, instanceOf, matchAll, type NodeSet } from '../cypher/conditions';
import { all, sequence } from '../cypher/expressions';
import { ARROWS } from '../cypher/patterns';
import { everyLink, everyNode, linkMatches } from '../cypher/walks';
import { QueryError } from '../errors/errors';
import { type EntityModel, hasFilters, isA, overlaps, type RelationshipModel } from '../model/entity-model';

const BACKWARDS = { out: 'in', in: 'out', both: 'both' } as const;

/**
 * One or more steps along the field lead to a node that matches the `goal`, through visible nodes only.
 * A statement with many candidates walks back from the goal once. Elsewhere, each candidate walks forwards.
 */
export function reaches(
  relationship: RelationshipModel,
  goal: Condition,
  visibleOf: (model: EntityModel) => Condition,
): Condition {
  const { owner, field, target, type, direction, via } = relationship;
  if (!overlaps(owner, target)) {
    throw new QueryError(
      `${owner.name}.${field}: $reaches needs a field that leads to its own class, but this one leads to ${target.name}.`,
    );
  }
  const visible = visibleOf(target);
  const last = and([goal, visible]);
  const between = and([instanceOf(isA(owner, target) ? owner : target), visible]);
  const link = via && hasFilters(via) ? visibleOf(via) : ALWAYS;

  /** Any number of steps, and then one more. Taken apart like this, a node can be reached from itself over one link too. */
  function walk(
    from: Cypher.Variable,
    way: typeof direction,
    to: Cypher.Node,
    model: EntityModel,
  ): Cypher.Clause {
    const [path, passed, step] = [new Cypher.PathVariable(), new Cypher.Node(), new Cypher.Relationship()];
    const along = { type, direction: ARROWS[way] };
    const steps = new Cypher.Pattern(from).related({ ...along, length: { min: 0 } }).to(passed);
    return sequence(
      new Cypher.Match(steps.assignTo(path)).where(
        all(
          everyNode(path, (node) => Cypher.or(Cypher.eq(node, from), between.build({ entity: node }))),
          link === ALWAYS ? undefined : everyLink(path, link),
        ),
      ),
      new Cypher.With(passed).distinct(),
      new Cypher.Match(
        new Cypher.Pattern(passed).related(step, along).to(to, { labels: [...model.labels] }),
      ).where(link === ALWAYS ? undefined : linkMatches(step, link)),
    );
  }

  const set: NodeSet = {
    list: new Cypher.Variable(),
    build() {
      const [end, origin] = [new Cypher.Node(), new Cypher.Node()];
      const found = sequence(
        matchAll(target, { entity: end }, last),
        new Cypher.With(end),
        walk(end, BACKWARDS[direction], origin, owner),
        new Cypher.Return([Cypher.collect(origin).distinct(), set.list]),
      );
      return new Cypher.Call(found, []);
    },
  };
  return {
    shape: `reaches${JSON.stringify(relationship.id)}(${goal.shape},${visible.shape},${link.shape})`,
    sets: [set],
    among: set,
    build({ entity, sets, among }) {
      if (among === set) return Cypher.true;
      if (sets?.includes(set)) return Cypher.in(entity, set.list);
      const end = new Cypher.Node();
      const matching = new Cypher.With(end).distinct().where(last.build({ entity: end }));
      return new Cypher.Exists(
        sequence(walk(entity, direction, end, target), matching, new Cypher.Return(end)),
      );
    },
  };
}
