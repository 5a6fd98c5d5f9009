const Neode = require('neode');
const { newId } = require('../data');

const schema = {
  id: { type: 'string', primary: true },
  version: 'integer',
  name: 'string',
  email: 'string',
  city: 'string',
  age: 'integer',
  karma: 'integer',
  score: 'float',
  active: 'boolean',
};

const toNewborn = (values) => ({ ...values, id: newId(), version: 0 });
const toRow = (node) => node.properties();
const raise = (node) => node.update({ karma: node.get('karma') + 1 });

/** neode has no bulk write, so it gets sixteen calls at a time. */
async function forEach(items, write) {
  const queue = items.values();
  const worker = async () => {
    for (const item of queue) await write(item);
  };
  await Promise.all(Array.from({ length: 16 }, worker));
}

/** @returns {Promise<import('../contender').Contender>} */
exports.open = async ({ url, auth }) => {
  const neode = new Neode(url, auth.username, auth.password, false, 'neo4j', {
    disableLosslessIntegers: true,
  });
  const nodes = (target, relationship, eager) => ({
    type: 'nodes',
    target,
    relationship,
    direction: 'out',
    eager,
  });
  for (const label of ['Person', 'Tool', 'Visit', 'Account', 'Line']) neode.model(label, schema);
  neode.model('Team', { ...schema, tools: nodes('Tool', 'USES', true) });
  neode.model('Order', { ...schema, lines: nodes('Line', 'HAS', false) });

  return {
    loadPerson: async (id) => toRow(await neode.find('Person', id)),
    editPerson: async (id) => raise(await neode.find('Person', id)),
    findPeople: async () => (await neode.all('Person')).map(toRow),
    findTeams: async () =>
      (await neode.all('Team')).map((team) => ({ team: toRow(team), tools: team.get('tools').map(toRow) })),
    createVisits: (visits) => forEach(visits, (values) => neode.create('Visit', toNewborn(values))),
    updateAccounts: async () => forEach([...(await neode.all('Account'))], raise),
    createOrders: (orders) =>
      forEach(orders, ({ order, lines }) =>
        neode.create('Order', { ...toNewborn(order), lines: lines.map(toNewborn) }),
      ),
    close: async () => neode.close(),
  };
};
