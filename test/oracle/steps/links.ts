// Steps that edit links, in every form and from either side.
import { keysOf, linkFact, members, NOBODY, slotOf } from '../facts';
import { LINK_FIELDS, type LinkField, linkField } from '../fields';
import { KEYS } from '../store';
import { deletes, listed, type View } from '../view';
import type { World } from '../world';
import {
  at,
  callsFor,
  create,
  deal,
  flag,
  hold,
  isNew,
  mayCreate,
  oneOf,
  pick,
  player,
  rarely,
  record,
  step,
  team,
} from './step';

const keysFor = (name: string) => KEYS[name as keyof typeof KEYS];
const named = (name: string) => LINK_FIELDS.find((field) => field.name === name && field.of !== 'Deal')!;

/** Two pending edits of one link could contradict each other, and so could a link to what is being deleted. */
function isFree({ memory }: World, fact: string): boolean {
  return !memory.pending.some(
    (edit) => slotOf(edit.fact) === slotOf(fact) || (deletes(edit) && keysOf(fact).includes(edit.fact)),
  );
}

/** A new object that waits to be saved, or else a stored one. */
async function holdEnd(world: World, key: string, old: boolean, field?: string) {
  const fresh = world.memory.views.find((view) => view.key === key && isNew(view) && !view.retired);
  return fresh && !field ? fresh : hold(world, key, old, field);
}

/** Adds or takes out a member, or assigns to a to-one field. Does nothing if the field already says so. */
function editField(
  world: World,
  owner: View,
  field: LinkField,
  other: View,
  adds: boolean,
  inPlace = false,
): void {
  const { entity, key } = owner;
  const fact = linkFact(key, field, other.key);
  if (owner.shown().has(fact) === adds && (adds || owner.loaded.has(field.name))) return;
  world.log(
    `${owner.name}.${field.name} ${field.toOne ? `= ${adds ? other.name : null}` : `${adds ? '+=' : '-='} ${other.name}`}`,
  );
  const [collection, held] = [entity[field.name], listed(entity[field.name])];
  const next = adds ? [...held, other.entity] : held.filter(({ id }) => id !== other.key);
  if (field.toOne) entity[field.name] = adds ? other.entity : null;
  else if (!adds || !inPlace || field.name === 'followers')
    entity[field.name] = collection instanceof Set ? new Set(next) : next;
  else if (collection instanceof Set) collection.add(other.entity);
  else collection.push(other.entity);
  const edit = { owner, value: adds || undefined, inField: true, replaces: field.toOne };
  const member = adds ? other : world.memory.of(held.find((one) => one?.id === other.key));
  record(world, { ...edit, fact: field.toOne && !adds ? linkFact(key, field, NOBODY) : fact, other: member });
}

export const link = step(
  10,
  {
    field: oneOf('team', 'players', 'team', 'players', 'watched', 'watchers', 'follows', 'followers'),
    form: oneOf('field', 'call', 'field', 'in place', 'both sides', 'reference'),
    team,
    player,
    second: player,
    adds: oneOf(true, true, false),
    loadsFirst: flag,
    old: rarely,
  },
  async (world, { form, adds, loadsFirst, old, ...args }) => {
    const field = named(args.field);
    const key = field.of === 'Team' ? args.team : args.player;
    let otherKey = field.target === 'Team' ? args.team : field.of === 'Team' ? args.player : args.second;
    const byCall = form === 'call' || form === 'reference';
    const needsField = loadsFirst || (!byCall && !field.toOne);
    const owner = await holdEnd(world, key, old, needsField ? field.name : undefined);
    const present = members(world.visible, key, field);
    if (!adds && present.length > 0 && !present.includes(otherKey)) otherKey = present[0];
    if (!owner || key === otherKey || !isFree(world, linkFact(key, field, otherKey))) return;

    const inverse = LINK_FIELDS.find(({ type, out }) => type === field.type && out !== field.out)!;
    const isHeld = world.memory.views.some((view) => view.key === otherKey);
    if (form === 'reference' && !isHeld && !adds) {
      world.log(`unlink(${owner.name}, ${field.name}, reference(${otherKey}))`);
      if (isNew(owner)) return;
      callsFor(world, key).unlink(owner.entity, field.name, callsFor(world, otherKey).reference(otherKey));
      return record(world, { owner, fact: linkFact(key, field, otherKey), value: undefined });
    }
    const other = await holdEnd(world, otherKey, false, form === 'both sides' ? inverse.name : undefined);
    if (!other || (!adds && (isNew(owner) || isNew(other)))) return;
    if (!byCall) {
      editField(world, owner, field, other, adds, form === 'in place');
      if (form === 'both sides') editField(world, other, inverse, owner, adds);
      return;
    }
    world.log(`${adds ? 'link' : 'unlink'}(${owner.name}, ${field.name}, ${other.name})`);
    callsFor(world, key)[adds ? 'link' : 'unlink'](owner.entity, field.name, other.entity);
    // The call makes the session flush this very object, even if it has another for the key.
    if (world.scope.session) world.scope.tracked.add(owner);
    record(world, { owner, other, fact: linkFact(key, field, otherKey), value: adds || undefined });
  },
);

/** A new relationship entity, on its own or in a team's collection. */
export const sign = step(
  2,
  { key: oneOf('d2', 'd3'), team, player, pushes: flag },
  async (world, { key, pushes, ...args }) => {
    const start = await hold(world, args.team, false, pushes ? 'deals' : undefined);
    const end = await hold(world, args.player);
    if (!start || !end || !mayCreate(world, key) || world.stored.has(key)) return;
    if (!isFree(world, `${key} STARTS_AT ${start.key}`) || !isFree(world, `${key} ENDS_AT ${end.key}`))
      return;
    const view = create(world, key);
    editField(world, view, linkField(key, 'team'), start, true);
    editField(world, view, linkField(key, 'player'), end, true);
    if (pushes) editField(world, start, linkField(start.key, 'deals'), view, true);
  },
);

/** Taking a relationship entity out of its collection deletes it. */
export const dropDeal = step(
  2,
  { key: oneOf('t0', 'p0', 't1'), index: pick, old: rarely },
  async (world, { key, index, old }) => {
    const { memory } = world;
    const owner = await hold(world, key, old, 'deals');
    const other = owner && memory.of(at(owner.entity.deals, index));
    if (
      !owner ||
      !other ||
      other.retired ||
      memory.pending.some(({ fact }) => keysOf(fact).includes(other.key))
    )
      return;
    world.log(`${owner.name}.deals -= ${other.name}`);
    owner.entity.deals = owner.entity.deals.filter((one: object) => one !== other.entity);
    record(world, { owner, other, fact: other.key, value: undefined, inField: true });
    other.retired = true;
  },
);

export const moveDeal = step(
  1,
  { key: deal, end: oneOf('player', 'team'), index: pick },
  async (world, { key, end, index }) => {
    const field = linkField(key, end);
    const view = await hold(world, key);
    const other = await hold(world, at(keysFor(field.target), index));
    if (view && other && isFree(world, linkFact(key, field, other.key)))
      editField(world, view, field, other, true);
  },
);
