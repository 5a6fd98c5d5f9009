// Runs the calls of one scenario, and applies the checks to each.
import type { FilterSettings, Graph, Repository, Session } from 'optigraph';
import { checkFailure } from './checks/errors';
import { checkHooksRan, checkLoadHooksRan } from './checks/hooks';
import {
  checkBothSides,
  checkLoaded,
  checkShown,
  foldOwnWrite,
  oldTargetsOf,
  type Read,
} from './checks/objects';
import {
  checkHiddenUnchanged,
  checkNothingOverwritten,
  checkStored,
  checkUnchanged,
  checkVersions,
} from './checks/stored';
import { differences, type Facts, filtered, FILTERS, isLink, keysOf, slotOf } from './facts';
import { classOf } from './fields';
import { Memory } from './memory';
import { CLASSES, type ClassName, constructed } from './model';
import { Scope } from './scope';
import type { Store } from './store';
import type { Edit, View } from './view';
import { type Write, writtenEdits } from './write';

/** What a step says about its write. `saves` are the roots of a save; `flushes` takes the whole session. */
export interface WritePlan extends Pick<Write, 'effect' | 'aims' | 'merges' | 'rule'> {
  saves?: View[];
  flushes?: boolean;
  /** Edits that the call itself makes, and that are not pending if it fails. */
  edits?: Edit[];
}

export class World {
  readonly memory = new Memory();
  /** What ran, for the report of a failure. */
  readonly trace: string[] = [];
  readonly filters: FilterSettings;
  scope = new Scope();
  /** What is committed, and what the current scope sees. They differ inside a transaction. */
  committed: Facts = new Map();
  stored: Facts = new Map();
  /** The write that is in flight. */
  writing: Write | undefined;
  /** Runs once, when the next statement has been answered. */
  afterStatement: (() => void) | undefined;
  /** An edit made while a hook waits cannot be told from the hook's own, so `afterStatement` waits for hooks. */
  runningHooks = 0;
  /** How often `@AfterLoad` has run for each object. */
  readonly loadHooks = new Map<object, number>();
  private values = 0;

  constructor(
    readonly graph: Graph,
    readonly store: Store,
    readonly hides: boolean,
    /** Counts what happened, so that a test can tell that the run was not idle. */
    readonly count: (event: string) => void,
  ) {
    this.filters = hides ? FILTERS : { live: false, tenant: false };
  }

  get visible(): Facts {
    return this.hides ? filtered(this.stored) : this.stored;
  }

  /** A number that no other edit has used, so that a stored value tells who wrote it. */
  unique(): number {
    return ++this.values * 100;
  }

  log(line: string): void {
    this.trace.push(`${'  '.repeat(this.scope.depth)}${line}`);
  }

  /** The calls for one class, through a repository or through the scope's session. */
  calls(name: ClassName): Repository<any> {
    const { session, usesRepositories } = this.scope;
    if (usesRepositories || !session)
      return this.graph.repository<any>(CLASSES[name], { filters: this.filters });
    return withClass(session, name);
  }

  /** Takes in what a read gave. No read may replace what an object already shows. */
  loaded(entities: any[], read: Partial<Read> = {}, tracked = entities): void {
    const { stored, visible, scope, memory } = this;
    const known = new Set(memory.views);
    // The read may also have filled in objects that the result does not lead to.
    const living = [...scope.tracked].filter((view) => !view.retired || stored.has(view.key));
    const views = checkLoaded(memory, [...entities, ...living.map((view) => view.entity)], {
      stored,
      visible,
      scope,
      ...read,
    });
    const fresh = views.filter((view) => !known.has(view) && !constructed.has(view.entity));
    checkLoadHooksRan(fresh, this.loadHooks);
    for (const view of views) if (view.origin === scope || tracked.includes(view.entity)) scope.track(view);
    // So it may have those that the session has taken over from another, beside its own for the same key.
    const others = memory.views.filter((view) => !view.retired).map((view) => view.entity);
    if (!this.writing) checkLoaded(memory, others, { stored, visible, scope, ...read });
    if (!this.writing) checkShown(memory, 1, 'a read');
  }

  /** Runs a call that may write. Says whether it succeeded; inside a transaction, a failure is thrown on. */
  async write(plan: WritePlan, call: () => Promise<unknown>): Promise<boolean> {
    const write = this.begin(plan);
    try {
      await call();
    } catch (error) {
      this.memory.pending = this.memory.pending.filter((edit) => !plan.edits?.includes(edit));
      this.failed(write, error);
      if (this.scope.transaction) throw error;
      await this.checkNothingLeft();
      return false;
    }
    await this.acknowledged(write);
    return true;
  }

  begin({ saves = [], flushes, edits = [], ...plan }: WritePlan): Write {
    const { memory, scope } = this;
    const reached = memory.reach(
      [...saves, ...(flushes ? scope.tracked : [])].filter((view) => flushes || !view.retired),
    );
    const isDue = (edit: Edit) => reached.has(edit.owner) && (flushes || !edit.needsFlush);
    const [due, deferred] = [memory.pending.filter(isDue), memory.pending.filter((edit) => !isDue(edit))];
    memory.pending.push(...edits);
    const own = new Set([...reached, ...scope.tracked, ...edits.map((edit) => edit.owner)]);
    const [before, visible] = [this.stored, this.visible];
    const crosses = !scope.session || [...own].some((view) => view.origin !== scope);
    this.writing = {
      ...plan,
      rule: plan.rule ?? (crosses ? 2 : undefined),
      before,
      visible,
      own,
      due: [...due, ...edits],
      deferred,
      resolved: new Map(),
      hooks: [],
    };
    return this.writing;
  }

