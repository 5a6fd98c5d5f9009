// Checks of what a call left in the database.
import {
  differences,
  type Facts,
  fieldOf,
  isLink,
  isValue,
  keysOf,
  members,
  NOBODY,
  slotOf,
  typeOf,
} from '../facts';
import { Fault, type Rule, show } from '../fault';
import { classOf, type LinkField, linkFieldsOf, outwardField, valueField } from '../fields';
import { deletes, type Edit, type View } from '../view';
import { expectedAfter, type Write } from '../write';

const isVersion = (fact: string) => fieldOf(fact) === 'version';
const isGuarded = (fact: string) =>
  isLink(fact) ? outwardField(typeOf(fact)).lock !== 'none' : valueField(fieldOf(fact))?.guarded !== false;

function ruleOf(write: Write, edit: Edit): Rule {
  return write.rule ?? edit.rule ?? (isValue(edit.fact) ? 1 : 3);
}

/** Reading writes nothing, and a failure leaves nothing. */
export function checkUnchanged(rule: Rule, what: string, before: Facts, after: Facts): void {
  for (const fact of differences(before, after))
    throw new Fault(
      rule,
      `${what} changed ${fact} from ${show(before.get(fact))} to ${show(after.get(fact))}.`,
    );
}

/** Whether one of the edits removes this link from a member that the application itself has hidden. */
function unlinksHidden(edits: Edit[], fact: string, key: string): boolean {
  return edits.some(
    ({ other, ...edit }) =>
      edit.fact === fact && !edit.value && other?.key === key && other.base.has(`${key}.gone`),
  );
}

/** A hidden node keeps its values, and its links to all that is not deleted. Only who hid it may still unlink it. */
export function checkHiddenUnchanged({ before, visible, due }: Write, after: Facts): void {
  const isHidden = (key: string) => before.has(key) && !visible.has(key) && classOf(key) !== 'Deal';
  for (const fact of differences(before, after)) {
    if (isLink(fact) && keysOf(fact).some((key) => !after.has(key))) continue;
    if (keysOf(fact).some((key) => isHidden(key) && !unlinksHidden(due, fact, key)))
      throw new Fault(7, `A hidden node was changed: ${fact}.`);
  }
}

/** Every acknowledged edit is stored, and nothing else has changed. */
export function checkStored(write: Write, written: Edit[], after: Facts): void {
  const expected = expectedAfter(write, written, after);
  const wrong = differences(expected, after).filter((fact) => !isVersion(fact));
  const is = (fact: string) => `${fact} is ${show(after.get(fact))} instead of ${show(expected.get(fact))}`;
  for (const fact of wrong) {
    const edit = written.findLast((one) => !one.guardOnly && slotOf(one.fact) === slotOf(fact));
    if (edit) throw new Fault(ruleOf(write, edit), `An acknowledged edit is not stored: ${is(fact)}.`);
  }
  for (const fact of wrong) {
    const rule = write.rule ?? (write.effect ? undefined : isValue(fact) ? 6 : 3);
    throw new Fault(rule, `The store holds what nobody asked for: ${is(fact)}.`);
  }
}

