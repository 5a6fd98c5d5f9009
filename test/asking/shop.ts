import {
  AfterLoad,
  Embedded,
  EndNode,
  Filter,
  Index,
  Labels,
  Node,
  type Point,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';

export class Size {
  @Property() unit?: string;
  @Property() amount?: number;
}

@Node()
export class Category {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() note?: string;
  @Relationship('IN', () => Category) parent?: Category | null;
  @Relationship('IN', () => [Category], { direction: 'in' }) children?: Category[];
  loads = 0;

  @AfterLoad() count() {
    this.loads++;
  }
}

const inCents = {
  toGraph: (euros: number) => Math.round(euros * 100),
  fromGraph: (cents: number) => cents / 100,
};

@Node()
export class Product {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property({ type: 'float' }) price?: number;
  @Property({ type: 'integer' }) stock?: number;
  @Property({ type: 'bigint' }) views?: bigint;
  @Property({ type: 'string' }) colour?: string;
  @Property({ type: 'date' }) since?: Date;
  @Property() anything?: unknown;
  @Property({ converter: inCents }) cost?: number;
  @Property({ converter: { toGraph: String, fromGraph: Number, ordered: false } }) code?: number;
  @Index({ kind: 'point' }) @Property({ type: 'point' }) place?: Point;
  @Embedded(() => Size) size?: Size;
  @Properties() extras?: Record<string, number>;
  @Labels() labels?: string[];
  @Relationship('PART_OF', () => Category) category?: Category | null;
  @Relationship('ORDERS', () => [Line], { direction: 'in' }) lines?: Line[];
}

@Node()
export class Order {
  @Index({ primary: true }) number!: number;
}

@RelationshipEntity('ORDERS')
export class Line {
  @Property({ type: 'integer' }) quantity!: number;
  @StartNode(() => Order) order!: Order;
  @EndNode(() => Product) product!: Product;
}

/** Visible to whoever may see a category above it. */
@Node()
@Filter('below', ({ name }) => ({ topic: { parent: { $reaches: name } } }))
export class Article {
  @Index({ primary: true }) title!: string;
  @Relationship('ABOUT', () => Category) topic?: Category | null;
}

export const entities = [Category, Product, Order, Line, Article];

export const SHOP = `
  CREATE (all:Category {name: 'all', version: 0}), (food:Category {name: 'food', version: 0})-[:IN]->(all),
    (fruit:Category {name: 'fruit', version: 0})-[:IN]->(food), (books:Category {name: 'books', version: 0})-[:IN]->(all),
    (apple:Product {name: 'apple', version: 0, price: 1.5, stock: 10, cost: 120, since: date('2020-01-02'),
      \`size.unit\`: 'kg', \`size.amount\`: 2, \`extras.a.b\`: 4, place: point({longitude: 10.75, latitude: 59.91})})-[:PART_OF]->(fruit),
    (pear:Product {name: 'pear', version: 0, price: 2.5, stock: 5, cost: 90, since: date('2021-03-04'),
      \`size.unit\`: 'kg', \`size.amount\`: 3, place: point({longitude: 10.76, latitude: 59.91})})-[:PART_OF]->(fruit),
    (atlas:Product {name: 'atlas', version: 0, price: 30.0})-[:PART_OF]->(books), (:Product {name: 'gift', version: 0}),
    (one:Order {number: 1}), (two:Order {number: 2}),
    (one)-[:ORDERS {quantity: 3}]->(apple), (two)-[:ORDERS {quantity: 4}]->(apple), (two)-[:ORDERS {quantity: 1}]->(atlas),
    (:Article {title: 'pies'})-[:ABOUT]->(fruit), (:Article {title: 'maps'})-[:ABOUT]->(books)`;
