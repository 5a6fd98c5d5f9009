// Another program, which writes between two steps in plain Cypher.
import { Fault } from '../fault';
import { rootOf } from '../fields';
import type { World } from '../world';
import { anyKey, oneOf, player, step, team } from './step';

const NODE = 'MATCH (n:Team|Player|Card|Badge|Log {id: $key})';
const DEAL =
  'MATCH (t)-[n:SIGNED {id: $key}]->(p) SET t.lock = true, p.lock = true REMOVE t.lock, p.lock WITH n';
const PAIR = 'MATCH (t:Team {id: $team}), (p:Player {id: $player})';
/**
 * The server locks the ends of a written link, and the links beside it, only at the commit, where a wait cannot
 * be ended. So the rival locks them first.
 */
const lock = (pattern: string, name: string) =>
  `CALL (*) { MATCH ${pattern} SET ${name}.lock = true REMOVE ${name}.lock }`;
const LOCK_DEALS = lock('()-[deal:SIGNED]->()', 'deal');
const LOCK_PAIR = `${lock('(near:Team|Player) WHERE near IN [t, p] OR (p)-[:MEMBER_OF]->(near)', 'near')} ${LOCK_DEALS}`;
const LOCK_AROUND = `${lock('(near)-[link]-(other) WHERE $key IN [link.id, other.id]', 'near')} ${LOCK_DEALS}`;
const BUMP = 'n.version = n.version + 1';

const ON_ENTITY = {
  'sets the note': `SET n.note = $text, ${BUMP}`,
  'sets the score': `SET n.score = toInteger($number), ${BUMP}`,
  'sets the note, but not the version': 'SET n.note = $text',
  hides: `WITH n WHERE $key =~ '[pg].' SET n.gone = $text, ${BUMP}`,
  deletes: `${LOCK_AROUND} DETACH DELETE n`,
};

const LEAVE = 'CALL (p) { MATCH (p)-[old:MEMBER_OF]->() DELETE old }';
const ON_LINK = {
  'moves the player to the team': `${LEAVE} CREATE (p)-[:MEMBER_OF]->(t) SET p.version = p.version + 1`,
  'adds the player to the team': `${LEAVE} CREATE (p)-[:MEMBER_OF]->(t) SET t.version = t.version + 1`,
  'takes the player out of its team': `${LEAVE} SET p.version = p.version + 1`,
  'has the team watch the player':
    'MERGE (t)-[:WATCHES]->(p) SET t.version = t.version + 1, p.version = p.version + 1',
  'signs the player': "CREATE (t)-[:SIGNED {id: 'd' + toString(toInteger($number)), version: 0}]->(p)",
};

/** The rival gives up where it would wait for a lock, and stays away from reruns. */
async function write(world: World, what: string, cypher: string, params: object): Promise<boolean> {
  if ((world.scope.transaction?.attempt ?? 1) > 1) return true;
  const number = world.unique();
  let wrote = false;
  world.log(`RIVAL ${what}`);
  await world.beside(
    async () => (wrote = await world.store.tryWrite(cypher, { ...params, number, text: `r${number}` })),
  );
  if (!wrote) world.log('-> blocked, so not done');
  world.count(wrote ? 'rival writes' : 'blocked rivals');
  return wrote;
}

const entityActions = Object.keys(ON_ENTITY) as (keyof typeof ON_ENTITY)[];

export const rival = step(
  10,
  {
    key: anyKey,
    does: oneOf(...entityActions.slice(0, 3), ...entityActions),
    aimed: oneOf(true, true, false),
  },
  async (world, { does, aimed, ...args }) => {
    const key = (aimed && (world.memory.pending.at(-1)?.owner ?? world.memory.views.at(-1))?.key) || args.key;
    await write(world, `${does}: ${key}`, `${rootOf(key) === 'Deal' ? DEAL : NODE} ${ON_ENTITY[does]}`, {
      key,
    });
  },
);

export const rivalLink = step(
  4,
  { team, player, does: oneOf(...(Object.keys(ON_LINK) as (keyof typeof ON_LINK)[])) },
  (world, { does, ...ends }) =>
    write(world, `${does}: ${ends.player}, ${ends.team}`, `${PAIR} ${LOCK_PAIR} ${ON_LINK[does]}`, ends),
);

/** The other tenant writes to its own node after a locking load of it, which must not have left a lock. */
export const lockHidden = step(3, {}, async (world) => {
  const links = (facts: typeof world.stored) =>
    [...facts.keys()].filter((fact) => fact.includes('g1')).length;
  if (!world.hides || !world.scope.transaction || links(world.stored) !== links(world.committed)) return;
  world.log('load(g1) with a lock');
  if (await world.calls('Player').load('g1', { lock: true })) throw new Fault(7, 'The hidden g1 was shown.');
  if (!(await write(world, 'sets the note: g1', `${NODE} ${ON_ENTITY['sets the note']}`, { key: 'g1' })))
    throw new Fault(7, 'The hidden g1 is locked.');
});