/** A version moves with a guarded value, and never without an edit. */
export function checkVersions(write: Write, written: Edit[], after: Facts): void {
  const changed = differences(write.before, after).filter((fact) => !isVersion(fact) && isGuarded(fact));
  const edits = written.filter((edit) => !edit.guardOnly && isGuarded(edit.fact));
  const bumpsBoth = (fact: string) => isLink(fact) && outwardField(typeOf(fact)).lock === 'both';
  const mayMove = new Set([
    ...(write.aims ?? []),
    ...edits.map((edit) => edit.owner.key),
    ...edits
      .map((edit) => edit.fact)
      .filter(bumpsBoth)
      .flatMap(keysOf),
  ]);
  const stays = (key: string) => write.before.has(key) && after.has(key);
  const moved = (key: string) => write.before.get(`${key}.version`) !== after.get(`${key}.version`);
  for (const [key] of differences(write.before, after).filter(isVersion).map(keysOf))
    if (stays(key) && !mayMove.has(key))
      throw new Fault(write.rule ?? 6, `The version of ${key} moved, but nobody edited it.`);
  for (const fact of changed) {
    const owners = edits.filter((edit) => edit.fact === fact).map((edit) => edit.owner.key);
    const keys = isValue(fact) || bumpsBoth(fact) ? keysOf(fact) : isLink(fact) ? owners : [];
    for (const key of keysOf(fact).every(stays) ? keys : [])
      if (!moved(key) && (write.visible.has(key) || !unlinksHidden(edits, fact, key)))
        throw new Fault(isLink(fact) ? 3 : 1, `${fact} changed, but the version of ${key} did not.`);
  }
}

/** Nobody's write is overwritten unseen: whatever a stored edit rested on was still true. */
export function checkNothingOverwritten(write: Write, written: Edit[], after: Facts): void {
  const { before, visible, merges, resolved } = write;
  for (const edit of written.filter(({ fact }) => isGuarded(fact))) {
    const { owner, fact } = edit;
    const fail = (view: View, what: string, rule = ruleOf(write, edit)) => {
      throw new Fault(rule, `${fact} was written, though ${view.name} had not seen the change to ${what}.`);
    };
    if (owner.base.size === 0 && before.has(owner.key)) fail(owner, `${owner.key}, which exists`);
    if (owner.base.size === 0) continue;
    if (isLink(fact) && !edit.replaces && before.get(fact) === edit.value) continue;
    // An edit of what the same call deletes is dropped, and a deal that is gone needs no deleting.
    if (deletes(edit) ? !before.has(fact) : keysOf(fact).some((key) => key !== NOBODY && !after.has(key)))
      continue;

    if (merges && !deletes(edit) && !edit.guardOnly) {
      const field = owner.fieldFor(fact);
      // A hook that ran again after the merge has seen what the merge took in.
      const hookRuns = write.hooks.filter(({ entity }) => entity === owner.entity).length;
      if (!field || resolved.has(`${owner.key}.${field}`) || (edit.byHook && hookRuns > 1)) continue;
      const toOne = linkFieldsOf(owner.key).find(({ name, toOne }) => name === field && toOne);
      if (isValue(fact) && owner.loaded.has(field) && owner.base.get(fact) !== before.get(fact))
        fail(owner, fact);
      if (toOne && edit.inField && before.get(fact) !== edit.value && isStaleField(write, owner, toOne))
        fail(owner, field);
      continue;
    }
    const guarded = deletes(edit) && edit.other ? edit.other : owner;
    for (const stale of staleValues(guarded, before)) fail(guarded, stale);
    if (!isLink(fact) || classOf(owner.key) === 'Deal' || !visible.has(owner.key)) continue;
    for (const view of [owner, edit.other]) {
      const field = view && linkFieldsOf(view.key).find(({ name }) => name === view.fieldFor(fact));
      if (view && field && isStaleField(write, view, field)) fail(view, field.name, 3);
    }
  }
}

/** The version and the loaded values of an object that are no longer the stored ones. */
export function staleValues(view: View, stored: Facts): string[] {
  if (!view.base.has(`${view.key}.version`)) return [];
  const facts = [...view.loaded.keys()].filter((name) => name === 'version' || valueField(name));
  return facts
    .map((name) => `${view.key}.${name}`)
    .filter((fact) => isGuarded(fact) && view.base.get(fact) !== stored.get(fact));
}

function isStaleField({ before, visible }: Write, view: View, field: LinkField): boolean {
  if (view.loaded.get(field.name) !== 'whole') return false;
  const seen = members(view.base, view.key, field).filter((key) => visible.has(key) || !before.has(key));
  return `${seen}` !== `${members(visible, view.key, field)}`;
}
