import { Id, Index, Node, Property, type Session, Version } from 'optigraph';
import type { Operation } from '../history';
import { range } from '../random';
import { DECLINED, groupBy, type Workload } from './workload';

@Node()
class Booking {
  @Id() id!: string;
  @Version() version!: number;
  @Index() room!: number;
  @Property() from!: number;
  @Property() to!: number;
  @Property() call!: number;
}

export interface Request {
  readonly room: number;
  readonly from: number;
  readonly to: number;
  /** `'ask'` looks before it writes; `'recheck'` also looks after its write, and must find itself alone. */
  readonly way: 'ask' | 'recheck';
}

type Row = { room: number; from: number; to: number; call: number };

export async function book(session: Session, { id, room, from, to, way }: Operation & Request) {
  const where = { room, from: { $lt: to }, to: { $gt: from } };
  if (await session.exists(Booking, { where })) return DECLINED;
  session.add(Object.assign(new Booking(), { room, from, to, call: id }));
  if (way === 'ask') return;
  await session.flush();
  return { outcome: 'acknowledged', saw: await session.count(Booking, { where }) } as const;
}

/** Phantoms: serializable calls book a room if a query finds it free, so no two bookings may overlap. */
export const bookings: Workload<Request, Row> = {
  entities: [Booking],

  // Neighbours in the plan run at about the same time, and want about the same hours.
  plan: (room, random) =>
    range(36).map((i) => {
      const from = i + random.below(3);
      return { room, from, to: from + 1 + random.below(3), way: random.pick(['ask', 'ask', 'recheck']) };
    }),

  perform: (graph, request, { retry }) =>
    graph.retry((session) => book(session, request), { ...retry, isolation: 'serializable' }),

  read: 'MATCH (n:Booking) RETURN n.room AS room, n.from AS from, n.to AS to, n.call AS call',

  audit(rows, calls) {
    const rooms = groupBy(rows, (row) => row.room);
    const during = ({ room, from, to }: Omit<Row, 'call'>) =>
      rooms.get(room)?.filter((row) => row.from < to && row.to > from) ?? [];
    const broken = rows
      .filter((row) => during(row).length > 1)
      .map(
        (row) => `double booking: calls ${during(row).map(({ call }) => call)} overlap in room ${row.room}`,
      );
    for (const call of calls) {
      if (call.outcome === 'declined' && during(call).length === 0)
        broken.push(`call ${call.id} was declined, but the room is free`);
      if ((call.saw ?? 1) !== 1) broken.push(`call ${call.id} saw ${call.saw} bookings in its hours`);
    }
    return { stored: rows.map((row) => row.call), broken };
  },
};
