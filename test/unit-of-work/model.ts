import {
  EndNode,
  Id,
  Index,
  Labels,
  Node,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';

@Node()
export class Team {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() motto?: string;
  @Relationship('PLAYS_FOR', () => [Player], { direction: 'in', cascadeDelete: true }) players?: Player[];
  @Relationship('CHEERED_BY', () => [Player], { lock: 'none' }) fans?: Player[];
}

@Node()
export class Player {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() goals?: number;
  @Relationship('PLAYS_FOR', () => Team) team?: Team | null;
}

@Node()
export class Account {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() n!: number;
  @Property() views?: number;
  @Property() nick?: string;
  @Properties() extras?: Record<string, string>;
  @Labels() labels?: string[];
  @Relationship('REPORTS_TO', () => Account) boss?: Account | null;
  @Relationship('KNOWS', () => [Account]) friends?: Account[];
  @Relationship('RATED', () => [Rating]) ratings?: Rating[];
}

@Node()
export class Savings extends Account {
  @Property() rate?: number;
}

@RelationshipEntity('RATED')
export class Rating {
  @Id() id!: string;
  @Version() version!: number;
  @Property() stars!: number;
  @Property() text?: string;
  @StartNode(() => Account) by!: Account;
  @EndNode(() => Team) team!: Team;
}

@Node()
export class Note {
  @Id() id!: string;
  @Version() version!: number;
  @Property() text?: string;
  @Relationship('ABOUT', () => Account) about?: Account | null;
}

export const entities = [Account, Savings, Rating, Team, Player, Note];

/** Account `a` knows `b` and `c`, reports to `b`, and rated team `A`. Team `A` has `p` and `q`, and `B` has nobody. */
export const SEED = `
  CREATE (a:Account {name: 'a', version: 0, n: 100, views: 0, nick: 'Ace', \`extras.colour\`: 'red'}),
    (b:Account {name: 'b', version: 0, n: 100}), (c:Account:Savings {name: 'c', version: 0, n: 100, rate: 1}),
    (a)-[:KNOWS]->(b), (a)-[:KNOWS]->(c), (a)-[:REPORTS_TO]->(b),
    (A:Team {name: 'A', version: 0}), (:Team {name: 'B', version: 0}),
    (:Player {name: 'p', version: 0})-[:PLAYS_FOR]->(A), (:Player {name: 'q', version: 0})-[:PLAYS_FOR]->(A),
    (:Player {name: 'r', version: 0}), (:Player {name: 's', version: 0}),
    (a)-[:RATED {id: 'rating', version: 0, stars: 3}]->(A)`;
