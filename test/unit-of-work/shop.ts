import {
  AfterCommit,
  AfterLoad,
  BeforeDelete,
  BeforeSave,
  EndNode,
  Id,
  Index,
  Node,
  Properties,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';

type Moment = 'beforeSave' | 'beforeDelete' | 'afterLoad' | 'afterCommit';

let handlers: { moment: Moment; type: new () => object; run: (entity: any) => unknown }[] = [];
let runs: string[] = [];

beforeEach(() => {
  handlers = [];
  runs = [];
});

/** Gives a class a hook for the rest of the test. */
export function on<T extends object>(moment: Moment, type: new () => T, run: (entity: T) => unknown) {
  handlers.push({ moment, type, run });
}

/** The names of the entities whose hook has run, once for each run. */
export function ran(moment: Moment) {
  return runs.flatMap((run) => (run.startsWith(`${moment} `) ? run.slice(moment.length + 1) : [])).sort();
}

abstract class Hooked {
  abstract name: string;

  @BeforeSave() beforeSave() {
    return this.run('beforeSave');
  }

  @BeforeDelete() beforeDelete() {
    return this.run('beforeDelete');
  }

  @AfterLoad() afterLoad() {
    return this.run('afterLoad');
  }

  @AfterCommit() afterCommit() {
    return this.run('afterCommit');
  }

  private async run(moment: Moment) {
    if (runs.push(`${moment} ${this.name}`) > 200) throw new Error('The hooks do not end.');
    for (const handler of handlers)
      if (handler.moment === moment && this instanceof handler.type) await handler.run(this);
  }
}

@Node()
export class Item extends Hooked {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Index({ unique: true }) code?: string;
  @Property() stock!: number;
  @Property() secret?: string;
  @Property() from?: number;
  @Property() to?: number;
  @Property() history?: string[];
  @Properties() extras?: Record<string, string>;
  @Relationship('PART', () => [Item], { cascadeDelete: true }) parts?: Item[];
}

@Node()
export class Cart extends Hooked {
  @Index({ primary: true }) name!: string;
  @Version() version!: number;
  @Property() edits?: number;
  @Relationship('LINE', () => [Line]) lines?: Line[];
  @Relationship('WISHES', () => [Item]) wishes?: Item[];
}

@RelationshipEntity('LINE')
export class Line extends Hooked {
  @Property() name!: string;
  @Version() version!: number;
  @Property() amount!: number;
  @StartNode(() => Cart) cart!: Cart;
  @EndNode(() => Item) item!: Item;
}

@Node()
export class Audit {
  @Id() id!: string;
  @Relationship('ABOUT', () => Item) about?: Item | null;
}

export const entities = [Item, Cart, Line, Audit];

/** The cart has a line for two pens. The box has the lid as a part. */
export const SEED = `
  CREATE (pen:Item {name: 'pen', version: 0, stock: 10, code: 'taken', from: 1, to: 9}),
    (:Item {name: 'ink', version: 0, stock: 10}),
    (:Item {name: 'box', version: 0, stock: 10})-[:PART]->(:Item {name: 'lid', version: 0, stock: 10}),
    (:Cart {name: 'cart', version: 0, edits: 0})-[:LINE {name: 'line', version: 0, amount: 2}]->(pen)`;
