import { type EntityModel, quoted, type RelationshipModel, type Statement } from 'optigraph/tooling';

/** Everything that the audit sends goes through here, in a transaction that the server lets only read. */
export function reading(cypher: string): Statement {
  return { cypher, params: {}, summary: 'audit', access: 'read' };
}

export function labelsOf({ labels }: EntityModel): string {
  return labels.map((label) => `:${quoted(label)}`).join('');
}

/** Binds `e` to each entity of a class or its subclasses. */
export function patternOf(model: EntityModel): string {
  const { ends, label } = model;
  return ends
    ? `(${labelsOf(ends.start.target)})-[e:${quoted(label)}]->(${labelsOf(ends.end.target)})`
    : `(e${labelsOf(model)})`;
}

/** At least the number of entities, from the server's statistics. */
export function estimate({ ends, label }: EntityModel): Statement {
  return reading(`MATCH ${ends ? `()-[e:${quoted(label)}]->()` : `(e:${quoted(label)})`} RETURN count(e)`);
}

/** The to-one fields of a class and its subclasses. */
export function toOnesOf({ variants }: EntityModel): RelationshipModel[] {
  return [...new Set(variants.flatMap(({ relationships }) => relationships.filter(({ many }) => !many)))];
}

/** For each entity of a class or its subclasses: element id, labels, properties, and the links of each to-one. */
export function scan(model: EntityModel): Statement {
  const { ends, variants } = model;
  const slots = variants.flatMap((variant) => variant.slots);
  const names = new Set(
    slots.flatMap(({ kind, property }) => (kind === 'property' ? `.${quoted(property)}` : [])),
  );
  const properties = slots.some(({ kind }) => kind === 'map')
    ? 'properties(e)'
    : `e { ${[...names].join(', ')} }`;
  const links = toOnesOf(model).map(({ type, direction, target }) => {
    const link = `${direction === 'in' ? '<-' : '-'}[:${quoted(type)}]${direction === 'out' ? '->' : '-'}`;
    return `COUNT { (e)${link}(${labelsOf(target)}) }`;
  });
  return reading(`MATCH ${patternOf(model)}
RETURN [elementId(e), ${ends ? '[]' : 'labels(e)'}, ${slots.length > 0 ? properties : '{}'}, [${links.join(', ')}]] AS row`);
}

/** The nodes that have a class's own label but not all its others, which no query of the model finds. */
export function partlyLabelled(model: EntityModel): Statement {
  return reading(
    `MATCH (e:${quoted(model.label)}) WHERE NOT e${labelsOf(model)} RETURN [elementId(e), labels(e)] AS row`,
  );
}
