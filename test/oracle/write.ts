// One call that may write, and the state that it should leave.
import { erase, type Facts, isLink, isValue, keysOf, members, NOBODY, slotOf } from './facts';
import type { Rule } from './fault';
import { classOf, linkField } from './fields';
import { applyEdit, deletes, type Edit, type View } from './view';

export interface Write {
  /** What was stored before the call, and the part of it that the filters show. */
  before: Facts;
  visible: Facts;
  /** The rule to blame first, where the call is a hard case of one. */
  rule?: Rule;
  /** The objects that the call's session tracks or reaches. */
  own: Set<View>;
  /** The edits that the call must store if it succeeds. Hooks add to them. */
  due: Edit[];
  /** The other pending edits. */
  deferred: Edit[];
  /** What a call such as `increment` does to the store by itself. */
  effect?(facts: Facts): void;
  /** The keys that `effect` is aimed at. */
  aims?: string[];
  merges?: boolean;
  /** The fields, as `p0.note`, that a resolver was asked about, with the side that it chose. */
  resolved: Map<string, 'ours' | 'theirs'>;
  /** The hooks that ran. */
  hooks: { name: string; entity: any }[];
}

/** The due edits, and the other pending ones that the call has evidently stored as well. */
export function writtenEdits(write: Write, pending: Edit[], after: Facts): Edit[] {
  const explained = new Map(write.before);
  write.effect?.(explained);
  for (const edit of write.due) applyEdit(explained, edit);
  const due = withoutDeleted(write, explained, write.due, after);
  const stored = ({ fact, value, guardOnly, replaces }: Edit) => {
    const inSlot = (facts: Facts) => [...facts.keys()].some((other) => slotOf(other) === slotOf(fact));
    const lostAnEnd =
      (isValue(fact) || isLink(fact)) && keysOf(fact).some((key) => key !== NOBODY && !after.has(key));
    if (guardOnly || lostAnEnd) return false;
    if (replaces && !value) return inSlot(due) && !inSlot(after);
    return after.get(fact) === value && due.get(fact) !== value;
  };
  const overruled = ({ fact, owner }: Edit) =>
    write.resolved.get(fact) === 'theirs' && owner.shown().get(fact) === after.get(fact);
  const evident = pending.filter((edit) => !write.due.includes(edit) && (stored(edit) || overruled(edit)));
  return pending.filter((edit) => write.due.includes(edit) || evident.includes(edit));
}

/** Versions aside, the store should hold exactly this after the call. */
export function expectedAfter(write: Write, written: Edit[], after: Facts): Facts {
  const facts = new Map(write.before);
  write.effect?.(facts);
  for (const edit of written) if (write.resolved.get(edit.fact) !== 'theirs') applyEdit(facts, edit);
  return withoutDeleted(write, facts, written, after);
}

function withoutDeleted(write: Write, edited: Facts, written: Edit[], after: Facts): Facts {
  const facts = new Map(edited);
  for (const { fact: key } of written.filter(deletes)) {
    for (const child of classOf(key) === 'Team' ? members(facts, key, linkField(key, 'players')) : []) {
      if (write.before.has(child) && !write.visible.has(child)) continue;
      // A child that joins a team in the flush that deletes the team may go or stay.
      const joins = !write.before.has(`${child} MEMBER_OF ${key}`);
      // So may one whose move is pending, but not part of this call.
      const leaves = write.deferred.some(({ fact }) => slotOf(fact) === `${child} MEMBER_OF`);
      if (!((joins || leaves) && after.has(child))) erase(facts, child);
    }
    erase(facts, key);
  }
  return facts;
}
