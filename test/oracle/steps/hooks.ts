// What the model's hooks do in a scenario.
import { Refusal } from '../checks/errors';
import { type HookName, Log } from '../model';
import type { Edit, View } from '../view';
import type { World } from '../world';
import { assign, freshValue, record } from './step';

export const HOOK_HABITS = [
  'stamps itself',
  'edits a log',
  'removes a log',
  'refuses',
  'reads on load',
] as const;

export function hooksOf(world: World, habits: readonly string[]) {
  const fromHook = { byHook: true, rule: 4 } as const;
  const joins = (view: View, edit: Edit | undefined) => {
    const write = world.writing!;
    write.own.add(view);
    write.due = [...write.due.filter((one) => world.memory.pending.includes(one)), ...(edit ? [edit] : [])];
  };
  const setNote = (view?: View, name = 'note') =>
    view && joins(view, assign(world, view, name, freshValue(world, name), fromHook));

  const run = async (name: HookName, entity: any): Promise<void> => {
    const write = world.writing;
    if (name === 'afterCommit') return world.count('commit hooks');
    if (name === 'afterLoad') {
      world.loadHooks.set(entity, (world.loadHooks.get(entity) ?? 0) + 1);
      if (habits.includes('reads on load'))
        await world.graph.repository(Log, { filters: world.filters }).count();
      return;
    }
    if (!write) return;
    write.hooks.push({ name, entity });
    const first = write.hooks.find((hook) => hook.name === name)!.entity === entity;
    const view = world.memory.of(entity);
    if (habits.length === 0 || write.effect) return;
    world.log(`@${name} of ${view?.name ?? entity.id}`);
    if (name === 'beforeSave' && view && habits.includes('stamps itself')) setNote(view, 'stamp');
    if (first && habits.includes('edits a log'))
      setNote(await loadLog(world, name === 'beforeSave' ? 'l0' : 'l1'));
    if (first && name === 'beforeDelete' && habits.includes('removes a log')) {
      const log = await loadLog(world, 'l2');
      if (log) world.calls('Log').remove(log.entity);
      if (log) joins(log, record(world, { owner: log, fact: log.key, value: undefined, ...fromHook }));
    }
    if (entity.id === 'p1' && habits.includes('refuses')) throw new Refusal('The hook of p1 refuses.');
  };

  return (name: HookName, entity: any) => {
    world.runningHooks++;
    return run(name, entity).finally(() => world.runningHooks--);
  };
}

/** Always a call, so that the session learns of the object. */
async function loadLog(world: World, key: string): Promise<View | undefined> {
  const entity = await world.calls('Log').load(key);
  if (entity) world.loaded([entity]);
  return world.memory.of(entity);
}
