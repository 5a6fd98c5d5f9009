import { Id, Node, Property, Version } from 'optigraph';

@Node()
export class Sample {
  @Id() id!: string;
  @Version() version!: number;
  @Property() any?: unknown;
  @Property() touch?: number;
  @Property({ type: 'string' }) string?: string;
  @Property({ type: 'boolean' }) boolean?: boolean;
  @Property({ type: 'integer' }) integer?: number;
  @Property({ type: 'float' }) float?: number;
  @Property({ type: 'bigint' }) bigint?: bigint;
  @Property({ type: 'datetime' }) datetime?: Date;
  @Property({ type: 'date' }) date?: Date;
  @Property({ type: 'time' }) time?: string;
  @Property({ type: 'duration' }) duration?: string;
  @Property({ type: 'point' }) point?: object;
  @Property({ type: 'bytes' }) bytes?: Uint8Array;
  @Property({ type: 'json' }) json?: unknown;
  @Property({ type: ['float'] }) floats?: number[];
  @Property({ type: ['bigint'] }) bigints?: bigint[];
  @Property({ type: ['date'] }) dates?: Date[];
}
