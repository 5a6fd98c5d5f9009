import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { failure, make } from '../support/database';
import { Account, entities, Note, Player, SEED, Team } from './model';
import { gate, useSeeded } from './support';

const db = useSeeded(entities, SEED);
const accounts = () => db.graph.repository(Account);
const addOne = (name = 'a') =>
  db.graph.retry(async (session) => (await session.loadOrFail(Account, name)).n++);

describe('a call that joined a transaction without being awaited', () => {
  it("is stored when a listener starts it as the transaction's last step", async () => {
    const events = new EventEmitter();
    let listener!: Promise<unknown>;
    events.on('done', () => (listener = addOne()));
    await db.graph.transaction(() => events.emit('done'));
    await listener;
    expect((await db.stored('a')).n).toBe(101);
  });

  it('is waited for while it does something else', async () => {
    await db.graph.transaction(() => {
      void db.graph.transaction(async (session) => {
        await sleep(30);
        (await session.loadOrFail(Account, 'a')).n++;
      });
    });
    expect((await db.stored('a')).n).toBe(101);
  });

  it('is waited for with the calls that it starts itself', async () => {
    await db.graph.transaction(() => {
      void db.graph.transaction(async () => {
        await addOne('a');
        void addOne('b');
      });
    });
    expect([(await db.stored('a')).n, (await db.stored('b')).n]).toEqual([101, 101]);
  });

  it('is stored when it is a write of a repository', async () => {
    await db.graph.transaction(() => {
      void accounts().increment('a', 'n');
      void db.graph.repository(Note).save(make(Note));
    });
    expect([(await db.stored('a')).n, await db.count('Note')]).toEqual([101, 1]);
  });

  it('is stored when it starts during the final flush', async () => {
    const flushing = gate();
    let late!: Promise<unknown>;
    const work = () =>
      db.graph.transaction(async (session) => {
        (await session.loadOrFail(Account, 'b')).n++;
        late = flushing.opened.then(() => addOne());
      });
    await db.whileInFlight('b', work, flushing.open);
    await late;
    expect([(await db.stored('a')).n, (await db.stored('b')).n]).toEqual([101, 101]);
  });

  it('gets a transaction of its own when it starts after the commit', async () => {
    const committed = gate();
    let late!: Promise<unknown>;
    await db.graph.transaction(() => void (late = committed.opened.then(() => addOne())));
    committed.open();
    await late;
    expect((await db.stored('a')).n).toBe(101);
  });

  it('is stored whichever turn of the event loop it starts in', async () => {
    for (let turns = 0; turns < 12; turns++) {
      let late!: Promise<unknown>;
      await db.graph.transaction(async (session) => {
        (await session.loadOrFail(Account, 'b')).n++;
        late = sleep(turns).then(() => addOne());
      });
      await late;
    }
    expect((await db.stored('a')).n).toBe(112);
  });

  it('stops the commit if it throws half-way', async () => {
    const work = db.graph.transaction(() => {
      db.graph
        .transaction(async (session) => {
          await session.increment(Account, 'a', 'n', -10);
          throw new Error('half');
        })
        .catch(() => undefined);
    });
    await failure(work);
    expect((await db.stored('a')).n).toBe(100);
  });
});

