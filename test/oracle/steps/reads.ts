// Steps that read.
import { ConflictError, NotFoundError, Repository } from 'optigraph';
import { staleValues } from '../checks/stored';
import { entityKeys, fieldOf } from '../facts';
import { Fault } from '../fault';
import { linkFieldsOf, rootOf, valueFieldsOf } from '../fields';
import { CLASSES } from '../model';
import { KEYS } from '../store';
import type { World } from '../world';
import {
  anyKey,
  assign,
  at,
  callsFor,
  flag,
  freshValue,
  hold,
  isNew,
  node,
  oneOf,
  pick,
  rarely,
  step,
} from './step';

const shape = {
  include: oneOf('none', 'one', 'one', 'all', 'nested', 'limited'),
  field: pick,
  select: rarely,
};

function optionsFor(
  key: string,
  { include, field, select }: { include: string; field: number; select: boolean },
) {
  const fields = rootOf(key) === 'Deal' ? [] : linkFieldsOf(key);
  const one = at(fields, field);
  const options: Record<string, any> = select ? { select: ['score'] } : {};
  if (!one || include === 'none') return { options, read: { selects: select } };
  const partial = include === 'limited' && !one.toOne;
  if (include === 'all') options.include = Object.fromEntries(fields.map(({ name }) => [name, true]));
  else if (include === 'nested')
    options.include =
      rootOf(key) === 'Team'
        ? { players: { include: { team: true } } }
        : { team: { include: { players: true } }, follows: { depth: 2 } };
  else
    options.include = { [one.name]: partial ? { orderBy: { id: 'asc' }, limit: field % 2 ? 1 : 10 } : true };
  return { options, read: { selects: select, partial } };
}

export const visibleKeys = (world: World, key: string) =>
  entityKeys(world.visible).filter((one) => rootOf(one) === rootOf(key));

export function checkKeys(world: World, entities: any[], expected: string[]): void {
  const keys = entities.map(({ id }) => id).sort();
  if (`${keys}` === `${expected}`) return;
  const hidden = keys.some((key) => world.stored.has(key) && !world.visible.has(key));
  throw new Fault(hidden ? 7 : undefined, `A read gave [${keys}] instead of [${expected}].`);
}

function took(world: World, call: string, options: object, entities: any[]): void {
  const names = entities.map((entity) => world.memory.of(entity)?.name);
  world.log(`[${names.join(', ')}] = ${call} ${JSON.stringify(options)}`);
}

/** The core of an older commit may lack a call. */
export const has = (call: string) => call in Repository.prototype;

export const nullIfNotFound = (error: unknown) =>
  error instanceof NotFoundError ? null : Promise.reject(error);

export const load = step(
  6,
  { key: anyKey, ...shape, lock: rarely, call: oneOf('load', 'loadOrFail', 'findOne') },
  async (world, { key, lock, call, ...args }) => {
    const { options, read } = optionsFor(key, args);
    const calls = callsFor(world, key);
    if (call === 'findOne') options.where = { id: key };
    else if (lock && world.scope.transaction) options.lock = true;
    const entity = await (call === 'findOne'
      ? calls.findOne(options)
      : calls[call](key, options).catch(nullIfNotFound));
    const entities = entity ? [entity] : [];
    try {
      // A session may answer a load by key with the object that it already has.
      if (!entity || !world.memory.of(entity))
        checkKeys(world, entities, world.visible.has(key) ? [key] : []);
      world.loaded(entities, read);
    } finally {
      took(world, `${call}(${key})`, options, entities);
    }
  },
);

export const find = step(
  2,
  { key: anyKey, ...shape, call: oneOf('find', 'page', 'count') },
  async (world, { key, call, ...args }) => {
    const { options, read } = optionsFor(key, args);
    const [calls, expected] = [callsFor(world, key), visibleKeys(world, key)];
    if (call === 'count') {
      world.log(`count and exists(${key})`);
      const found = [await calls.count(), await calls.exists({ where: { id: key } })];
      if (`${found}` === `${[expected.length, expected.includes(key)]}`) return;
      throw new Fault(7, `count and exists gave ${found} for [${expected}].`);
    }
    const entities: any[] = call === 'find' ? await calls.find(options) : [];
    for (let after: string | undefined, more = call === 'page'; more; more = after !== undefined) {
      const page = await calls.page({ ...options, limit: 2, after });
      entities.push(...page.items);
      after = page.next;
    }
    try {
      checkKeys(world, entities, expected);
      world.loaded(entities, read);
    } finally {
      took(world, `${call}(${rootOf(key)})`, options, entities);
    }
  },
);

/** Loads by key that are asked for together, and so may share a statement. */
export const loadMany = step(
  2,
  { key: node, ...shape, call: oneOf('loadMany', 'loads at once') },
  async (world, { key, call, ...args }) => {
    if (!has('loadMany')) return;
    const { options, read } = optionsFor(key, args);
    const [calls, keys] = [callsFor(world, key), rootOf(key) === 'Team' ? KEYS.Team : KEYS.Player];
    world.log(`${call}(${keys}) ${JSON.stringify(options)}`);
    const found = await (call === 'loadMany'
      ? calls.loadMany(keys, options)
      : Promise.all(keys.map((one) => calls.load(one, options))));
    // A session may answer a load by key with the object that it already has.
    const expected = keys.map((one, i) => (world.visible.has(one) || world.memory.of(found[i]) ? one : null));
    if (found.some((entity, i) => (entity?.id ?? null) !== expected[i]))
      throw new Fault(7, `Loads gave [${found.map((entity) => entity?.id)}] instead of [${expected}].`);
    world.loaded(found.filter(Boolean), read);
  },
);

