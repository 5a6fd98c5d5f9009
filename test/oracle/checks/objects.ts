// Checks of what the application's objects show. Each check also brings the views up to date.
import { differences, type Facts, isLink, isValue, keysOf, members, put, slotOf } from '../facts';
import { Fault, type Rule, show } from '../fault';
import { linkFieldsOf, valueFieldsOf } from '../fields';
import type { Memory } from '../memory';
import type { Edit, View } from '../view';
import type { Write } from '../write';

export interface Read {
  stored: Facts;
  visible: Facts;
  scope: object;
  /** The read had a `select`, so an empty field may not be loaded. */
  selects?: boolean;
  /** The read had an include with `where` or `limit`. */
  partial?: boolean;
}

/** Takes in the objects and fields that a call has loaded. They must show what is stored, and nothing hidden. */
export function checkLoaded(memory: Memory, entities: any[], read: Read): View[] {
  const reached = new Set(entities);
  const views: View[] = [];
  for (const entity of reached) {
    const known = memory.of(entity);
    const view = known ?? memory.add(entity, read.scope);
    if (!known && !read.visible.has(view.key))
      throw new Fault(
        read.stored.has(view.key) ? 7 : undefined,
        `${view.key} was shown, but is hidden or deleted.`,
      );
    const edited = memory.editsOf(view).flatMap((edit) => (edit.inField ? [view.fieldFor(edit.fact)] : []));
    const fresh = [...valueFieldsOf(view.key), ...linkFieldsOf(view.key)].filter(
      (field) =>
        !view.loaded.has(field.name) &&
        !edited.includes(field.name) &&
        (holdsSomething(entity[field.name], 'type' in field) ||
          (!known && !read.selects && !('type' in field))),
    );
    const names = [...fresh.map(({ name }) => name), ...(known ? [] : ['version'])];
    if (names.length > 0) memory.noteRead(view);
    for (const field of fresh)
      view.loaded.set(field.name, read.partial && 'type' in field && !field.toOne ? 'part' : 'whole');
    const shown = view.shown();
    for (const fact of new Set([...shown.keys(), ...read.visible.keys()])) {
      const field = view.fieldFor(fact);
      if (!field || !names.includes(field)) continue;
      put(view.base, fact, shown.get(fact));
      if (
        shown.get(fact) === read.visible.get(fact) ||
        (!shown.has(fact) && view.loaded.get(field) === 'part')
      )
        continue;
      const rule = shown.has(fact) && !read.visible.has(fact) && read.stored.has(fact) ? 7 : undefined;
      throw new Fault(
        rule,
        `${view.name} loaded ${fact} as ${show(shown.get(fact))}, not ${show(read.visible.get(fact))}.`,
      );
    }
    views.push(view);
    for (const other of view.related()) reached.add(other);
  }
  return views;
}

/** A map or an embedded value without entries may stand for one that is not loaded. */
function holdsSomething(held: unknown, isRelationship: boolean): boolean {
  if (isRelationship || held === undefined) return held !== undefined;
  return held !== null && (typeof held !== 'object' || Object.values(held).some((one) => one !== undefined));
}

/** Each object shows its base and its pending edits, and nothing else. */
export function checkShown(memory: Memory, rule: Rule, cause: string): void {
  for (const view of memory.views.filter(({ retired }) => !retired)) {
    const [shown, expected] = [view.shown(), view.expected(memory.pending)];
    for (const fact of differences(shown, expected)) {
      const what = `${fact} as ${show(shown.get(fact))} instead of ${show(expected.get(fact))}`;
      throw new Fault(rule, `After ${cause}, ${view.name} shows ${what}.`);
    }
  }
}

/** The keys of what a to-one field held as loaded, if the edit assigns to one. */
export function oldTargetsOf({ replaces, owner, fact }: Edit): string[] {
  const loaded = replaces ? [...owner.base.keys()] : [];
  return loaded.filter((old) => slotOf(old) === slotOf(fact)).map((old) => keysOf(old)[1]);
}

