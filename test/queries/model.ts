import {
  Embedded,
  EndNode,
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

type One<T> = T | null;

export class Address {
  @Property() city?: string;
  @Property() zip?: number;
}

@Node()
export class Country {
  @Index({ primary: true }) name!: string;
}

@Node()
export class Company {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Relationship('BASED_IN', () => Country) country?: One<Country>;
  @Relationship('WORKS_AT', () => [Person], { direction: 'in' }) staff?: Person[];
}

@Node()
export class Tag {
  @Index({ primary: true }) name!: string;
}

@Node()
export class Movie {
  @Index({ primary: true }) name!: string;
  @Relationship('RATED', () => [Rating], { direction: 'in' }) ratings?: Rating[];
}

@Node()
export class Person {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Index() @Property({ type: 'integer' }) karma?: number;
  @Property() bio?: string;
  @Property() joined?: Date;
  @Property({ type: ['string'] }) skills?: string[];
  @Labels() labels?: string[];
  @Embedded(() => Address) address?: Address;
  @Properties() prefs?: Record<string, unknown>;
  @Relationship('KNOWS', () => [Person]) friends?: Person[];
  @Relationship('WORKS_AT', () => Company) employer?: One<Company>;
  @Relationship('TAGGED', () => [Tag]) tags?: Tag[];
  @Relationship('RATED', () => [Rating]) ratings?: Rating[];
}

@RelationshipEntity('RATED')
export class Rating {
  @Property() stars!: number;
  @StartNode(() => Person) by!: Person;
  @EndNode(() => Movie) movie!: Movie;
}

export const entities = [Country, Company, Tag, Movie, Person, Rating];

export const PEOPLE = `
  CREATE (uk:Country {name: 'UK'}), (us:Country {name: 'US'}),
    (acme:Company {name: 'Acme', version: 0})-[:BASED_IN]->(uk), (initech:Company {name: 'Initech', version: 0})-[:BASED_IN]->(us),
    (red:Tag {name: 'red'}), (blue:Tag {name: 'blue'}), (up:Movie {name: 'Up'}), (jaws:Movie {name: 'Jaws'}),
    (ada:Person:Admin {name: 'Ada', version: 0, karma: 10, bio: 'one\\ntwo (a.*)', joined: datetime('2020-01-01T00:00Z'),
      skills: ['ts', 'go'], \`address.city\`: 'London', \`address.zip\`: 1, \`prefs.theme\`: 'dark'}),
    (bob:Person {name: 'bob', version: 0, karma: 5, bio: 'ÄRGER', joined: datetime('2021-01-01T00:00Z'), skills: ['ts'],
      \`address.city\`: 'Paris', \`prefs.theme\`: 'light', \`prefs.size\`: 3}),
    (cy:Person {name: 'Cy', version: 0, karma: 5}), (di:Person {name: 'Di', version: 0}),
    (ada)-[:WORKS_AT]->(initech), (bob)-[:WORKS_AT]->(acme), (cy)-[:WORKS_AT]->(acme),
    (ada)-[:KNOWS]->(bob), (ada)-[:KNOWS]->(cy), (ada)-[:KNOWS]->(di), (bob)-[:KNOWS]->(cy),
    (ada)-[:TAGGED]->(red), (ada)-[:TAGGED]->(blue), (bob)-[:TAGGED]->(red),
    (ada)-[:RATED {stars: 2}]->(up), (ada)-[:RATED {stars: 5}]->(jaws), (bob)-[:RATED {stars: 4}]->(up)`;

export const names = (nodes: readonly { name: string }[] | undefined) => nodes?.map((node) => node.name);
