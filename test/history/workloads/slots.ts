import { Id, Index, Node, Property, type Session, Version } from 'optigraph';
import { range } from '../random';
import { DECLINED, groupBy, type Workload } from './workload';

/** It is re-created so often that a stale call meets its own version on another node. */
@Node()
class Slot {
  @Index({ primary: true }) key!: number;
  @Version() version!: number;
  /** The id of the call that created it, then those of the calls that edited it. */
  @Property() trail?: number[];
}

/** What a call saw in the slot that it deleted. */
@Node()
class Archive {
  @Id() id!: string;
  @Property() call!: number;
  @Property() trail?: number[];
}

export interface Step {
  readonly key: number;
  /** `'append'` creates the slot if it is absent; `'replace'` deletes and re-creates it in one transaction. */
  readonly action: 'append' | 'delete' | 'replace';
  readonly way: 'retry' | 'flush';
}

/** A slot has a key, and an archive a call. */
type Row = { key: number | null; call: number | null; trail: number[] | null };

/** Delete and re-create: every append must end up in the live slot or in exactly one archive. */
export const slots: Workload<Step, Row> = {
  entities: [Slot, Archive],

  plan: (key, random) =>
    range(36).map(() => {
      const action = random.pick(['append', 'append', 'append', 'delete', 'replace']);
      return { key, action, way: action === 'replace' ? 'retry' : random.pick(['retry', 'flush']) };
    }),

  async perform(graph, { id, key, action, way }, { limits, retry }) {
    const own = way === 'flush' ? limits : {};
    const step = async (session: Session) => {
      const slot = await session.load(Slot, key, own);
      if (action === 'append') {
        if (slot) slot.trail = [...(slot.trail ?? []), id];
        else session.add(Object.assign(new Slot(), { key, trail: [id] }));
      } else {
        if (!slot) return DECLINED;
        session.add(Object.assign(new Archive(), { call: id, trail: slot.trail }));
        if (action === 'delete') {
          session.remove(slot);
        } else {
          await session.delete(slot);
          session.add(Object.assign(new Slot(), { key, trail: [id] }));
        }
      }
      await session.flush(own);
    };
    return way === 'flush' ? step(graph.session()) : graph.retry(step, retry);
  },

  read: 'MATCH (n:Slot|Archive) RETURN n.key AS key, n.call AS call, n.trail AS trail',

  audit(rows, calls) {
    const broken: string[] = [];
    const replaces = new Set(calls.filter((call) => call.action === 'replace').map((call) => call.id));
    const archived = rows.flatMap((row) => row.call ?? []);
    const written = rows.flatMap((row) => row.trail ?? []);
    const [deletions, creations] = [archived, written].map((ids) => groupBy(ids, (id) => id));
    for (const id of replaces) {
      const [deleted, created] = [deletions, creations].map((ids) => ids!.get(id)?.length ?? 0);
      if (deleted !== created) broken.push(`call ${id} deleted ${deleted} slots and created ${created}`);
    }
    for (const [key, nodes] of groupBy(rows, (row) => row.key))
      if (key !== null && nodes.length > 1) broken.push(`slot ${key} exists ${nodes.length} times`);
    for (const { key, call, trail } of rows)
      if (!trail) broken.push(key === null ? `call ${call} archived an empty slot` : `slot ${key} is empty`);
    return { stored: [...archived, ...written.filter((id) => !replaces.has(id))], broken };
  },
};
