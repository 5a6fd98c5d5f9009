import {
  ConflictError,
  EndNode,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  type Session,
  StartNode,
  ValidationError,
  Version,
} from 'optigraph';
import { failure, make } from '../support/database';
import { Account, entities, Player, SEED, Team } from './model';
import { named, names, useSeeded, without } from './support';

@Node()
class Town {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('ROAD', () => [Road]) roads?: Road[];
  @Relationship('ROAD', () => [Town]) neighbours?: Town[];
}

@RelationshipEntity('ROAD')
class Road {
  @Property() km?: number;
  @StartNode(() => Town) from!: Town;
  @EndNode(() => Town) to!: Town;
}

const db = useSeeded(
  [...entities, Town, Road],
  `${SEED}, (x:Town {name: 'x', version: 0}), (y:Town {name: 'y', version: 0}), (:Town {name: 'z', version: 0}),
    (x)-[:ROAD {km: 1}]->(y), (x)-[:ROAD {km: 2}]->(y)`,
);
const players = { include: { players: true } } as const;
const versions = (...all: string[]) => Promise.all(all.map(async (name) => (await db.stored(name)).version));

/** The ways to give a player to a team, and the end that each edits. */
const joins: [string, 'player' | 'team', (session: Session, player: Player, team: Team) => unknown][] = [
  ['assigning the to-one field', 'player', (_, player, team) => (player.team = team)],
  ['pushing to the collection', 'team', (_, player, team) => team.players!.push(player)],
  ['pushing a reference', 'team', (s, player, team) => team.players!.push(s.reference(Player, player.name))],
  ['link from the player', 'player', (s, player, team) => s.link(player, 'team', team)],
  ['link from the team', 'team', (s, player, team) => s.link(team, 'players', player)],
  [
    'link between references',
    'player',
    (s, player, team) => s.link(s.reference(Player, player.name), 'team', s.reference(Team, team.name)),
  ],
];

describe.each(joins)('%s', (_, edited, join) => {
  it.each([
    ['loaded', players],
    ['not loaded', {}],
  ])('saves a child from the cascade of an owner whose collection is %s', async (_, options) => {
    const session = db.graph.session();
    const from = await session.loadOrFail(Team, 'A', options);
    join(session, await session.loadOrFail(Player, 'p'), await session.loadOrFail(Team, 'B', players));
    session.remove(from);
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>B']);
    expect([await db.stored('A'), await db.stored('q')]).toEqual([undefined, undefined]);
  });

  it('conflicts if someone added to the collection that was loaded whole', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'A', players);
    await db.rivalLinks('s', 'PLAYS_FOR', 'A');
    if (team.players.length < 3) join(session, await session.loadOrFail(Player, 'r'), team);
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 's>A']);
  });

  it('keeps a limit on the members when several workers race', async () => {
    await db.cypher("UNWIND range(1, 4) AS i CREATE (:Player {name: 'new' + i, version: 0})");
    await Promise.all(
      ['new1', 'new2', 'new3', 'new4'].map((name) =>
        db.graph.retry(async (session) => {
          const team = await session.loadOrFail(Team, 'A', players);
          const player = await session.loadOrFail(Player, name);
          if (team.players.length < 3) join(session, player, team);
        }),
      ),
    );
    expect(await db.links('PLAYS_FOR')).toHaveLength(3);
  });

  it('does not compare a collection that was loaded in part', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'A', { include: { players: { limit: 1 } } });
    await db.rivalLinks('s', 'PLAYS_FOR', 'A');
    join(session, await session.loadOrFail(Player, 'r'), team);
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>A', 's>A']);
  });

  it(`bumps only the ${edited}, and leaves all loaded sides in agreement`, async () => {
    const session = db.graph.session();
    const [from, to] = await session.find(Team, { ...players, orderBy: { name: 'asc' } });
    const p = await session.loadOrFail(Player, 'p', { include: { team: true } });
    join(session, p, to!);
    await session.flush();
    expect([names(from!.players), names(to!.players), p.team?.name]).toEqual([['q'], ['p'], 'B']);
    expect(await versions('p', 'B', 'A')).toEqual(edited === 'player' ? [1, 0, 0] : [0, 1, 0]);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });
});

it('makes one link of the same edit in every form at once', async () => {
  const session = db.graph.session();
  const team = await session.loadOrFail(Team, 'B', players);
  const r = await session.loadOrFail(Player, 'r');
  for (const [, , join] of joins) join(session, r, team);
  await session.flush();
  expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>B']);
});

it('refuses edits in two forms that give a player two teams', async () => {
  const session = db.graph.session();
  const r = await session.loadOrFail(Player, 'r');
  (await session.loadOrFail(Team, 'A', players)).players.push(r);
  session.link(r, 'team', session.reference(Team, 'B'));
  expect(await failure(session.flush())).toBeInstanceOf(ValidationError);
  expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A']);
});

const leaves: [string, (session: Session, player: Player, team: Team) => unknown][] = [
  ['assigning null', (_, player) => (player.team = null)],
  ['filtering the collection', (_, player, team) => (team.players = without(team.players, player.name))],
  ['unlink from the player', (s, player, team) => s.unlink(player, 'team', team)],
  ['unlink from the team', (s, player, team) => s.unlink(team, 'players', player)],
];

