import { type Graph, Repository } from 'optigraph';
import { Account } from './model';

export class Accounts extends Repository<Account> {
  constructor(graph: Graph) {
    super(graph, Account);
  }

  open(owner: string, cents: number): Promise<Account> {
    return this.save(Object.assign(new Account(), { owner, cents }));
  }

  /** Inside a transaction the account stays locked until the end, and a rollback gives the number back. */
  nextNumber(owner: string): Promise<number> {
    return this.increment(owner, 'lastNumber');
  }
}
