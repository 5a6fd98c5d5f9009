import { QueryError } from 'optigraph';
import { failure, make, times, useDatabase } from '../support/database';
import { Company, entities, names, PEOPLE, Person, Rating, Tag } from './model';

const db = useDatabase(entities);
beforeEach(() => db.cypher(PEOPLE));

const matches = async (where: any) =>
  names(await db.graph.session().find(Person, { where }))!
    .sort()
    .join();

it.each([
  ['equality', { karma: 5 }, 'Cy,bob'],
  ['equality without case', { name: { $eq: 'BOB', $ignoreCase: true } }, 'bob'],
  ['a search without case', { bio: { $contains: 'ärg', $ignoreCase: true } }, 'bob'],
  ['IN without case', { name: { $in: ['ada', 'CY'], $ignoreCase: true } }, 'Ada,Cy'],
  ['OR of property maps', { $or: [{ name: 'Di' }, { karma: 5, name: 'Cy' }] }, 'Cy,Di'],
  ['IN', { karma: { $in: [10, null] } }, 'Ada,Di'],
  ['an empty IN', { karma: { $in: [] } }, ''],
  ['an empty OR', { $or: [] }, ''],
  ['an empty AND', { $and: [] }, 'Ada,Cy,Di,bob'],
  ['$ne, which matches an absent value', { karma: { $ne: 5 } }, 'Ada,Di'],
  ['$notIn, which does too', { karma: { $notIn: [5] } }, 'Ada,Di'],
  ['$not, which does too', { $not: { karma: { $gt: 5 } } }, 'Cy,Di,bob'],
  ['null', { karma: null }, 'Di'],
  ['a range of dates', { joined: { $gt: new Date('2020-06-01'), $lte: new Date('2021-01-01') } }, 'bob'],
  ['a substring with a newline and regex characters', { bio: { $contains: '\ntwo (a.*' } }, 'Ada'],
  ['a substring that would match as a regex', { bio: { $contains: 'o.e' } }, ''],
  ['a RegExp, anywhere in the text', { bio: { $matches: /^TWO/im } }, 'Ada'],
  ['a pattern, over the whole text', { name: { $matches: '.[iy]' } }, 'Cy,Di'],
  ['an item of a list', { skills: { $contains: 'go' } }, 'Ada'],
  ['all items of a list', { skills: { $containsAll: ['ts'] } }, 'Ada,bob'],
  ['a run-time label', { labels: { $contains: 'Admin' } }, 'Ada'],
  ['an embedded field', { address: { city: { $startsWith: 'P' } } }, 'bob'],
  ['an absent embedded value', { address: null }, 'Cy,Di'],
  ['an entry of a map', { prefs: { size: { $gte: 3 } } }, 'bob'],
  ['a related key', { employer: 'Acme' }, 'Cy,bob'],
  ['a related entity', { employer: make(Company, { name: 'Initech' }) }, 'Ada'],
  ['one of several related keys', { employer: { $in: ['Initech', null] } }, 'Ada,Di'],
  ['a field three hops away', { friends: { $some: { employer: { country: { name: 'UK' } } } } }, 'Ada,bob'],
  ['a property of a link', { ratings: { $some: { stars: { $gte: 4 }, movie: { name: 'Up' } } } }, 'bob'],
  ['an absent link', { employer: null }, 'Di'],
  ['a present link', { employer: { $ne: null } }, 'Ada,Cy,bob'],
  ['some link', { friends: { $some: {} } }, 'Ada,bob'],
  ['no link', { friends: { $none: {} } }, 'Cy,Di'],
  ['every member', { friends: { $every: { karma: 5 } } }, 'Cy,Di,bob'],
  ['all of these tags', { tags: { $containsAll: ['red', make(Tag, { name: 'blue' })] } }, 'Ada'],
  ['all of no tags', { tags: { $containsAll: [] } }, 'Ada,Cy,Di,bob'],
])('finds by %s', async (_, where, expected) => {
  expect(await matches(where)).toBe(expected);
});

