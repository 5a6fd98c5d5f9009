// Steps that write.
import { type Clash, ValidationError } from 'optigraph';
import { Refusal } from '../checks/errors';
import { entityKeys, erase, type Facts, put } from '../facts';
import { Fault } from '../fault';
import { rootOf, valueField } from '../fields';
import type { View } from '../view';
import type { World } from '../world';
import { mayDelete } from './edits';
import { nullIfNotFound } from './reads';
import {
  anyKey,
  assign,
  at,
  callsFor,
  flag,
  freshValue,
  hold,
  isNew,
  make,
  mayCreate,
  oneOf,
  pick,
  rarely,
  step,
} from './step';

const onConflict = oneOf('fail', 'fail', 'fail', 'merge', 'ours', 'theirs');

/** A resolver notes what it was asked, and uses its session as a real one might. */
function conflictOptions(world: World, choice: string) {
  if (choice === 'fail') return {};
  if (choice === 'merge') return { onConflict: 'merge' as const };
  const resolve = async ({ entity, field, ours, theirs }: Clash) => {
    const side = choice === 'theirs' && valueField(field) ? 'theirs' : 'ours';
    world.log(`the resolver takes ${side} for ${(entity as any).id}.${field}`);
    world.writing?.resolved.set(`${(entity as any).id}.${field}`, side);
    if (world.scope.transaction) await world.calls('Log').count();
    return side === 'ours' ? ours : theirs;
  };
  return { onConflict: resolve };
}

/** The objects with pending edits, latest first. */
function edited({ memory }: World): View[] {
  const owners = memory.pending.filter((edit) => !edit.needsFlush).map((edit) => edit.owner);
  return [...new Set(owners.reverse())].filter((view) => !view.retired);
}

export const save = step(
  8,
  {
    index: oneOf(0, 0, 0, 1, 2),
    onConflict,
    form: oneOf('one', 'one', 'one', 'all', 'twice', 'proxy', 'edit in flight'),
  },
  async (world, { index, onConflict, form }) => {
    const view = at(edited(world), index) ?? world.memory.views.findLast(({ retired }) => !retired);
    if (!view) return;
    const saves = form === 'all' ? [view, ...edited(world).filter((other) => other !== view)] : [view];
    const [calls, options] = [callsFor(world, view.key), conflictOptions(world, onConflict)];
    world.log(`save(${saves.map(({ name }) => name)}) ${form}, on conflict ${onConflict}`);
    if (form === 'edit in flight' && !world.memory.editsOf(view).some(({ fact }) => fact.endsWith('.note')))
      world.afterStatement = () => assign(world, view, 'note', freshValue(world, 'note'), { rule: 4 });
    const call = async () => {
      if (form === 'all')
        return calls.save(
          saves.map(({ entity }) => entity),
          options,
        );
      if (form === 'proxy' && !isNew(view))
        return calls.save(new Proxy(view.entity, {}), options).catch(refusalIfInvalid);
      if (form !== 'twice')
        return calls.save(view.entity, options).finally(() => (world.afterStatement = undefined));
      const [first, second] = await Promise.allSettled([
        calls.save(view.entity, options),
        calls.save(view.entity, options),
      ]);
      if (first.status === 'rejected') throw first.reason;
      if (second.status === 'rejected')
        throw new Fault(2, `The second of two saves of one object failed: ${second.reason}`);
    };
    const rule = form === 'proxy' || form === 'twice' ? 2 : undefined;
    if (await world.write({ saves, merges: onConflict !== 'fail', rule }, call))
      saves.forEach((one) => world.scope.track(one));
  },
);

const refusalIfInvalid = (error: unknown) =>
  Promise.reject(error instanceof ValidationError ? new Refusal(error.message) : error);

export const flush = step(5, { onConflict }, async (world, { onConflict }) => {
  if (!world.scope.session) return;
  world.log(`flush(), on conflict ${onConflict}`);
  const options = conflictOptions(world, onConflict);
  await world.write({ flushes: true, merges: onConflict !== 'fail' }, () =>
    world.calls('Team').flush(options),
  );
});

export const deleteOne = step(2, { key: anyKey, old: rarely }, async (world, { key, old }) => {
  const owner = await hold(world, key, old);
  if (!owner || !mayDelete(world, owner)) return;
  world.log(`delete(${owner.name})`);
  await world.write({ edits: [{ owner, fact: key, value: undefined, endsWithTransaction: true }] }, () =>
    callsFor(world, key).delete(owner.entity),
  );
});

export const increment = step(3, { key: anyKey }, async (world, { key }) => {
  world.log(`increment(${key}, score)`);
  const fact = `${key}.score`;
  const sum = world.visible.has(key) ? Number(world.stored.get(fact) ?? 0) + 1 : null;
  const effect = (facts: Facts) => sum === null || put(facts, fact, sum);
  await world.write({ effect, aims: [key] }, async () => {
    const result = await callsFor(world, key).increment(key, 'score', 1).catch(nullIfNotFound);
    if (result !== sum)
      throw new Fault(sum === null ? 7 : undefined, `increment gave ${result} instead of ${sum}.`);
  });
});

export const bulk = step(
  3,
  { key: anyKey, all: rarely, deletes: rarely, field: pick },
  async (world, { key, all, deletes, field }) => {
    const aims = entityKeys(world.visible).filter((one) => (all ? rootOf(one) === rootOf(key) : one === key));
    const [calls, where] = [callsFor(world, key), all ? {} : { id: key }];
    const name = at(rootOf(key) === 'Player' ? ['note', 'score', 'note', 'gone'] : ['note', 'score'], field);
    const value = freshValue(world, name);
    world.log(
      `${deletes ? 'deleteWhere' : `updateWhere ${name} = ${value}`} on ${all ? `every ${rootOf(key)}` : key}`,
    );
    const effect = (facts: Facts) =>
      aims.forEach((one) => (deletes ? erase(facts, one) : put(facts, `${one}.${name}`, value)));
    await world.write({ effect, aims }, async () => {
      const count = await (deletes
        ? calls.deleteWhere({ where })
        : calls.updateWhere({ where, set: { [name]: value } }));
      if (count !== aims.length) throw new Fault(undefined, `A bulk write counted ${count} for [${aims}].`);
    });
  },
);

export const upsert = step(
  3,
  { key: oneOf('p0', 'g1', 't0', 'p2', 'g0', 't2'), orCreate: flag },
  async (world, { key, orCreate }) => {
    const { memory, stored, scope } = world;
    if (!stored.has(key) && (key.startsWith('g') || !mayCreate(world, key))) return;
    if (memory.views.some((view) => view.key === key && isNew(view))) return;
    const entity = make(key, { note: freshValue(world, 'note') });
    const [calls, note, wasVisible] = [callsFor(world, key), entity.note, world.visible.has(key)];
    world.log(`${orCreate ? 'loadOrCreate' : 'upsert'}(${key} with note = ${note})`);
    const effect = (facts: Facts) =>
      (orCreate && stored.has(key)) || facts.set(key, true).set(`${key}.note`, note);
    let result: any;
    const call = async () => (result = await (orCreate ? calls.loadOrCreate(entity) : calls.upsert(entity)));
    if (!(await world.write({ effect, aims: [key] }, call))) return;
    if (stored.has(key) && !wasVisible && !memory.of(result))
      throw new Fault(7, `The hidden ${key} was shown.`);
    if (orCreate || !scope.find(key)) world.loaded([result], { selects: result === entity });
  },
);
