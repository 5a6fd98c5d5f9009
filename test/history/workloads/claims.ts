import { Index, Node, Property, type Session, Version } from 'optigraph';
import { range } from '../random';
import { DECLINED, groupBy, type Workload } from './workload';

const KEYS = 12;
const RIVALS = 3;

@Node()
class Claim {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  @Property() creator!: number;
}

export interface Attempt {
  readonly key: number;
  readonly way: 'loadOrCreate' | 'retry' | 'save';
}

type Row = { key: number; version: number; creator: number };

/** Create-if-absent: neighbouring calls want the same key, and the losers must see the winner. */
export const claims: Workload<Attempt, Row> = {
  entities: [Claim],

  plan: (round, random) =>
    range(KEYS * RIVALS).map((i) => ({
      key: round * KEYS + Math.floor(i / RIVALS),
      way: random.pick(['loadOrCreate', 'retry', 'save']),
    })),

  async perform(graph, { id, key, way }, { limits, retry }) {
    const mine = Object.assign(new Claim(), { key, creator: id });
    const createIfAbsent = async (session: Session) => (await session.load(Claim, key)) ?? session.save(mine);
    const claim = await (way === 'retry'
      ? graph.retry(createIfAbsent, retry)
      : way === 'save'
        ? graph.session().save(mine, limits)
        : graph.session().loadOrCreate(mine, limits));
    return claim === mine ? undefined : { ...DECLINED, saw: claim.creator };
  },

  read: 'MATCH (n:Claim) RETURN n.key AS key, n.version AS version, n.creator AS creator',

  audit(rows, calls) {
    const broken: string[] = [];
    const byKey = groupBy(rows, (row) => row.key);
    for (const [key, nodes] of byKey) {
      if (nodes.length > 1) broken.push(`claim ${key} exists ${nodes.length} times`);
      if (nodes[0]!.version !== 0) broken.push(`claim ${key} was written after its creation`);
    }
    for (const { id, key, outcome, saw } of calls) {
      const creator = byKey.get(key)?.[0]!.creator;
      if (outcome === 'declined' && (creator === undefined || saw !== creator))
        broken.push(`call ${id} lost claim ${key} to call ${saw}, but its creator is ${creator}`);
    }
    return { stored: rows.map((row) => row.creator), broken };
  },
};
