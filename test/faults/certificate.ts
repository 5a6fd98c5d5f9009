import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

/** One DER value of under 256 bytes. */
function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.of(tag, ...(body.length < 128 ? [] : [0x81]), body.length), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const ED25519 = sequence(der(0x06, Buffer.of(43, 101, 112)));
const NAME = sequence(der(0x31, sequence(der(0x06, Buffer.of(85, 4, 3)), der(0x0c, Buffer.from('test')))));
const VALIDITY = sequence(...['200101000000Z', '491231000000Z'].map((time) => der(0x17, Buffer.from(time))));

/** A new key and a certificate that nobody trusts, for `tls.createServer`. */
export function selfSigned() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(der(0x02, Buffer.of(1)), ED25519, NAME, VALIDITY, NAME, spki);
  const certificate = sequence(signed, ED25519, der(0x03, Buffer.of(0), sign(null, signed, privateKey)));
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    cert: new X509Certificate(certificate).toString(),
  };
}
