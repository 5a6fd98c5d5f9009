import { type MemberDecorator, memberDecorator } from './declarations';

/** Runs the method before a new or changed entity is written. Its edits are stored too. It may be async. */
export function BeforeSave(): MemberDecorator {
  return memberDecorator({ kind: 'hook', hook: 'beforeSave' });
}

/** Runs the method once the entity and its includes are loaded, and after a refresh. It may be async. */
export function AfterLoad(): MemberDecorator {
  return memberDecorator({ kind: 'hook', hook: 'afterLoad' });
}

/** Runs the method before the entity is deleted, also by cascade. Throwing stops the delete. It may be async. */
export function BeforeDelete(): MemberDecorator {
  return memberDecorator({ kind: 'hook', hook: 'beforeDelete' });
}

/** Runs the method once, after the transaction that saved or deleted the entity has committed. It may be async. */
export function AfterCommit(): MemberDecorator {
  return memberDecorator({ kind: 'hook', hook: 'afterCommit' });
}
