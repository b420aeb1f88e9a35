import { createPrivateKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';

export const PKCS8 = { type: 'pkcs8', format: 'der' } as const;
const SPKI = { type: 'spki', format: 'der' } as const;

const generate = promisify(generateKeyPair);

/** Two of libuv's four threads. The others stay free for logging in to Postgres, which times out behind a queue of keys. */
const lanes: Promise<unknown>[] = [Promise.resolve(), Promise.resolve()];

function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
  const result = Promise.resolve(lanes.shift()).then(work);
  lanes.push(result.catch(() => undefined));
  return result;
}

/** An EC key is on P-256. */
export async function generatePrivateKey(type: 'RSA' | 'EC', rsaBits: number): Promise<KeyObject> {
  // As bytes, because Node.js 20 can deadlock when it exports a key object that came straight from the generator.
  const { privateKey } = await (type === 'RSA'
    ? inTurn(() => generate('rsa', { modulusLength: rsaBits, privateKeyEncoding: PKCS8, publicKeyEncoding: SPKI }))
    : generate('ec', { namedCurve: 'P-256', privateKeyEncoding: PKCS8, publicKeyEncoding: SPKI }));
  return createPrivateKey({ key: privateKey, ...PKCS8 });
}

/** Not `equals`: on Node.js 20, comparing two kinds of key leaves an OpenSSL error that fails a later, unrelated call. */
export function isSamePublicKey(one: KeyObject, other: KeyObject): boolean {
  return one.export(SPKI).equals(other.export(SPKI));
}
