import { ValidationError } from '../errors/errors';
import { assignmentProblem } from './accessors';
import type { Change } from './change-set';

/** Refuses, before anything is sent, an object that could not take the key or the stamps that the write will give it. */
export function assertWritable(change: Change): void {
  const { model, entity } = change.entry;
  if (change.deleted || change.origin === 'reference' || !(change.mayCreate || change.bump !== 'never'))
    return;
  const getsKey = change.origin === 'generated' && model.generatesKey;
  for (const { field, role } of getsKey ? [...model.key, ...model.stamps] : model.stamps) {
    const problem =
      role === 'createdAt' && change.origin === 'tracked' ? undefined : assignmentProblem(entity, field);
    if (problem)
      throw new ValidationError(`a save must assign this field, but ${problem}.`, {
        className: model.name,
        field,
      });
  }
}
