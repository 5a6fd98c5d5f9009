import { Id, Node, Property, Relationship, Version } from 'optigraph';

class Fields {
  @Id() id!: string;
  @Version() version!: number;
  @Property() name!: string;
  @Property() email!: string;
  @Property() city!: string;
  @Property({ type: 'integer' }) age!: number;
  @Property({ type: 'integer' }) karma!: number;
  @Property({ type: 'float' }) score!: number;
  @Property() active!: boolean;
}

@Node('Person')
export class Person extends Fields {}

@Node('Tool')
export class Tool extends Fields {}

@Node('Team')
export class Team extends Fields {
  @Relationship('USES', () => [Tool]) tools?: Tool[];
}

@Node('Visit')
export class Visit extends Fields {}

@Node('Account')
export class Account extends Fields {}

@Node('Line')
export class Line extends Fields {}

@Node('Order')
export class Order extends Fields {
  @Relationship('HAS', () => [Line]) lines?: Line[];
}

@Node('Counter')
export class Counter extends Fields {}

@Node('Stop')
export class Stop extends Fields {
  @Relationship('NEXT', () => Stop) next?: Stop | null;
}

export const entities = [Person, Tool, Team, Visit, Account, Line, Order, Counter, Stop];
