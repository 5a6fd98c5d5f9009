import { startNeo4j } from '@optigraph/testing';
import { connect, QueryError } from 'optigraph';
import { Accounts } from './accounts';
import { Bank, type Order, Refusal } from './bank';
import { Account, Transfer } from './model';

const OWNERS = ['alice', 'bob', 'carol'];

async function main() {
  console.log('Starting a throw-away Neo4j...');
  await using server = await startNeo4j();
  await server.clear({ schema: true });
  await using graph = await connect({
    url: server.url,
    auth: server.auth,
    entities: [Account, Transfer],
    receipts: { keepFor: 24 * 3600_000 },
  });

  const accounts = new Accounts(graph);
  const transfers = graph.repository(Transfer);
  const bank = new Bank(accounts, transfers);
  for (const owner of OWNERS) await accounts.open(owner, 1000);

  const orders: Order[] = Array.from({ length: 24 }, (_, i) => ({
    reference: `order-${i}`,
    from: OWNERS[i % 3]!,
    to: OWNERS[(i + 1) % 3]!,
    cents: 10 * (1 + (i % 3)),
  }));
  orders.push(orders[0]!, { reference: 'yacht', from: 'bob', to: 'carol', cents: 1_000_000 });

  console.log(`\nThree accounts hold 1000 cents each. ${orders.length} orders arrive at once.\n`);
  const send = (order: Order) =>
    bank.transfer(order).catch((error: unknown) => {
      const reused = error instanceof QueryError && error.reason === 'key-reused';
      if (!(error instanceof Refusal) && !reused) throw error;
      console.log(
        `Refused ${order.reference}: ${reused ? 'the reference belongs to another order' : error.message}`,
      );
    });
  const answers = await Promise.all(orders.map(send));
  const numbers = answers.flatMap((answer) => (answer?.reference === 'order-0' ? answer.number : []));
  console.log(`order-0 arrived twice, and was confirmed as transfers ${numbers.join(' and ')}`);
  await send({ ...orders[1]!, cents: 999 });

  console.log();
  let total = 0;
  for (const { owner, cents } of await accounts.find({ orderBy: { owner: 'asc' } })) {
    const sent = await transfers.find({ where: { from: owner }, orderBy: { number: 'asc' } });
    console.log(`${owner} has ${cents} cents, and sent transfers ${sent.map((one) => one.number).join(' ')}`);
    total += cents;
  }
  console.log(`Together: ${total} cents`);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
