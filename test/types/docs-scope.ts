// What a ts block of the docs may use without declaring it, besides the exports of optigraph.
import { type Graph, Index, Node, Property, Relationship, type Session, Version } from 'optigraph';

@Node('Company')
export class Company {
  @Index({ unique: true, primary: true }) name!: string;
  @Version() version!: number;
}

@Node('Person')
export class Person {
  @Index({ unique: true, primary: true }) email!: string;
  @Version() version!: number;
  @Property() name!: string;
  @Property({ type: 'integer' }) karma = 0;
  @Relationship('KNOWS', () => [Person]) friends?: Person[];
  @Relationship('WORKS_AT', () => Company) employer?: Company | null;
}

export declare const graph: Graph;
export declare const session: Session;