/** An object may take over what its session wrote, but not what someone else did, except in a merge. */
export function foldOwnWrite(
  memory: Memory,
  write: Write,
  written: Edit[],
  oldTargets: string[],
  after: Facts,
): void {
  const changed = new Set(
    [...differences(write.before, after), ...written.map((edit) => edit.fact)].map(slotOf),
  );
  for (const view of memory.views.filter(({ retired, key }) => !retired || after.has(key))) {
    const isEnd = differences(write.before, after).some(
      (fact) => isLink(fact) && keysOf(fact).includes(view.key),
    );
    const isWritten = written.some(({ owner }) => owner === view);
    // The old target of a to-one field is merged too, even if a rival has already removed its link.
    const isOldTarget = view.disturbed && oldTargets.includes(view.key);
    const merged = write.merges && (write.own.has(view) || isWritten || isEnd || isOldTarget);
    const shown = view.shown();
    const isFarEnd = write.due.some(({ other }) => other === view);
    if (write.own.has(view) || isFarEnd) foldUnderEdits(memory, view, write.before, after);
    for (const fact of differences(shown, view.expected(memory.pending))) {
      const field = view.fieldFor(fact)!;
      const lostAnEnd = isLink(fact) && keysOf(fact).some((key) => !after.has(key));
      const pending = memory.editsOf(view).find((edit) => edit.inField && slotOf(edit.fact) === slotOf(fact));
      if (pending && !lostAnEnd)
        throw new Fault(4, `The pending edit of ${fact} in ${view.name} was overwritten.`);
      const wasCurrent =
        isLink(fact) || !view.loaded.has(field) || view.base.get(fact) === write.before.get(fact);
      const isOwn = lostAnEnd || (changed.has(slotOf(fact)) && wasCurrent);
      if (shown.get(fact) !== after.get(fact) || !(isOwn || merged)) continue;
      put(view.base, fact, shown.get(fact));
      if (!view.loaded.has(field)) view.loaded.set(field, isLink(fact) ? 'part' : 'whole');
      if (pending) memory.finish([pending]);
    }
  }
}

/** Under a pending edit, the base follows a link that the session made or removed, or a value that it removed, as the field shows. */
function foldUnderEdits(memory: Memory, view: View, before: Facts, after: Facts): void {
  const expected = view.expected(memory.pending);
  const isRemovedValue = (fact: string) =>
    isValue(fact) && after.has(view.key) && !after.has(fact) && view.base.get(fact) === before.get(fact);
  const masked = differences(view.base, expected).filter((fact) => isLink(fact) || isRemovedValue(fact));
  const done = masked.filter(
    (fact) => before.get(fact) !== after.get(fact) && after.get(fact) === expected.get(fact),
  );
  for (const fact of done) put(view.base, fact, after.get(fact));
  const isDone = (edit: Edit) =>
    edit.owner === view &&
    edit.inField &&
    done.some((fact) => slotOf(fact) === slotOf(edit.fact)) &&
    differences(view.base, view.expected([edit])).length === 0;
  memory.finish(memory.pending.filter(isDone));
}

/** After a save, a loaded other side agrees. */
export function checkBothSides(write: Write, written: Edit[], after: Facts): void {
  for (const { fact, owner, other } of written.filter((edit) => isLink(edit.fact))) {
    for (const view of [owner, other]) {
      const field = view && linkFieldsOf(view.key).find(({ name }) => name === view.fieldFor(fact));
      if (!view || view.retired || !field || view.loaded.get(field.name) !== 'whole') continue;
      const far = keysOf(fact)[field.out ? 1 : 0];
      if (members(view.base, view.key, field).includes(far) !== after.has(fact))
        throw new Fault(
          write.rule ?? 3,
          `${view.name}.${field.name} does not agree that ${fact} is ${show(after.get(fact))}.`,
        );
    }
  }
}
