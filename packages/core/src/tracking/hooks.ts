import type { Hook } from '../decorators/declarations';
import type { EntityModel, Fields } from '../model/entity-model';

/** Calls an entity's hook methods in turn, a parent's before its subclass's. */
export async function runHooks(model: EntityModel, entity: Fields, hook: Hook): Promise<void> {
  for (const method of model.hooks[hook]) await (entity[method] as () => unknown).call(entity);
}