it('finds relationship entities by their properties and ends', async () => {
  const ratings = await db.graph.session().find(Rating, {
    where: { movie: { name: 'Up' } },
    orderBy: { by: { karma: 'asc' } },
  });
  expect(ratings.map((rating) => [rating.by.name, rating.stars])).toEqual([
    ['bob', 4],
    ['Ada', 2],
  ]);
});

it('counts, tests for and finds one match, each root once', async () => {
  const session = db.graph.session();
  const where = { friends: { $some: { name: { $in: ['bob', 'Cy', 'Di'] } } } };
  expect(await session.count(Person, { where })).toBe(2);
  expect(await session.exists(Person, { where })).toBe(true);
  expect(await session.exists(Person, { where: { karma: 99 } })).toBe(false);
  expect((await session.findOne(Person, { where, orderBy: { karma: 'asc' } }))?.name).toBe('bob');
  expect(await session.findOne(Person, { where: { karma: 99 } })).toBeNull();
});

it('keeps text from a request out of the statement', async () => {
  const text = "x' }) DETACH DELETE n // `\\u0060 $p0";
  const where = { $or: [{ name: text }, { bio: { $contains: text } }, { labels: { $contains: text } }] };
  const statements = await db.statementsOf(async () => {
    expect(await matches(JSON.parse(JSON.stringify(where)))).toBe('');
    expect(await matches({ prefs: { [text]: 1 } })).toBe('');
  });
  expect(statements.map(({ cypher }) => cypher).join()).not.toContain('DETACH');
});

it('lets $eq keep a client from choosing operators', async () => {
  const fromClient: any = { $ne: null };
  expect(await failure(matches({ name: { $eq: fromClient } }))).toBeInstanceOf(QueryError);
  expect(await failure(matches({ prefs: { theme: { $eq: fromClient } } }))).toBeInstanceOf(QueryError);
  expect(await failure(matches({ employer: { $eq: { name: fromClient } } }))).toBeInstanceOf(QueryError);
});

const nested = (depth: number) => times(depth, () => 0).reduce((inner: object) => ({ $not: inner }), {});

it.each([
  [{ where: { name: undefined } }, /"name" is undefined/],
  [{ where: { name: { $in: ['a', undefined] } } }, /holds undefined/],
  [{ where: { $or: [{ karma: { $gt: undefined } }] } }, /"\$gt" is undefined/],
  [{ where: { nmae: 'a' } }, /unknown field "nmae"/],
  [{ where: JSON.parse('{"__proto__": {"name": "a"}}') }, /unknown field "__proto__"/],
  [{ where: { name: { $like: 'a' } } }, /unknown operator "\$like"/],
  [{ where: { employer: { $some: {} } } }, /unknown operator "\$some"/],
  [{ where: { karma: 'ten' } }, /Person.karma: expected/],
  [{ where: { employer: make(Tag, { name: 'Acme' }) } }, /expected a Company/],
  [{ where: null }, /expected an object/],
  [{ where: nested(100_000) }, /nested more than 32/],
  [{ where: { $or: times(2000, (karma) => ({ karma })) } }, /more than 1000 conditions/],
  [{ limit: -1 }, /limit must be a whole number/],
  [{ limit: 1.5 }, /limit must be a whole number/],
  [{ skip: '1' }, /skip must be a whole number/],
  [{ orderBy: { name: 'asc, n.x' } }, /'asc' or 'desc'/],
  [{ orderBy: { friends: { name: 'asc' } } }, /to-many/],
  [{ include: { name: true } }, /only relationships/],
  [{ include: { employer: { depth: 2 } } }, /self-referencing/],
  [{ select: ['nmae'] }, /unknown field/],
  [{ filter: {} }, /unknown option "filter"/],
])('refuses a bad query before it sends anything (%#)', async (options: any, message) => {
  db.statements = [];
  const error = await failure(db.graph.session().find(Person, options));
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toMatch(message);
  expect(db.statements).toEqual([]);
});

it('calls a malformed pattern a QueryError', async () => {
  expect(await failure(matches({ name: { $matches: '(' } }))).toBeInstanceOf(QueryError);
});
