// What the steps share: their form, their arguments, and how they come by an object.
import fc from 'fast-check';
import { isLink } from '../facts';
import { rootOf, valueField } from '../fields';
import { CLASSES, constructed } from '../model';
import { KEYS } from '../store';
import type { Edit, View } from '../view';
import type { World } from '../world';

export interface StepKind<Args = any> {
  /** How often it is drawn, relative to the others. */
  weight: number;
  args: fc.Arbitrary<Args>;
  /** Does nothing where the step does not apply. */
  run(world: World, args: Args): Promise<unknown>;
}

export function step<Args>(
  weight: number,
  args: { [Name in keyof Args]: fc.Arbitrary<Args[Name]> },
  run: (world: World, args: Args) => Promise<unknown>,
): StepKind<Args> {
  return { weight, args: fc.record(args, { noNullPrototype: true }) as fc.Arbitrary<Args>, run };
}

export const oneOf = fc.constantFrom;
export const flag = fc.boolean();
export const rarely = oneOf(false, false, false, true);
export const pick = fc.nat(5);
export const at = <T>(list: readonly T[], index: number): T => list[index % list.length];

// Few keys, and some of them often, so that steps meet.
export const team = oneOf('t0', 't0', 't0', 't1', 't1', ...KEYS.Team);
export const player = oneOf('p0', 'p0', 'p0', 'p1', ...KEYS.Player);
export const deal = oneOf('d0', ...KEYS.Deal);
export const node = fc.oneof(team, player);
export const anyKey = fc.oneof({ arbitrary: node, weight: 6 }, deal, oneOf('c0', 'c0', 'b0'));

export const callsFor = (world: World, key: string) => world.calls(rootOf(key));

/**
 * An object for a key, with `field` loaded: the session's own, or with `old` one from an earlier scope, or else a
 * newly loaded one.
 */
export async function hold(
  world: World,
  key: string,
  old = false,
  field?: string,
): Promise<View | undefined> {
  const { memory, scope } = world;
  const fits = (view: View) => view.key === key && !view.retired && (!field || view.loaded.has(field));
  const earlier = memory.views.findLast((view) => fits(view) && view.origin !== scope);
  const own = [
    ...(scope.session ? scope.tracked : memory.views.filter((view) => view.origin === scope)),
  ].findLast(fits);
  const held = old ? (earlier ?? own) : own;
  if (held) return held;
  const entity = await callsFor(world, key).load(key, field ? { include: { [field]: true } } : {});
  world.loaded(entity ? [entity] : []);
  const view = entity && memory.of(entity);
  world.log(`${view?.name ?? 'nothing'} = load(${key}${field ? `, include ${field}` : ''})`);
  return view && fits(view) ? view : undefined;
}

export function record(world: World, edit: Edit): Edit {
  if (world.scope.transaction && !edit.inField && isLink(edit.fact)) edit.endsWithTransaction = true;
  world.memory.pending.push(edit);
  if (world.scope.tracked.has(edit.owner) && !edit.guardOnly) world.scope.changes++;
  return edit;
}

/** Assigns to a value field, and notes the edit in place of an earlier one. */
export function assign(world: World, view: View, name: string, value: unknown, more: Partial<Edit> = {}) {
  const { memory } = world;
  const { wrap } = valueField(name)!;
  const fact = `${view.key}.${name}`;
  world.log(`${view.name}.${name} = ${value}`);
  view.entity[name] = wrap ? wrap(value, view.entity[name]) : value;
  memory.pending = memory.pending.filter((edit) => edit.owner !== view || edit.fact !== fact);
  if (view.loaded.has(name) && view.base.get(fact) === value) return undefined;
  return record(world, { owner: view, fact, value, inField: true, ...more });
}

export function freshValue(world: World, name: string): string | number {
  return name === 'score' ? world.unique() : `v${world.unique()}`;
}

/** An object that Optigraph has not seen. A Guest's key gets a Player, as from a caller who knows no better. */
export function make(key: string, fields: object = {}): any {
  const entity = Object.assign(new CLASSES[rootOf(key)](), { id: key }, fields);
  constructed.add(entity);
  return entity;
}

/** A new entity with its pending creation. */
export function create(world: World, key: string): View {
  const view = world.memory.add(make(key), world.scope);
  world.log(`${view.name} = new ${rootOf(key)}`);
  record(world, { owner: view, fact: key, value: true });
  for (const name of ['score', 'note']) assign(world, view, name, freshValue(world, name));
  return view;
}

export const isNew = (view: View) => view.entity.version === undefined;

/** Whether the key is free for a new object: the application holds no other new one, and the session none at all. */
export function mayCreate({ memory, scope }: World, key: string): boolean {
  return !memory.views.some((view) => view.key === key && (isNew(view) || scope.tracked.has(view)));
}