  async acknowledged(write: Write): Promise<void> {
    const { memory, scope } = this;
    this.writing = undefined;
    await this.look();
    const after = this.stored;
    // A merge takes back what hooks did, and does not run them again where it leaves nothing to write.
    const isUndone = (edit: Edit) =>
      edit.byHook && write.resolved.size > 0 && after.get(edit.fact) !== edit.value;
    memory.pending = memory.pending.filter((edit) => !isUndone(edit));
    const written = writtenEdits(write, memory.pending, after);
    checkHiddenUnchanged(write, after);
    checkStored(write, written, after);
    checkVersions(write, written, after);
    checkNothingOverwritten(write, written, after);
    checkHooksRan(write, written, after);
    this.count(written.length > 0 || write.effect ? 'writes' : 'idle writes');

    const isDeleted = (view: View) =>
      write.own.has(view) && write.before.has(view.key) && !after.has(view.key);
    // Deleting an object ends its pending edits. After a bulk delete they remain, and must conflict.
    const ended = write.effect ? [] : write.deferred.filter((edit) => isDeleted(edit.owner));
    const oldTargets = written.flatMap(oldTargetsOf);
    memory.settle([...new Set([...ended, ...written])], !!scope.transaction);
    for (const view of memory.views.filter(isDeleted)) {
      view.retired = true;
      // A cascade reads what it deletes, and so fills in the fields that a `select` left out.
      if (view.showsMoreThanLoaded()) memory.noteRead(view);
    }
    foldOwnWrite(memory, write, written, oldTargets, after);
    const live = memory.views.filter((view) => !view.retired).map((view) => view.entity);
    checkLoaded(memory, live, { stored: after, visible: after, scope, selects: true, partial: true });
    checkShown(memory, write.rule ?? 1, 'a write');
    checkBothSides(write, written, after);
    this.disturb(write.before, after, new Set([...write.own, ...written.map((edit) => edit.owner)]));
    if (scope.transaction && differences(write.before, after).length > 0) scope.changes++;
  }

  failed(write: Write, error: unknown): void {
    this.writing = undefined;
    this.log(`-> ${(error as Error).name}: ${(error as Error).message}`);
    this.count('failed writes');
    checkFailure(this.memory, write, error);
    this.memory.pending = this.memory.pending.filter((edit) => !edit.byHook);
    this.scope.explained = error;
  }

  /** After a failure, the store and the objects are as they were. */
  async checkNothingLeft(): Promise<void> {
    const before = this.committed;
    await this.look();
    checkUnchanged(5, 'A failed call', before, this.committed);
    checkShown(this.memory, 5, 'a failure');
  }

  /** Runs a write of someone else. */
  async beside(work: () => Promise<unknown>): Promise<void> {
    const [committed, stored] = [this.committed, this.stored];
    checkUnchanged(6, 'Reading', committed, await this.store.read());
    await work();
    await this.look();
    if (this.scope.transaction) this.committed = await this.store.read();
    this.disturb(stored, this.stored, new Set());
  }

  async look(): Promise<void> {
    const { transaction, session } = this.scope;
    this.stored = await this.store.read(transaction && session);
    if (!transaction) this.committed = this.stored;
  }

  /** A write makes conflicts fair for other sessions' objects, and for own ones whose pending edits it crossed. */
  private disturb(before: Facts, after: Facts, own: Set<View>): void {
    const hidden = this.hides ? differences(filtered(before), filtered(after)) : [];
    const changed = [...differences(before, after), ...hidden];
    // A deal that moves is stored anew, so the collection at the end that stays has changed too.
    const moved = changed
      .filter(isLink)
      .map((fact) => keysOf(fact)[0])
      .filter((key) => classOf(key) === 'Deal');
    const remade = [...after.keys()].filter((fact) => isLink(fact) && moved.includes(keysOf(fact)[0]));
    for (const view of this.memory.views) {
      const facts = [...changed, ...(own.has(view) ? [] : remade)].filter((fact) =>
        keysOf(fact).includes(view.key),
      );
      const crosses = (edit: Edit) =>
        facts.some((fact) => slotOf(fact) === slotOf(edit.fact) || (isLink(fact) && isLink(edit.fact)));
      if (own.has(view) ? this.memory.editsOf(view).some(crosses) : facts.length > 0) view.disturbed = true;
    }
  }
}

const TAKES_CLASS =
  /^(load|loadMany|loadOrFail|find|findOne|page|stream|count|exists|aggregate|search.*|reference|increment|.*Where)$/;

/** A session with the calls of a repository. */
function withClass(session: Session, name: ClassName): Repository<any> {
  return new Proxy(session as any, {
    get: (target, call: string) =>
      target[call].bind(target, ...(TAKES_CLASS.test(call) ? [CLASSES[name]] : [])),
  });
}
