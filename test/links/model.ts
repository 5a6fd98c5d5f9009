import {
  EndNode,
  Id,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';

// Linked fields go through aliases, so that no emitted type names a class before it exists.
type One<T> = T | null;

export class Named {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() note?: string;
}

@Node()
export class Company extends Named {
  @Relationship('WORKS_AT', () => [Person], { direction: 'in' }) staff?: Person[];
}

@Node()
export class Person extends Named {
  @Relationship('KNOWS', () => [Person]) friends?: Person[] = [];
  @Relationship('KNOWS', () => [Person], { direction: 'in' }) friendOf?: Person[];
  @Relationship('WORKS_AT', () => Company) employer?: One<Company>;
  @Relationship('MARRIED', () => Person, { direction: 'both' }) spouse?: One<Person>;
  @Relationship('MET', () => [Person], { direction: 'both' }) met?: Person[];
  @Relationship('FOLLOWS', () => [Person], { lock: 'none' }) follows?: Person[];
  @Relationship('PARTNER', () => [Person], { lock: 'both' }) partners?: Person[];
  @Relationship('LIKES', () => [Movie]) likes?: Movie[] = [];
  @Relationship('ACTED_IN', () => [Role]) roles?: Role[];
  @Relationship('RATED', () => [Rating]) ratings?: Rating[];
}

@Node()
export class Movie extends Named {
  @Relationship('ACTED_IN', () => [Role], { direction: 'in' }) cast?: Role[];
}

@RelationshipEntity('ACTED_IN')
export class Role {
  @Id() id!: string;
  @Version() version!: number;
  @Property() part?: string;
  @StartNode(() => Person) actor!: Person;
  @EndNode(() => Movie) movie!: Movie;
}

@RelationshipEntity('RATED')
export class Rating {
  @Property() stars?: number;
  @StartNode(() => Person) by!: Person;
  @EndNode(() => Movie) movie!: Movie;
}

@Node()
export class Folder extends Named {
  @Relationship('HOLDS', () => [Folder], { cascadeDelete: true }) children?: Folder[];
  @Relationship('HOLDS', () => Folder, { direction: 'in' }) parent?: One<Folder>;
  @Relationship('NEXT', () => Folder, { cascadeDelete: true }) next?: One<Folder>;
}

export const entities = [Company, Person, Movie, Role, Rating, Folder];

export function named<T extends Named>(type: new () => T, name: string, fields: Partial<T> = {}): T {
  return Object.assign(new type(), { name }, fields);
}

export const names = (nodes: readonly Named[] | undefined) => nodes?.map((node) => node.name).sort();

export const LINKS = "MATCH (a)-[r]->(b) RETURN a.name + ' ' + type(r) + ' ' + b.name AS link ORDER BY link";
export const VERSIONS = 'MATCH (n) RETURN n.name + n.version AS version ORDER BY version';