describe.each(leaves)('%s', (_, leave) => {
  async function load() {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'A', { include: { players: { include: { team: true } } } });
    leave(session, named(team.players, 'p'), team);
    return { session, team };
  }

  it('saves a child from the cascade', async () => {
    const { session, team } = await load();
    session.remove(team);
    await session.flush();
    expect(await db.column('MATCH (n:Player) RETURN n.name ORDER BY n.name')).toEqual(['p', 'r', 's']);
  });

  it('conflicts if someone took another member out of the whole collection', async () => {
    const { session } = await load();
    await db.cypher("MATCH ({name: 'q'})-[r:PLAYS_FOR]->() DELETE r");
    expect(await failure(session.flush())).toBeInstanceOf(ConflictError);
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A']);
  });
});

it("does not compare a whole collection with lock: 'none'", async () => {
  const session = db.graph.session();
  const team = await session.loadOrFail(Team, 'A', { include: { fans: true } });
  await db.rivalLinks('A', 'CHEERED_BY', 's');
  session.link(team, 'fans', session.reference(Player, 'r'));
  await session.flush();
  expect([await db.links('CHEERED_BY'), await versions('A')]).toEqual([['A>r', 'A>s'], [0]]);
});

describe('members are told apart by key', () => {
  it('saves a list from another read in which one member stays', async () => {
    const teams = db.graph.repository(Team);
    const team = await teams.loadOrFail('A', players);
    team.players = await db.graph.repository(Player).find({ where: { name: { $in: ['q', 'r'] } } });
    await teams.save(team);
    expect(await db.links('PLAYS_FOR')).toEqual(['q>A', 'r>A']);
  });

  it('writes nothing for other objects of the same members', async () => {
    const teams = db.graph.repository(Team);
    const team = await teams.loadOrFail('A', players);
    team.players = await db.graph.repository(Player).find({ where: { team: 'A' } });
    expect(await db.statementsOf(() => teams.save(team))).toEqual([]);
  });

  it('writes nothing for another object of the same to-one target', async () => {
    const a = await db.graph.repository(Account).loadOrFail('a', { include: { boss: true } });
    a.boss = await db.graph.repository(Account).loadOrFail('b');
    expect(await db.statementsOf(() => db.graph.repository(Account).save(a))).toEqual([]);
  });

  it('puts a new member in the place of a deleted one with its key', async () => {
    await db.graph.transaction(async (session) => {
      const team = await session.loadOrFail(Team, 'A', players);
      session.remove(named(team.players, 'p'));
      team.players = [...without(team.players, 'p'), make(Player, { name: 'p', goals: 1 })];
      await session.flush();
      team.players = without(team.players, 'q');
    });
    expect([await db.links('PLAYS_FOR'), (await db.stored('p')).goals]).toEqual([['p>A'], 1]);
  });

  it('deletes once a child that is named as another object and cascaded to', async () => {
    const p = await db.graph.repository(Player).loadOrFail('p');
    const session = db.graph.session();
    await session.delete([await session.loadOrFail(Team, 'A', players), p]);
    expect(await db.column('MATCH (n:Player) RETURN n.name ORDER BY n.name')).toEqual(['r', 's']);
  });

  it('spares a child that was moved as another object', async () => {
    const p = await db.graph.repository(Player).loadOrFail('p');
    await db.graph.transaction(async (session) => {
      session.remove(await session.loadOrFail(Team, 'A', players));
      (await session.loadOrFail(Team, 'B', players)).players.push(p);
    });
    expect(await db.links('PLAYS_FOR')).toEqual(['p>B']);
  });
});

describe('two fields over the same relationships', () => {
  async function load() {
    const session = db.graph.session();
    const x = await session.loadOrFail(Town, 'x', { include: { roads: true, neighbours: true } });
    return { session, x, z: await session.loadOrFail(Town, 'z') };
  }

  it('keeps the node while one of two parallel relationships is left', async () => {
    const { session, x, z } = await load();
    x.roads.pop();
    await session.flush();
    expect(names(x.neighbours)).toEqual(['y']);
    x.neighbours.push(z);
    await session.flush();
    expect(await db.links('ROAD')).toEqual(['x>y', 'x>z']);
  });

  it('drops the node with the last relationship', async () => {
    const { session, x } = await load();
    x.roads = [];
    await session.flush();
    expect([x.neighbours, await db.links('ROAD')]).toEqual([[], []]);
  });

  it('shows the node of a new relationship entity', async () => {
    const { session, x, z } = await load();
    x.roads.push(make(Road, { from: x, to: z, km: 3 }));
    await session.flush();
    expect(names(x.neighbours)).toEqual(['y', 'z']);
    x.neighbours = without(x.neighbours, 'y');
    await session.flush();
    expect([x.roads.map((road) => road.km), await db.links('ROAD')]).toEqual([[3], ['x>z']]);
  });

  it('does not conflict with a link that the session made through the other field', async () => {
    const { session, x, z } = await load();
    x.neighbours.push(z);
    await session.flush();
    x.roads = x.roads.filter((road) => road.km !== 1);
    await session.flush();
    expect(await db.links('ROAD')).toEqual(['x>y', 'x>z']);
  });

  it('makes one relationship when both fields gain the same node', async () => {
    const { session, x, z } = await load();
    x.roads.push(make(Road, { from: x, to: z, km: 3 }));
    x.neighbours.push(z);
    await session.flush();
    expect(await db.column("MATCH ()-[r:ROAD]->({name: 'z'}) RETURN r.km")).toEqual([3]);
  });
});

