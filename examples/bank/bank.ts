import { type Repository, RetryOnConflict } from 'optigraph';
import type { Accounts } from './accounts';
import { Transfer } from './model';

export type Order = Pick<Transfer, 'reference' | 'from' | 'to' | 'cents'>;

export class Refusal extends Error {}

export class Bank {
  constructor(
    private readonly accounts: Accounts,
    private readonly transfers: Repository<Transfer>,
  ) {}

  /** One transaction, which both repositories join. If another transfer gets to an account first, it runs again. */
  @RetryOnConflict()
  async transfer(order: Order): Promise<Transfer> {
    if (!Number.isSafeInteger(order.cents) || order.cents <= 0) throw new Refusal('invalid amount');

    const from = await this.accounts.loadOrFail(order.from);
    const to = await this.accounts.loadOrFail(order.to);
    if (from.cents < order.cents) throw new Refusal('not enough money');
    from.cents -= order.cents;
    to.cents += order.cents;
    await this.accounts.save([from, to]);

    const number = await this.accounts.nextNumber(order.from);
    const transfer = Object.assign(new Transfer(), order, { number });
    // Throwing undoes all of the above, the number included.
    if ((await this.transfers.loadOrCreate(transfer)) !== transfer) throw new Refusal('paid already');
    return transfer;
  }
}
