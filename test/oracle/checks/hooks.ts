// Checks of which hooks a call ran.
import { type Facts, isValue } from '../facts';
import { Fault } from '../fault';
import { rootOf } from '../fields';
import type { Edit, View } from '../view';
import type { Write } from '../write';

const hasHooks = (key: string) => ['Team', 'Player', 'Deal'].includes(rootOf(key));

/** `@AfterLoad` has run once for each object that a read has made. */
export function checkLoadHooksRan(made: View[], runs: Map<object, number>): void {
  for (const { key, name, entity } of made) {
    if (hasHooks(key) && runs.get(entity) !== 1)
      throw new Fault(4, `@AfterLoad ran ${runs.get(entity) ?? 0} times for ${name}.`);
  }
}

/** `@BeforeSave` runs once for each edited object, and `@BeforeDelete` for each loaded entity that goes. */
export function checkHooksRan(write: Write, written: Edit[], after: Facts): void {
  if (write.effect) return;
  const runs = (name: string, fits: (entity: any) => boolean) =>
    write.hooks.filter((hook) => hook.name === name && fits(hook.entity)).length;
  for (const { owner } of written.filter(({ fact, owner }) => isValue(fact) && hasHooks(owner.key))) {
    const count = runs('beforeSave', (entity) => entity === owner.entity);
    if (after.has(owner.key) && (count === 0 || (count > 1 && !write.merges)))
      throw new Fault(write.rule ?? 4, `@BeforeSave ran ${count} times for ${owner.name}.`);
  }
  for (const { key, name, disturbed } of write.own) {
    if (!hasHooks(key) || disturbed || !write.visible.has(key) || after.has(key)) continue;
    if (runs('beforeDelete', ({ id }) => id === key) === 0)
      throw new Fault(write.rule ?? 4, `@BeforeDelete did not run for ${name}.`);
  }
}
