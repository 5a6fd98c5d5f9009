import { connect } from 'optigraph';
import type { Contender, Server } from '../contender';
import { Account, Counter, entities, Line, Order, Person, Team, Visit } from '../model';

export async function open(server: Server, options: { batching?: 'all' } = {}): Promise<Contender> {
  // The workspace has the OpenTelemetry API installed, which an application without tracing has not.
  const graph = await connect({ ...server, ...options, entities, telemetry: false });
  return {
    loadPerson: (id) => graph.session().loadOrFail(Person, id),

    async editPerson(id) {
      const session = graph.session();
      const person = await session.loadOrFail(Person, id);
      person.karma += 1;
      await session.save(person);
    },

    retryPerson: (id) =>
      graph.retry(async (session) => {
        const person = await session.loadOrFail(Person, id);
        person.karma += 1;
      }),

    loadPeople(ids) {
      const session = graph.session();
      return Promise.all(ids.map((id) => session.loadOrFail(Person, id)));
    },

    findPeople: () => graph.session().find(Person),

    async findTeams() {
      const teams = await graph.session().find(Team, { include: { tools: true } });
      return teams.map((team) => ({ team, tools: team.tools }));
    },

    async createVisits(visits) {
      await graph.session().save(visits.map((values) => Object.assign(new Visit(), values)));
    },

    async updateAccounts() {
      const session = graph.session();
      for (const account of await session.find(Account)) account.karma += 1;
      await session.flush();
    },

    async createOrders(orders) {
      const roots = orders.map(({ order, lines }) =>
        Object.assign(new Order(), order, { lines: lines.map((line) => Object.assign(new Line(), line)) }),
      );
      await graph.session().save(roots);
    },

    async raise(id) {
      let attempts = 0;
      await graph.retry(async (session) => {
        attempts++;
        const counter = await session.loadOrFail(Counter, id);
        counter.karma += 1;
      });
      return attempts;
    },

    close: () => graph.close(),
  };
}
