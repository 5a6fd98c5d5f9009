import { randomFillSync } from 'node:crypto';

const HEX = Buffer.from('0123456789abcdef');
const MAX_COUNT = 0xfff;

const text = Buffer.from('00000000-0000-7000-8000-000000000000');
const random = new Uint8Array(4096);
let used = random.length;
let millis = 0;
let count = 0;

/**
 * A UUIDv7 (RFC 9562): the time, a counter that keeps the keys of one process in order, and 62 random bits.
 * It is written into one buffer. Joining its parts, as libraries do, took a tenth of the client's time for a large save.
 */
export function newKey(): string {
  const now = Date.now();
  if (now > millis || count > MAX_COUNT) {
    millis = Math.max(now, millis + 1);
    count = 0;
    const time = millis.toString(16).padStart(12, '0');
    text.write(`${time.slice(0, 8)}-${time.slice(8)}`);
  }
  for (let digit = 0; digit < 3; digit++) text[17 - digit] = HEX[(count >> (4 * digit)) & 15]!;
  count++;

  if (used === random.length) {
    randomFillSync(random);
    used = 0;
  }
  text[19] = HEX[8 + (random[used++]! & 3)]!;
  for (let at = 20; at < text.length; at++) if (at !== 23) text[at] = HEX[random[used++]! & 15]!;
  return text.toString('latin1');
}
