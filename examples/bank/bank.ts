import { type Repository, RetryOnConflict } from 'optigraph';
import type { Accounts } from './accounts';
import { Transfer } from './model';

export type Order = Pick<Transfer, 'reference' | 'from' | 'to' | 'cents'>;

/** What the sender is told. It is JSON, so that an order that arrives again can get the same answer. */
export type Confirmation = { reference: string; number: number };

export class Refusal extends Error {}

export class Bank {
  constructor(
    private readonly accounts: Accounts,
    private readonly transfers: Repository<Transfer>,
  ) {}

  /**
   * One transaction, which both repositories join. If another transfer gets to an account first, it runs again.
   * The key makes it safe to repeat: an order that arrives twice is paid once, and both get the same confirmation.
   */
  @RetryOnConflict({
    idempotencyKey: (order: Order) => order.reference,
    fingerprint: ({ from, to, cents }: Order) => JSON.stringify([from, to, cents]),
  })
  async transfer(order: Order): Promise<Confirmation> {
    if (!Number.isSafeInteger(order.cents) || order.cents <= 0) throw new Refusal('invalid amount');

    const from = await this.accounts.loadOrFail(order.from);
    const to = await this.accounts.loadOrFail(order.to);
    if (from.cents < order.cents) throw new Refusal('not enough money');
    from.cents -= order.cents;
    to.cents += order.cents;
    await this.accounts.save([from, to]);

    const number = await this.accounts.nextNumber(order.from);
    await this.transfers.save(Object.assign(new Transfer(), order, { number }));
    return { reference: order.reference, number };
  }
}
