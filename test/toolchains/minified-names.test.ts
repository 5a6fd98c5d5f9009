import { toHttpException } from '@optigraph/nestjs';
import {
  connect,
  EndNode,
  fromPlain,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';
import { failure, make, useDatabase } from '../support/database';
import { server } from '../support/server';

// The classes have names such as a minifier gives.
@Node('Person')
class Wt {
  @Index({ primary: true }) email!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) karma = 0;
  @Property({ type: 'datetime' }) born?: Date;
  @Relationship('KNOWS', () => [Wt]) friends?: Wt[];
}

@Node({ labels: ['Person', 'Critic'] })
class xOe extends Wt {}

@RelationshipEntity('RATED')
class r {
  @StartNode(() => Wt) by!: Wt;
  @EndNode(() => Wt) of!: Wt;
}

// These are meant.
@Node('Position')
class Job {
  @Id() id!: string;
}

@Node('User')
class 用户 {
  @Id() id!: string;
}

const db = useDatabase([Wt, xOe, r, Job, 用户]);

test('a conflict names the label, in its message and over HTTP', async () => {
  const ada = await db.graph.session().save(make(Wt, { email: 'ada' }));
  await db.cypher('MATCH (p:Person) SET p.version = 1');
  ada.karma = 1;
  const error = await failure(db.graph.session().save(ada));
  expect(error.message).toMatch(/^Person "ada" was modified/);
  expect(toHttpException(error).getResponse()).toMatchObject({ conflicts: [{ entity: 'Person' }] });
});

test.each<[string, () => unknown, RegExp]>([
  ['a missing key', () => db.graph.session().loadOrFail(Wt, 'x'), /^Person "x" was not found/],
  ['a missing key of a subclass', () => db.graph.session().loadOrFail(xOe, 'x'), /^Critic "x" was not found/],
  ['a wrong value', () => db.graph.session().save(make(Wt, { email: 'x', karma: 0.5 })), /^Person\.karma: /],
  ['wrong JSON', () => fromPlain(Wt, { born: 'never' }), /^Person\.born: /],
  [
    'an unknown field',
    () => db.graph.session().find(r, { where: { no: 1 } as any }),
    /the fields of RATED are/,
  ],
  [
    'a wrong member',
    () =>
      db.graph.session().save(
        make(Wt, {
          email: 'x',
          friends: [make(r, { by: make(Wt, { email: 'a' }), of: make(Wt, { email: 'b' }) }) as any],
        }),
      ),
    /^Person\.friends: expected a Person, but got an instance of RATED/,
  ],
])('the error for %s names the label', async (_, call, message) => {
  await expect(async () => call()).rejects.toThrow(message);
});

test('mistakes in the model name the label', async () => {
  @Node('Draft')
  class t {
    @Relationship('BY', () => Wt) by?: Wt;
    @Property({ type: 'nothing' as any }) text?: string;
  }
  const { problems } = await failure(connect({ ...server, entities: [t] }));
  expect(problems.sort()).toEqual([
    expect.stringMatching(/^Draft\.by: its target Person is not registered/),
    expect.stringMatching(/^Draft\.text: /),
    expect.stringMatching(/^Draft: it has no key/),
  ]);
});

test.each([Job, 用户])('the short name %p is kept', async (type) => {
  await expect(db.graph.session().loadOrFail(type, 'x')).rejects.toMatchObject({ className: type.name });
});
