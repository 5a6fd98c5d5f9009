const { ModelFactory, Neogma, Op } = require('neogma');
const { newId } = require('../data');

const text = { type: 'string' };
const number = { type: 'number' };
const schema = {
  id: text,
  version: number,
  name: text,
  email: text,
  city: text,
  age: number,
  karma: number,
  score: number,
  active: { type: 'boolean' },
};

const toNewborn = (values) => ({ ...values, id: newId(), version: 0 });

/** @returns {Promise<import('../contender').Contender>} */
exports.open = async ({ url, auth }) => {
  // Without disableLosslessIntegers, a loaded integer fails validation when it is saved.
  const options = { disableLosslessIntegers: true, telemetryDisabled: true };
  const neogma = new Neogma({ url, ...auth, database: 'neo4j' }, options);
  await neogma.verifyConnectivity();
  const model = (label, relationships) =>
    ModelFactory({ label, schema, primaryKeyField: 'id', relationships }, neogma);
  const [People, Visits, Accounts] = ['Person', 'Visit', 'Account'].map((label) => model(label));
  const Teams = model('Team', { tools: { model: model('Tool'), direction: 'out', name: 'USES' } });
  const Orders = model('Order', { lines: { model: model('Line'), direction: 'out', name: 'HAS' } });

  return {
    loadPerson: (id) => People.findOne({ where: { id } }),

    async editPerson(id) {
      const person = await People.findOne({ where: { id } });
      person.karma += 1;
      await person.save();
    },

    loadPeople: (ids) => People.findMany({ where: { id: { [Op.in]: ids } } }),

    findPeople: () => People.findMany(),

    async findTeams() {
      const teams = await Teams.findMany({ relationships: { tools: {} } });
      return teams.map((team) => ({ team, tools: team.tools.map(({ node }) => node) }));
    },

    createVisits: (visits) => Visits.createMany(visits.map(toNewborn)),

    updateAccounts: () =>
      neogma.getTransaction(null, async (session) => {
        for (const account of await Accounts.findMany({ session })) {
          account.karma += 1;
          await account.save({ session });
        }
      }),

    createOrders: (orders) =>
      Orders.createMany(
        orders.map(({ order, lines }) => ({
          ...toNewborn(order),
          lines: { properties: lines.map(toNewborn) },
        })),
      ),

    close: () => neogma.driver.close(),
  };
};
