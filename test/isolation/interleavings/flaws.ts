import { Filters } from '../../../packages/core/src/query/filters';
import { Locks } from '../../../packages/core/src/transactions/serializable/locks';
import { Serializable } from '../../../packages/core/src/transactions/serializable/serializable';

type Method = (...args: any[]) => any;

/** Replaces a method, private ones too, until `jest.restoreAllMocks`. The replacement gets the original, and `this`. */
function replace(type: { prototype: any }, name: string, make: (original: Method, self: any) => Method) {
  const original: Method = type.prototype[name];
  jest.spyOn(type.prototype, name).mockImplementation(function (this: unknown, ...args: unknown[]) {
    return make(original.bind(this), this)(...args);
  });
}

const withoutClassLock = (dropped: string) => () =>
  replace(Locks, 'addClass', (add, locks) => (model, mode) => (mode === dropped ? locks : add(model, mode)));

const withoutKeyLock = (ofPresent: boolean) => () =>
  replace(
    Serializable,
    'locksFor',
    (locksFor) => (footprint, found) =>
      footprint.key && found === ofPresent ? new Locks() : locksFor(footprint, found),
  );

const withoutCheck = (ofLoads: boolean) => () =>
  replace(
    Serializable,
    'askAgain',
    (ask) =>
      (reads: any[], ...rest) =>
        ask(
          reads.filter(({ footprint }) => Boolean(footprint.key) !== ofLoads),
          ...rest,
        ),
  );

/** Each takes one lock or check out of the protocol. */
export const FLAWS = {
  'the lock on a loaded node': withoutKeyLock(true),
  'the lock on an absent key': withoutKeyLock(false),
  "a query's class lock": withoutClassLock('query'),
  "a writer's part of the class lock": withoutClassLock('write'),
  'the locks on the classes that a query reaches through links': () =>
    replace(
      Filters,
      'classesOf',
      (classesOf) => (values) => classesOf(values)?.map((_: unknown, __: number, all: unknown[]) => all[0]),
    ),
  'the locks of a read that follows a write': () =>
    replace(
      Serializable,
      'read',
      (read, self) =>
        (...args) =>
          self.recorded ? read(...args) : self.scope.transaction.run(...args),
    ),
  'the locks of a stream': () =>
    replace(
      Serializable,
      'stream',
      (_, self) =>
        (...args) =>
          self.scope.transaction.stream(...args),
    ),
  'the locks of a bulk write or an increment': () =>
    replace(Serializable, 'beforeDirectWrite', (_, self) => () => self.check()),
  'the check of a load': withoutCheck(true),
  'the check of a query': withoutCheck(false),
  'the check before a flush': () => replace(Serializable, 'isGuarded', () => () => true),
  'the check before the commit': () => replace(Serializable, 'check', () => async () => {}),
  "the check after the work's own error": () => replace(Serializable, 'judge', () => (work) => work()),
};
