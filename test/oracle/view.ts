// What the application has seen of one object, and the edits that it has made.
import { clearSlot, type Facts, isLink, isValue, keysOf, linkFact, put, typeOf, fieldOf } from './facts';
import type { Rule } from './fault';
import { type LinkField, linkFieldsOf, valueFieldsOf } from './fields';

/** What a relationship field holds, in whatever form. */
export const listed = (held: any): any[] => (held instanceof Set ? [...held] : [held ?? []].flat());

export class View {
  readonly key: string;
  /** What was loaded or saved. */
  base: Facts = new Map();
  /** The loaded fields. A collection that was loaded with `where` or `limit` is a part. */
  loaded = new Map<string, 'whole' | 'part'>([['version', 'whole']]);
  /** Someone else has written to this key since the object was loaded, so a conflict is fair. */
  disturbed = false;
  /** It was deleted or removed, so the steps leave it alone. */
  retired = false;

  constructor(
    readonly entity: any,
    /** Tells it from other objects with this key. */
    readonly name: string,
    /** The scope in which the application got it. */
    readonly origin: object,
  ) {
    this.key = entity.id;
  }

  /** The objects that one relationship field holds, or all of them. */
  related(fields: LinkField[] = linkFieldsOf(this.key)): any[] {
    return fields.flatMap(({ name }) => listed(this.entity[name]));
  }

  /** What the object shows now. */
  shown(): Facts {
    const facts: Facts = new Map();
    put(facts, `${this.key}.version`, this.entity.version);
    for (const { name, unwrap } of valueFieldsOf(this.key)) {
      const held = this.entity[name] ?? undefined;
      put(facts, `${this.key}.${name}`, unwrap && held ? unwrap(held) : held);
    }
    for (const field of linkFieldsOf(this.key))
      for (const other of this.related([field])) facts.set(linkFact(this.key, field, other.id), true);
    return facts;
  }

  showsMoreThanLoaded(): boolean {
    const fields = [...this.shown().keys()].map((fact) => this.fieldFor(fact));
    return fields.some((field) => field !== undefined && !this.loaded.has(field));
  }

  /** What the object should show with these edits on top of its base. */
  expected(edits: Edit[]): Facts {
    const facts = new Map(this.base);
    for (const edit of edits) if (edit.owner === this && edit.inField) applyEdit(facts, edit, true);
    return facts;
  }

  /** The field in which the object would show a fact. */
  fieldFor(fact: string): string | undefined {
    if (!isLink(fact)) return isValue(fact) && keysOf(fact)[0] === this.key ? fieldOf(fact) : undefined;
    const fits = ({ type, out }: LinkField) =>
      type === typeOf(fact) && keysOf(fact)[out ? 0 : 1] === this.key;
    return linkFieldsOf(this.key).find(fits)?.name;
  }
}

export interface Edit {
  /** The object that was edited, or named in the call. */
  owner: View;
  fact: string;
  /** `undefined` removes the value or the link, or deletes the entity. */
  value: unknown;
  /** The entity at the other end of a link, or the deal that left a collection. */
  other?: View;
  /** It was made in a field, and not by a call such as `link` or `remove`. */
  inField?: boolean;
  /** An assignment to a to-one field, which takes away whatever link is there. */
  replaces?: boolean;
  /** Only a flush of the session writes it, and not a `save`. */
  needsFlush?: boolean;
  /** It changes nothing, and only asks for the owner to be checked. */
  guardOnly?: boolean;
  /** A failure takes it back, as it does what hooks did. */
  byHook?: boolean;
  /** A call in a transaction asked for it, so a rollback takes it back. */
  endsWithTransaction?: boolean;
  /** The rule that is broken if it is lost, where its origin says so. */
  rule?: Rule;
}

export const deletes = (edit: Edit) =>
  !isLink(edit.fact) && !isValue(edit.fact) && !edit.value && !edit.guardOnly;

/** In the store, a new link always empties its slot. In an object, only an assignment to the to-one field does. */
export function applyEdit(facts: Facts, edit: Edit, inObject = false): void {
  if (edit.guardOnly) return;
  if (edit.replaces || (!inObject && isLink(edit.fact) && edit.value)) clearSlot(facts, edit.fact);
  if (inObject && deletes(edit)) {
    for (const fact of facts.keys()) if (keysOf(fact).includes(edit.fact)) facts.delete(fact);
  } else put(facts, edit.fact, edit.value);
}