describe('what happens while a save is in flight stays pending', () => {
  it.each([undefined, 'merge'] as const)('for edits of fields, with onConflict: %s', async (onConflict) => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    a.n = 90;
    if (onConflict) await db.rivalSets('a', { views: 5 });
    await db.whileInFlight(
      'a',
      () => session.save(a, { onConflict }),
      () => Object.assign(a, { n: 80, nick: 'Late' }),
    );
    expect([a.n, a.nick]).toEqual([80, 'Late']);
    await session.flush();
    expect(await db.stored('a')).toMatchObject({ n: 80, nick: 'Late', views: onConflict ? 5 : 0 });
  });

  it('or conflicts, for a field that a merge takes from the other side', async () => {
    const session = db.graph.session();
    const a = await session.loadOrFail(Account, 'a');
    a.n = 90;
    await db.rivalSets('a', { nick: 'Theirs' });
    const save = () => session.save(a, { onConflict: 'merge' });
    await db
      .whileInFlight('a', save, () => (a.nick = 'Late'))
      .catch((error) => expect(error.code).toBe('CONFLICT'));
    expect(a.nick).toBe('Late');
  });

  it('for the map and labels of an untracked object', async () => {
    const session = db.graph.session();
    const a = make(Account, { name: 'a', version: 0, extras: { size: 'S' }, labels: ['Early'] });
    await db.whileInFlight(
      'a',
      () => session.save(a),
      () => ((a.extras!.size = 'M'), a.labels!.push('Late')),
    );
    expect(a.extras!.size).toBe('M');
    await session.save(a);
    expect(await db.stored('a')).toMatchObject({ 'extras.size': 'M', 'extras.colour': 'red' });
    expect(await db.count('Early:Late')).toBe(1);
  });

  it('for the fields of an upserted object', async () => {
    const session = db.graph.session();
    const a = make(Account, { name: 'a', n: 1 });
    await db.whileInFlight(
      'a',
      () => session.upsert(a),
      () => Object.assign(a, { n: 2, nick: 'Late' }),
    );
    await session.save(a);
    expect(await db.stored('a')).toMatchObject({ n: 2, nick: 'Late' });
  });

  it('for a collection', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'B', { include: { players: true } });
    const [r, s] = [await session.loadOrFail(Player, 'r'), await session.loadOrFail(Player, 's')];
    team.players.push(r);
    await db.whileInFlight(
      'B',
      () => session.flush(),
      () => team.players.splice(0, 1, s),
    );
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 's>B']);
  });

  it('for the other side of a link that is being written', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'B', { include: { players: true } });
    const r = await session.loadOrFail(Player, 'r', { include: { team: true } });
    const other = await session.loadOrFail(Team, 'A');
    team.players.push(r);
    await db.whileInFlight(
      'B',
      () => session.flush(),
      () => (r.team = other),
    );
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 'r>A']);
  });

  it('for link, add and remove', async () => {
    const session = db.graph.session();
    const team = await session.loadOrFail(Team, 'B');
    const b = await session.loadOrFail(Account, 'b');
    session.link(team, 'players', session.reference(Player, 'r'));
    await db.whileInFlight(
      'B',
      () => session.flush(),
      () => {
        session.unlink(team, 'players', session.reference(Player, 'r'));
        session.link(team, 'players', session.reference(Player, 's'));
        session.add(make(Note));
        session.remove(b);
      },
    );
    await session.flush();
    expect(await db.links('PLAYS_FOR')).toEqual(['p>A', 'q>A', 's>B']);
    expect([await db.count('Note'), await db.stored('b')]).toEqual([1, undefined]);
  });

  it('and is written before the commit', async () => {
    let a!: Account;
    const work = () =>
      db.graph.transaction(async (session) => {
        // Otherwise the flush would be the commit.
        await session.increment(Account, 'b', 'n');
        a = await session.loadOrFail(Account, 'a');
        a.n = 90;
      });
    await db.whileInFlight('a', work, () => (a.nick = 'Late'));
    expect(await db.stored('a')).toMatchObject({ n: 90, nick: 'Late' });
  });
});

describe('a stream loop', () => {
  beforeEach(() => db.cypher('UNWIND range(1, 1200) AS i CREATE (:Note {id: toString(i), version: 0})'));

  it.each([1, 499])('has its edit of the item %i back written', async (back) => {
    const session = db.graph.session();
    const seen: Note[] = [];
    for await (const note of session.stream(Note)) {
      if (seen.push(note) > back) seen.at(-1 - back)!.text = 'edited';
    }
    await session.flush();
    expect(await db.count("Note {text: 'edited'}")).toBe(1200 - back);
  });

  it('has its edit of the previous item committed by a transaction', async () => {
    await db.graph.transaction(async (session) => {
      let previous: Note | undefined;
      for await (const note of session.stream(Note)) {
        if (previous) previous.text = 'edited';
        previous = note;
      }
      previous!.text = 'edited';
    });
    expect(await db.count("Note {text: 'edited'}")).toBe(1200);
  });

  it('leaves an entity tracked that was loaded before it, or during it', async () => {
    const session = db.graph.session();
    const held = [await session.loadOrFail(Note, '1')];
    for await (const note of session.stream(Note)) {
      if (note.id === '2') held.push(await session.loadOrFail(Note, '2'));
    }
    for (const note of held) note.text = 'edited';
    await session.flush();
    expect(await db.count("Note {text: 'edited'}")).toBe(2);
  });

  it('leaves an item that it passed long ago with its full guard', async () => {
    await db.cypher("MATCH (n:Note) SET n.text = 'old'");
    let first: Note | undefined;
    for await (const note of db.graph.session().stream(Note)) first ??= note;
    first!.text = undefined;
    await db.graph.session().save(first!);
    expect(await db.count("Note {text: 'old'}")).toBe(1199);
  });
});
