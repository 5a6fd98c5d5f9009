// The objects that the application holds, and its pending edits.
import { type Facts, isLink, slotOf } from './facts';
import { deletes, type Edit, View } from './view';

/** What a rollback puts back. */
class Undo {
  readonly views = new Map<View, Pick<View, 'base' | 'loaded' | 'retired'>>();
  readonly written: Edit[] = [];
  /** Objects that may have read what the transaction wrote. Nothing is promised about them after a rollback. */
  readonly tainted = new Set<View>();
}

export class Memory {
  /** Oldest first. */
  views: View[] = [];
  pending: Edit[] = [];
  /** Set from the first write of a transaction to its end. */
  private undo: Undo | undefined;
  private count = 0;

  add(entity: any, origin: object): View {
    const view = new View(entity, `${entity.id}#${++this.count}`, origin);
    this.views.push(view);
    return view;
  }

  of(entity: object): View | undefined {
    return this.views.find((view) => view.entity === entity);
  }

  editsOf(view: View): Edit[] {
    return this.pending.filter((edit) => edit.owner === view);
  }

  /** The roots, all that their relationship fields lead to, and the new objects that they are about to link to. */
  reach(roots: Iterable<View>): Set<View> {
    const reached = new Set(roots);
    for (const view of reached) {
      const linked = this.editsOf(view).map(({ other }) =>
        other?.entity.version === undefined ? other : undefined,
      );
      for (const other of [...view.related().map((entity) => this.of(entity)), ...linked])
        if (other) reached.add(other);
    }
    return reached;
  }

  /** Lets go of these objects, and of those that hold them. */
  drop(views: Iterable<View>): void {
    const gone = new Set(views);
    const holdsOne = (view: View) =>
      gone.has(view) ||
      view.related().some((entity) => !this.of(entity) || gone.has(this.of(entity)!)) ||
      this.editsOf(view).some((edit) => edit.other && gone.has(edit.other));
    for (let size = -1; size !== gone.size;) {
      size = gone.size;
      for (const view of this.views) if (holdsOne(view)) gone.add(view);
    }
    this.views = this.views.filter((view) => !gone.has(view));
    this.pending = this.pending.filter((edit) => !gone.has(edit.owner));
  }

  noteRead(view: View): void {
    this.undo?.tainted.add(view);
  }

  /** Moves written edits into the bases of their objects. */
  settle(written: Edit[], inTransaction: boolean): void {
    if (inTransaction) {
      const undo = (this.undo ??= new Undo());

      for (const view of this.views) {
        const { base, loaded, retired } = view;
        if (!undo.views.has(view))
          undo.views.set(view, { base: new Map(base), loaded: new Map(loaded), retired });
      }
    }
    for (const view of this.views) view.base = view.expected(written);
    for (const { owner, fact, inField } of written) {
      const field = inField && owner.fieldFor(fact);
      if (field && !owner.loaded.has(field)) owner.loaded.set(field, 'whole');
    }
    this.finish(written);
  }

  /** These edits are pending no longer, unless the transaction rolls back. */
  finish(edits: Edit[]): void {
    this.undo?.written.push(...edits);
    this.pending = this.pending.filter((edit) => !edits.includes(edit));
  }

  commit(): void {
    this.undo = undefined;
  }

  /** Makes the written edits pending again, except those of hooks and of calls in the transaction. */
  rollBack(): void {
    const { views, written, tainted } = this.undo ?? new Undo();
    this.undo = undefined;
    for (const [view, before] of views) Object.assign(view, before);
    const all = [...written, ...this.pending].filter(
      (edit) => !edit.byHook && !edit.endsWithTransaction && this.views.includes(edit.owner),
    );
    const sameSlot = (a: Edit, b: Edit) => a.owner === b.owner && slotOf(a.fact) === slotOf(b.fact);
    this.pending = all.filter((edit, index) => !all.slice(index + 1).some((later) => sameSlot(edit, later)));
    // Edits of one link in turn may cancel out or contradict each other. The oracle does not work that out.
    const again = (edit: Edit) =>
      all.some((other) => other !== edit && slotOf(other.fact) === slotOf(edit.fact));
    const unclear = all.filter(
      (edit) => (isLink(edit.fact) && again(edit)) || (deletes(edit) && edit.inField && again(edit)),
    );
    this.pending = this.pending.filter((edit) => !isBackAtBase(edit, edit.owner.base));
    this.drop([...tainted, ...unclear.map((edit) => edit.owner)]);
  }
}

function isBackAtBase({ owner, fact, value, inField }: Edit, base: Facts): boolean {
  return (
    !!inField && !isLink(fact) && owner.loaded.has(owner.fieldFor(fact) ?? '') && base.get(fact) === value
  );
}