export const populate = step(
  2,
  { key: node, field: pick, old: rarely },
  async (world, { key, field, old }) => {
    const view = await hold(world, key, old);
    if (!has('populate') || !view || isNew(view) || !world.visible.has(key)) return;
    const { name } = at(linkFieldsOf(key), field);
    world.log(`populate(${view.name}, ${name})`);
    await callsFor(world, key).populate(view.entity, { [name]: true });
    // It does not make the session flush an object from outside.
    world.loaded([view.entity], {}, []);
    if (view.entity[name] === undefined)
      throw new Fault(undefined, `populate left ${view.name}.${name} out.`);
  },
);

/** Streams a class, and may edit the item before the current one. */
export const stream = step(
  2,
  { key: node, ...shape, edits: flag, breaks: rarely },
  async (world, { key, edits, breaks, ...args }) => {
    const { options, read } = optionsFor(key, args);
    const entities: any[] = [];
    world.log(`stream(${rootOf(key)}) ${JSON.stringify(options)}`);
    for await (const entity of callsFor(world, key).stream(options)) {
      world.loaded([entity], read);
      const previous = world.memory.of(entities.at(-1));
      if (edits && previous && !previous.retired)
        assign(world, previous, 'note', freshValue(world, 'note'), { rule: 4 });
      entities.push(entity);
      if (breaks) break;
    }
    if (breaks) {
      // The session has read the rest of the batch too, and the oracle must know what those objects hold.
      world.log('break, and find the rest');
      return world.loaded(await callsFor(world, key).find(options), read);
    }
    checkKeys(world, entities, visibleKeys(world, key));
  },
);

/** Searches may lag behind a transaction, so only what they do give is checked. */
export const search = step(1, { vector: flag, ...shape }, async (world, { vector, ...args }) => {
  const { options, read } = optionsFor('p0', args);
  const calls = world.calls('Player');
  world.log(`search by ${vector ? 'vector' : 'text'} ${JSON.stringify(options)}`);
  const hits = await (vector ? calls.searchVector([1, 0.5], options) : calls.searchText('chess', options));
  const entities = hits.map(({ entity }) => entity);
  checkKeys(
    world,
    entities,
    visibleKeys(world, 'p0').filter((key) => entities.some(({ id }) => id === key)),
  );
  world.loaded(entities, read);
});

/** `query` is not filtered, so it asks for visible nodes only. */
export const query = step(1, { key: node }, async (world, { key }) => {
  if (!world.visible.has(key)) return;
  world.log(`query(${key})`);
  const rows = await callsFor(world, key).query(
    'MATCH (n:Team|Player {id: $key}) RETURN n',
    { key },
    { readOnly: true },
  );
  world.loaded(rows.map(({ n }) => n));
});

export const refresh = step(2, { key: anyKey, old: rarely }, async (world, { key, old }) => {
  const { memory, scope } = world;
  const view = await hold(world, key, old);
  if (!view || isNew(view) || memory.editsOf(view).some((edit) => !edit.inField)) return;
  world.log(`refresh(${view.name})`);
  const found = await callsFor(world, key).refresh(view.entity).catch(nullIfNotFound);
  checkKeys(world, found ? [found] : [], world.visible.has(key) ? [key] : []);
  if (!found) return;
  const partial = [...view.loaded.values()].includes('part');
  memory.pending = memory.pending.filter((edit) => edit.owner !== view);
  view.base = new Map([[`${key}.version`, world.stored.get(`${key}.version`)]]);
  view.loaded = new Map([['version', 'whole']]);
  view.disturbed = false;
  memory.noteRead(view);
  scope.track(view);
  world.loaded([view.entity], { selects: true, partial });
});

/** A later request presents the tag or the version of an object, and is refused exactly if that is stale. */
export const precondition = step(
  1,
  { key: node, by: oneOf('etag', 'version') },
  async (world, { key, by }) => {
    const view = await hold(world, key, !world.scope.session);
    if (!view || world.scope.transaction || isNew(view) || !world.visible.has(key)) return;
    if (
      world.memory.editsOf(view).length > 0 ||
      valueFieldsOf(key).some(({ name }) => !view.loaded.has(name))
    )
      return;
    world.log(`load(${key}) with the ${by} of ${view.name}`);
    const options =
      by === 'etag' ? { etag: callsFor(world, key).etag(view.entity) } : { version: view.entity.version };
    const stale = staleValues(view, world.stored).some(
      (fact) => by === 'etag' || fieldOf(fact) === 'version',
    );
    const loading = world.graph
      .session({ filters: world.filters })
      .load<any>(CLASSES[rootOf(key)], key, options);
    const refused = await loading.then(
      () => false,
      (error) => (error instanceof ConflictError && error.precondition) || Promise.reject(error),
    );
    if (refused !== stale)
      throw new Fault(1, `A ${stale ? 'stale' : 'current'} ${by} was ${refused ? 'refused' : 'accepted'}.`);
  },
);
