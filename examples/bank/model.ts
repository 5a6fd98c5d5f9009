import { Index, Node, Property, Version } from 'optigraph';

@Node('Account')
export class Account {
  @Index({ primary: true }) owner!: string;
  @Version() version!: number;
  @Property({ type: 'integer' }) cents = 0;
  /** The number of the owner's last transfer. */
  @Property({ type: 'integer' }) lastNumber = 0;
}

@Node('Transfer')
@Index({ fields: ['from', 'number'], unique: true })
export class Transfer {
  /** Chosen by the sender. It is also the order's idempotency key. */
  @Index({ primary: true }) reference!: string;
  @Version() version!: number;
  @Property() from!: string;
  @Property() to!: string;
  @Property({ type: 'integer' }) cents!: number;
  /** Counts each sender's transfers: 1, 2, 3, without gaps. */
  @Property({ type: 'integer' }) number!: number;
}
