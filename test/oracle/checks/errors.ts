// Checks of the errors that calls throw.
import { ConflictError, ValidationError } from 'optigraph';
import { isLink, keysOf } from '../facts';
import { Fault } from '../fault';
import type { Memory } from '../memory';
import { deletes, type View } from '../view';
import type { Write } from '../write';

/** Thrown by the application itself. */
export class Refusal extends Error {}

export function unexpected(error: any): Fault {
  if (error instanceof Fault) return error;
  const rule = error?.name === 'TypeError' ? 6 : undefined;
  return Object.assign(new Fault(rule, `A call failed without a reason: ${error}`), { cause: error });
}

function editedObjects({ due }: Write, key: string): Set<View> {
  return new Set(due.map((edit) => edit.owner).filter((view) => view.key === key));
}

/** With `lock: 'both'`, a link edit also writes the object at its far end. */
function bumpsByLinks({ due }: Write, key: string): number {
  return due.filter(
    ({ fact, owner }) => fact.includes('WATCHES') && owner.key !== key && keysOf(fact).includes(key),
  ).length;
}

/** The steps never link to what they delete, but they do not look at what a team's delete cascades to. */
function isDeletedAndLinked({ due, before }: Write, key: string): boolean {
  return (
    due.some((edit) => deletes(edit) && before.has(`${key} MEMBER_OF ${edit.fact}`)) &&
    due.some(({ fact, value }) => value && isLink(fact) && keysOf(fact).includes(key))
  );
}

/** Nothing conflicts without a rival, and a conflict shows nothing of a hidden node. */
export function checkFailure(memory: Memory, write: Write, error: unknown): void {
  if (error instanceof Refusal) return;
  const twice = error instanceof ValidationError && /two objects have the key "(\w+)"/.exec(error.message);
  // The oracle is not sure that a session tracks a second object for a key, so it may have deferred that one's edits.
  const pending = { ...write, due: [...write.due, ...write.deferred] };
  if (twice && editedObjects(pending, twice[1]).size + bumpsByLinks(pending, twice[1]) > 1) return;
  const both = error instanceof ValidationError && /of "(\w+)": it is deleted and linked/.exec(error.message);
  if (both && isDeletedAndLinked(pending, both[1])) return;
  if (!(error instanceof ConflictError)) throw unexpected(error);
  const { before, visible, due } = write;
  for (const { entity, key, reason, current, fields } of error.conflicts) {
    const id = String(key);
    const showsValues =
      current !== undefined || Object.values(fields).some(({ theirs }) => theirs !== undefined);
    if (before.has(id) && !visible.has(id) && showsValues)
      throw new Fault(7, `A conflict shows the hidden ${id}.`);

    const view = memory.of(entity);

    const fair =
      (reason === 'exists' ? before.has(id) : !visible.has(id)) ||
      (view ? view.disturbed : memory.views.some((one) => one.key === id && one.disturbed)) ||
      // Two objects for one key are each other's rivals.
      editedObjects(write, id).size > 1 ||
      due.some((edit) => deletes(edit) && edit.fact === id && edit.owner !== view) ||
      // A deal cannot be written without its ends.
      due.some(
        ({ fact }) =>
          keysOf(fact)[0] === id &&
          id.startsWith('d') &&
          keysOf(fact).some((end) => end !== id && !visible.has(end)),
      );
    if (!fair)
      throw new Fault(write.rule ?? 1, `${view?.name ?? id} conflicted without a rival: ${error.message}`);
  }
}
