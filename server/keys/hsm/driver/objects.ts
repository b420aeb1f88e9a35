// Making, finding and destroying the key pairs in a token.
import type { HsmName } from '../../key.js';
import type { KeyOrder, TokenKey } from '../protocol.js';
import { CKK, CKM, CKO } from './constants.js';
import { wordAt, words } from './cryptoki.js';
import { mechanism, template, type Session, type Template } from './session.js';

/** The object identifier of P-256, in DER. */
const P256 = Buffer.from('06082a8648ce3d030107', 'hex');
const EXPONENT = Buffer.of(1, 0, 1);

function named({ label, id, modulus, point }: HsmName): Template {
  return {
    token: true,
    label: Buffer.from(label),
    id: id ? Buffer.from(id, 'hex') : undefined,
    keyType: point ? CKK.EC : undefined,
    modulus: modulus ? Buffer.from(modulus, 'hex') : undefined,
  };
}

/** The coordinates of each EC public key with the name's label and ID, in hex. */
async function pointsNamed(session: Session, name: HsmName): Promise<string[]> {
  const points: string[] = [];
  for (const key of await session.find({ ...named(name), class: CKO.PUBLIC_KEY, keyType: CKK.EC })) {
    // Tokens give the point with or without a DER wrapping. Its coordinates come last in both.
    points.push((await session.read(key, 'ecPoint')).subarray(-64).toString('hex'));
  }
  return points;
}

/** An EC private key does not show its point, so only the public key beside it tells that it is another. */
async function isReplaced(session: Session, name: HsmName): Promise<boolean> {
  if (!name.point) return false;
  const points = await pointsNamed(session, name);
  return points.length > 0 && !points.includes(name.point);
}

export async function privateKeysNamed(session: Session, name: HsmName): Promise<bigint[]> {
  if (await isReplaced(session, name)) return [];
  return session.find({ ...named(name), class: CKO.PRIVATE_KEY });
}

export async function privateKeyNamed(session: Session, name: HsmName): Promise<bigint> {
  const [key, ...others] = await privateKeysNamed(session, name);
  if (key === undefined) throw new Error(`the token has no private key with the label "${name.label}"`);
  if (others.length > 0) throw new Error(`the token has several private keys with the label "${name.label}"`);
  return key;
}

/** The key can do its purpose's one job, and can never be read or wrapped. */
export async function generate(session: Session, { name, type, rsaBits, use }: KeyOrder): Promise<void> {
  const [isRsa, signs] = [type === 'RSA', use === 'sig'];
  const size = isRsa ? { modulusBits: rsaBits, publicExponent: EXPONENT } : { ecParams: P256 };
  const secrecy = { private: true, sensitive: true, extractable: false };
  const jobs = { sign: signs, decrypt: !signs && isRsa, derive: !signs && !isRsa, unwrap: false };
  await session.call(
    'C_GenerateKeyPair',
    mechanism(isRsa ? CKM.RSA_PKCS_KEY_PAIR_GEN : CKM.EC_KEY_PAIR_GEN),
    ...template({ ...named(name), ...size, verify: signs, encrypt: jobs.decrypt, wrap: false }),
    ...template({ ...named(name), ...secrecy, ...jobs }),
    words(0),
    words(0),
  );
}

async function describeEc(session: Session, key: bigint, name: HsmName): Promise<Omit<TokenKey, 'isProtected'>> {
  if (!P256.equals(await session.read(key, 'ecParams'))) throw new Error('the key is on another curve than P-256');
  const [point, ...others] = await pointsNamed(session, name);
  if (point === undefined || others.length > 0) {
    throw new Error(`the token has ${point ? 'several public keys' : 'no public key'} with the same label and ID`);
  }
  const [x, y] = [point.slice(0, 64), point.slice(64)].map((half) => Buffer.from(half, 'hex').toString('base64url'));
  return { name: { ...name, point }, jwk: { kty: 'EC', crv: 'P-256', x, y } };
}

export async function describe(session: Session, given: HsmName): Promise<TokenKey> {
  const key = await privateKeyNamed(session, given);
  const name = { ...given, id: (await session.read(key, 'id')).toString('hex') };
  const [[sensitive], [extractable]] = [await session.read(key, 'sensitive'), await session.read(key, 'extractable')];
  const isProtected = Boolean(sensitive) && !extractable;
  const type = Number(wordAt(await session.read(key, 'keyType')));
  if (type === CKK.EC) return { ...(await describeEc(session, key, name)), isProtected };
  if (type !== CKK.RSA) throw new Error('the key is neither RSA nor EC');
  const [n, e] = [await session.read(key, 'modulus'), await session.read(key, 'publicExponent')];
  const jwk = { kty: 'RSA', n: n.toString('base64url'), e: e.toString('base64url') };
  return { name: { ...name, modulus: n.toString('hex') }, isProtected, jwk };
}

/** A name that fits several keys destroys none: the others are not ours. */
export async function destroy(session: Session, name: HsmName): Promise<void> {
  if (await isReplaced(session, name)) return;
  const privateKeys = await privateKeysNamed(session, name);
  const publicKeys = await session.find({ ...named(name), class: CKO.PUBLIC_KEY });
  if (privateKeys.length > 1 || (name.point && publicKeys.length > 1)) {
    throw new Error(`the token has several keys with the label "${name.label}"`);
  }
  for (const object of [...privateKeys, ...publicKeys]) await session.call('C_DestroyObject', object);
}