describe('a to-one field', () => {
  it('clashes in a merge when both sides assigned it without loading it', async () => {
    const [ours, theirs] = [db.graph.session(), db.graph.session()];
    (await ours.loadOrFail(Player, 'r')).team = ours.reference(Team, 'A');
    (await theirs.loadOrFail(Player, 'r')).team = theirs.reference(Team, 'B');
    await theirs.flush();
    expect(await failure(ours.flush({ onConflict: 'merge' }))).toBeInstanceOf(ConflictError);
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>B']);
  });

  it('clashes in a merge when our side used link', async () => {
    const [ours, theirs] = [db.graph.session(), db.graph.session()];
    ours.link(
      await ours.loadOrFail(Player, 'r', { include: { team: true } }),
      'team',
      ours.reference(Team, 'A'),
    );
    (await theirs.loadOrFail(Player, 'r')).team = theirs.reference(Team, 'B');
    await theirs.flush();
    expect(await failure(ours.flush({ onConflict: 'merge' }))).toBeInstanceOf(ConflictError);
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>B']);
  });

  describe('that another session saves, through a merge,', () => {
    const leaves: [string, (session: Session, player: Player, team: Team) => unknown][] = [
      ['unlink', (s, player, team) => s.unlink(player, 'team', team)],
      [
        'unlink and link',
        (s, player, team) => {
          s.unlink(player, 'team', team);
          s.link(player, 'team', s.reference(Team, 'B'));
        },
      ],
    ];

    async function saveLeaving(leave: (typeof leaves)[number][1], side: 'ours' | 'theirs') {
      const session = db.graph.session();
      const team = await session.loadOrFail(Team, 'A', players);
      const player = named(team.players, 'p');
      leave(session, player, team);
      await db.rivalSets('p', { goals: 1 });
      await db.graph.session().save(player, { onConflict: (clash) => clash[side] });
      return { shown: names(team.players), stored: await db.links('PLAYS_FOR') };
    }

    it.each(leaves)('leaves the collection of the object that %s named', async (_, leave) => {
      const { shown, stored } = await saveLeaving(leave, 'ours');
      expect(stored).not.toContain('p>A');
      expect(shown).toEqual(['q']);
    });

    it.each(leaves)('stays in it if the resolver overrules %s', async (_, leave) => {
      expect(await saveLeaving(leave, 'theirs')).toEqual({ shown: ['p', 'q'], stored: ['p>A', 'q>A'] });
      expect(await versions('p')).toEqual([1]);
    });
  });

  it.each([
    ['included', { include: { team: true } }],
    ['not included', {}],
  ])('that is %s replaces a link to a node without a key', async (_, options) => {
    await db.cypher("MATCH (r {name: 'r'}) CREATE (r)-[:PLAYS_FOR]->(:Team)");
    const session = db.graph.session();
    (await session.loadOrFail(Player, 'r', options)).team = session.reference(Team, 'B');
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>B']);
  });

  it('loses a link to a node without a key when it is set from the other side', async () => {
    await db.cypher("MATCH (r {name: 'r'}) CREATE (r)-[:PLAYS_FOR]->(:Team)");
    const session = db.graph.session();
    session.link(session.reference(Team, 'B'), 'players', session.reference(Player, 'r'));
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>B']);
  });
});

it("merges a link with someone else's addition to the whole collection", async () => {
  const session = db.graph.session();
  const team = await session.loadOrFail(Team, 'A', players);
  await db.rivalLinks('s', 'PLAYS_FOR', 'A');
  session.link(team, 'players', await session.loadOrFail(Player, 'r'));
  await session.flush({ onConflict: 'merge' });
  expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>A', 's>A']);
});

describe('a new entity that was added and removed', () => {
  it('is refused while a saved collection still holds it', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'B', players);
    const t = make(Player, { name: 't' });
    team.players.push(t);
    session.add(t);
    session.remove(t);
    expect(await failure(session.flush())).toBeInstanceOf(ValidationError);
    expect(await db.stored('t')).toBeUndefined();
  });

  it('is not stored once nothing holds it', async () => {
    const session = db.graph.session();
    const t = make(Player, { name: 't' });
    session.add(t);
    session.remove(t);
    expect(await db.statementsOf(() => session.flush())).toEqual([]);
  });

  it('is stored if it is added again', async () => {
    const session = db.graph.session();
    const t = make(Player, { name: 't' });
    (await session.loadOrFail(Team, 'B', players)).players.push(t);
    session.add(t);
    session.remove(t);
    session.add(t);
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toContain('t>B');
  });
});
