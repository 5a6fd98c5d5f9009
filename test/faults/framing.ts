/** The tags of the Bolt messages that the proxy tells apart. */
export const TAG = {
  hello: 0x01,
  goodbye: 0x02,
  reset: 0x0f,
  run: 0x10,
  begin: 0x11,
  commit: 0x12,
  rollback: 0x13,
  logon: 0x6a,
  record: 0x71,
  failure: 0x7f,
} as const;

/** One message with its chunk headers. A keep-alive has no tag. */
export interface Message {
  readonly bytes: Buffer;
  readonly tag: number | undefined;
}

/** Splits one direction of a connection into messages: chunks of a two-byte length, ended by an empty one. */
export class Framer {
  private rest: Buffer = Buffer.alloc(0);

  split(data: Buffer): Message[] {
    const buffer = this.rest.length > 0 ? Buffer.concat([this.rest, data]) : data;
    const messages: Message[] = [];
    let start = 0;
    for (let at = 0; at + 2 <= buffer.length;) {
      const size = buffer.readUInt16BE(at);
      at += 2 + size;
      if (size > 0) continue;
      const bytes = buffer.subarray(start, at);
      // A message is a structure: a marker byte, then the tag.
      messages.push({ bytes, tag: bytes.length > 2 ? content(bytes, 2)[1] : undefined });
      start = at;
    }
    this.rest = buffer.subarray(start);
    return messages;
  }
}

/** A short message whose fields are strings, or small maps of strings. */
export function pack(tag: number, ...fields: (string | Record<string, string>)[]): Buffer {
  const packed = (value: string | Record<string, string>): Buffer => {
    if (typeof value === 'string') return Buffer.concat([Buffer.of(0xd1), sized(Buffer.from(value))]);
    const entries = Object.entries(value);
    return Buffer.concat([Buffer.of(0xa0 + entries.length), ...entries.flat().map(packed)]);
  };
  const body = Buffer.concat([Buffer.of(0xb0 + fields.length, tag), ...fields.map(packed)]);
  return Buffer.concat([sized(body), Buffer.of(0, 0)]);
}

function sized(bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.of(bytes.length >> 8, bytes.length & 0xff), bytes]);
}

/** A message without its chunk headers, or at least its first `atLeast` bytes. */
export function content(bytes: Buffer, atLeast = Infinity): Buffer {
  const chunks: Buffer[] = [];
  for (let at = 0, length = 0; at + 2 < bytes.length && length < atLeast;) {
    const size = bytes.readUInt16BE(at);
    chunks.push(bytes.subarray(at + 2, (at += 2 + size)));
    length += size;
  }
  return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
}
