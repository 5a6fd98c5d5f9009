import { type EntityModel, memberModel, relationshipNamed, sideNamed } from '../model/entity-model';
import { isPlainObject } from '../values/codec';

/** What a filter looks at, and so which writes can hide an entity from it. */
export interface FilterInputs {
  /** The class that declares it. */
  readonly owner: EntityModel;
  /** The entity's own fields. */
  readonly fields: Set<string>;
  /** The types of the links that it follows. */
  readonly types: Set<string>;
  /** The families of the other entities that it looks at. */
  readonly related: Set<EntityModel>;
}

export function inputsOf(owner: EntityModel, where: unknown): FilterInputs {
  const inputs: FilterInputs = { owner, fields: new Set(), types: new Set(), related: new Set() };
  const visit = (model: EntityModel, part: unknown, own: boolean): void => {
    if (Array.isArray(part)) for (const item of part) visit(model, item, own);
    for (const [name, value] of isPlainObject(part) ? Object.entries(part) : []) {
      const relationship = relationshipNamed(model, name);
      const side = sideNamed(model, name);
      const far = relationship ? memberModel(relationship) : side && model.ends![side].target;
      if (relationship) inputs.types.add(relationship.type);
      if (relationship?.via && isPlainObject(value) && '$reaches' in value) {
        inputs.related.add(relationship.target.family);
        visit(relationship.target, value.$reaches, false);
      }
      if (far) {
        inputs.related.add(far.family);
        visit(far, value, false);
      } else if (!model.fields.has(name)) visit(model, value, own);
      else if (own) inputs.fields.add(name);
    }
  };
  visit(owner, where, true);
  return inputs;
}
