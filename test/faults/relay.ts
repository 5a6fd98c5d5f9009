import type { Socket } from 'node:net';
import type { Armed, Moment, Request } from './fault';
import { content, Framer, type Message, TAG } from './framing';

const GREETING_BYTES = 20;
/** A server may answer the greeting with a list of versions; the client's choice is five more bytes. */
const MANIFEST = 0x000001ff;
const CHOICE_BYTES = 5;
/** `mode: 'r'`, packed. */
const READ_MODE = Buffer.from('\x84mode\x81r', 'latin1');
const NO_ROUND_TRIP: readonly unknown[] = [TAG.hello, TAG.logon, TAG.goodbye];

export interface RelayOwner {
  /** Hands over the fault that is due on this request, if any. */
  take(request: () => Request | undefined): Armed | undefined;
  roundTrip(): void;
  statement(): void;
  /** `unused` is a fault that was taken, but whose moment never came. */
  closed(relay: Relay, unused: Armed | undefined): void;
}

/** One client's connection and its twin to the server. */
export class Relay {
  private readonly requests = new Framer();
  private readonly answers = new Framer();
  private handshake = GREETING_BYTES;
  private greeted = false;
  private asked = 0;
  private answered = 0;
  private inTransaction = false;
  /** `last` numbers the final message of the fault's request: a statement is a RUN and then a PULL. */
  private due: { armed: Armed; last: number } | undefined;
  private readonly held = { toServer: [] as Buffer[], toClient: [] as Buffer[] };
  private stalled = false;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly client: Socket,
    private readonly server: Socket,
    private readonly owner: RelayOwner,
  ) {
    client.on('data', (data: Buffer) => this.fromClient(data));
    server.on('data', (data: Buffer) => this.fromServer(data));
    for (const socket of [client, server]) socket.on('error', () => {}).on('close', () => this.cut());
  }

  cut(reset = false) {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.timer);
    if (reset) this.client.resetAndDestroy();
    else this.client.destroySoon();
    this.server.destroySoon();
    this.owner.closed(this, this.due?.armed);
  }

  resume() {
    clearTimeout(this.timer);
    this.stalled = false;
    this.deliver();
  }

  private fromClient(data: Buffer) {
    const opening = Math.min(this.handshake, data.length);
    this.handshake -= opening;
    if (opening > 0) this.held.toServer.push(data.subarray(0, opening));
    for (const message of this.requests.split(data.subarray(opening))) this.request(message);
    this.deliver();
  }

  private request(message: Message) {
    const { tag, bytes } = message;
    if (this.closed) return;
    if (tag === undefined) return void this.held.toServer.push(bytes);
    if (this.asked++ === this.answered && !NO_ROUND_TRIP.includes(tag)) this.owner.roundTrip();
    if (tag === TAG.run) this.owner.statement();
    const armed = this.due || this.stalled ? undefined : this.owner.take(() => this.kindOf(message));
    if (armed) this.due = { armed, last: this.asked + (tag === TAG.run ? 1 : 0) };
    if (tag === TAG.begin) this.inTransaction = true;
    if (tag === TAG.commit || tag === TAG.rollback || tag === TAG.reset) this.inTransaction = false;
    if (this.waitsFor('unsent')) this.strike();
    this.held.toServer.push(bytes);
    if (this.waitsFor('sent') && this.asked === this.due!.last) this.strike();
  }

  private kindOf({ tag, bytes }: Message): Request | undefined {
    if (tag === TAG.hello) return 'login';
    if (tag === TAG.commit) return 'commit';
    if (tag === TAG.rollback) return 'rollback';
    if (tag !== TAG.run) return undefined;
    if (this.inTransaction) return 'statement';
    return content(bytes).includes(READ_MODE) ? 'read' : 'write';
  }

  private fromServer(data: Buffer) {
    if (!this.greeted && data.length >= 4 && data.readUInt32BE(0) === MANIFEST)
      this.handshake += CHOICE_BYTES;
    this.greeted = true;
    for (const { tag, bytes } of this.asked > 0
      ? this.answers.split(data)
      : [{ bytes: data, tag: undefined }]) {
      this.held.toClient.push(bytes);
      if (tag === undefined || tag === TAG.record) continue;
      if (++this.answered === this.due?.last) this.strike();
    }
    this.deliver();
  }

  private waitsFor(moment: Moment) {
    return this.due?.armed.fault.when === moment;
  }

  private strike() {
    this.deliver();
    const { fault, struck } = this.due!.armed;
    this.due = undefined;
    if (fault.action === 'stall') {
      this.stalled = true;
      if (fault.ms !== undefined) this.timer = setTimeout(() => this.resume(), fault.ms);
    } else {
      this.cut(fault.action === 'reset');
    }
    struck();
  }

  private deliver() {
    if (this.closed || this.stalled) return;
    send(this.server, this.held.toServer);
    if (!this.waitsFor('unanswered')) send(this.client, this.held.toClient);
  }
}

function send(socket: Socket, held: Buffer[]) {
  if (held.length > 0) socket.write(held.length === 1 ? held[0]! : Buffer.concat(held));
  held.length = 0;
}
