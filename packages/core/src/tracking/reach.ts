import { type Fields, SIDES } from '../model/entity-model';
import type { Model } from '../model/model';
import type { SaveRequest } from './change-set';
import { heldMembers } from './link-diff';
import type { Tracker } from './tracker';

/** Every entity that a save reaches, breadth first. What is no entity is left for the planner to refuse. */
export function reach(model: Model, tracker: Tracker, request: SaveRequest): Set<Fields> {
  const reached = new Set<Fields>();
  const visit = (value: unknown): void => {
    if (model.find(value) && !request.delete.has(value as object)) reached.add(value as Fields);
  };
  const isTracked = (value: unknown): boolean =>
    (tracker.entryOf(value as object)?.state ?? 'deleted') !== 'deleted';
  for (const root of request.save) {
    model.ofEntity(root);
    visit(root);
  }
  for (const entity of reached) {
    const { relationships, ends } = model.ofEntity(entity);
    if (relationships.length === 0 && !ends) continue;
    const entry = tracker.entryOf(entity);
    for (const relationship of relationships) {
      const base = entry?.links?.get(relationship)?.members ?? [];
      let loaded: Set<unknown> | undefined;
      for (const member of heldMembers(entity, relationship)) {
        // A member that was detached or deleted since it was loaded is not new.
        if (isTracked(member) || !(loaded ??= new Set(base.map((one) => one.entity))).has(member))
          visit(member);
      }
      // A relationship entity that left the collection may have moved, not gone.
      if (relationship.via) for (const member of base) if (isTracked(member.entity)) visit(member.entity);
    }
    for (const link of tracker.scheduledLinks(entity) ?? []) if (link.linked) visit(link.target);
    for (const side of ends ? SIDES : []) {
      const node = entity[ends![side].field];
      if (isTracked(node) || node !== entry?.storedEnds?.[side].entity) visit(node);
    }
  }
  return reached;
}
