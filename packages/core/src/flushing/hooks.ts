import { AfterCommitError } from '../errors/errors';
import type { ReadSource } from '../loading/loader';
import type { EntityModel, Fields } from '../model/entity-model';
import type { ChangeSet, SaveRequest } from '../tracking/change-set';
import { hasEdits } from '../tracking/link-diff';
import { reach } from '../tracking/reach';
import { isReference } from '../tracking/tracker';
import type { Writer } from './writer';

/** Runs the hooks of what a request deletes and saves. A hook's edits may bring in more entities, whose hooks run too. */
export async function beforeFlush(writer: Writer, request: SaveRequest): Promise<void> {
  const { model, tracker } = writer;
  for (const entity of model.hasHook('beforeDelete') ? request.delete : []) {
    if (!isReference(entity))
      await writer.source.hooks(model.ofEntity(entity), entity as Fields, 'beforeDelete');
  }
  if (!model.hasHook('beforeSave')) return;
  const done = new Set<Fields>();
  const isDue = (entity: Fields): boolean => {
    if (done.has(entity) || isReference(entity) || model.ofEntity(entity).hooks.beforeSave.length === 0)
      return false;
    const entry = tracker.entryOf(entity);
    if (!entry || request.upsert?.has(entity)) return true;
    return entry.state !== 'deleted' && (hasEdits(entry) || tracker.scheduledLinks(entity) !== undefined);
  };
  for (;;) {
    const due = [...reach(model, tracker, request)].filter(isDue);
    if (due.length === 0) return;
    for (const entity of due) {
      done.add(entity);
      await writer.source.hooks(model.ofEntity(entity), entity, 'beforeSave');
    }
  }
}

/** Runs the hooks of the relationship entities that are deleted by leaving a collection. */
export async function beforeDropping(
  writer: Writer,
  request: SaveRequest,
  { changes }: ChangeSet,
): Promise<void> {
  for (const { deleted, entry } of changes.values()) {
    if (deleted && !request.delete.has(entry.entity))
      await writer.source.hooks(entry.model, entry.entity, 'beforeDelete');
  }
}

/** Notes the entities whose `@AfterCommit` hooks a flush has made due. */
export function noteWritten(
  written: Map<Fields, EntityModel>,
  { changes }: ChangeSet,
): Map<Fields, EntityModel> {
  for (const change of changes.values()) {
    const { model, entity } = change.entry;
    if (model.hooks.afterCommit.length > 0 && change.writes && change.origin !== 'reference')
      written.set(entity, model);
  }
  return written;
}

/** A failing hook stops no other, and cannot pass for a failure of the work. */
export async function afterCommit(
  hooks: ReadSource['hooks'],
  written: ReadonlyMap<Fields, EntityModel>,
): Promise<void> {
  const errors: unknown[] = [];
  for (const [entity, model] of written)
    await hooks(model, entity, 'afterCommit').catch((error: unknown) => errors.push(error));
  if (errors.length > 0) throw new AfterCommitError(errors[0]);
}
