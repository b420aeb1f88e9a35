// Making, finding and destroying the key pairs in a token.
import type { JsonWebKey } from 'node:crypto';
import type { HsmName } from '../../key.js';
import type { KeyOrder, TokenKey } from '../protocol.js';
import { CKK, CKM, CKO } from './constants.js';
import { wordAt, words } from './cryptoki.js';
import { mechanism, template, type Session, type Template } from './session.js';

/** The object identifier of P-256, in DER. */
const P256 = Buffer.from('06082a8648ce3d030107', 'hex');
const EXPONENT = Buffer.of(1, 0, 1);

function named({ label, id, modulus }: HsmName): Template {
  return {
    token: true,
    label: Buffer.from(label),
    id: id ? Buffer.from(id, 'hex') : undefined,
    modulus: modulus ? Buffer.from(modulus, 'hex') : undefined,
  };
}

export function privateKeysNamed(session: Session, name: HsmName): Promise<bigint[]> {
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

async function ecPublicJwk(session: Session, key: bigint, name: HsmName): Promise<JsonWebKey> {
  if (!P256.equals(await session.read(key, 'ecParams'))) throw new Error('the key is on another curve than P-256');
  const [publicKey] = await session.find({ ...named(name), class: CKO.PUBLIC_KEY });
  if (publicKey === undefined) throw new Error('the token has no public key with the same label and ID');
  // Tokens give the point with or without a DER wrapping. Its coordinates come last in both.
  const point = await session.read(publicKey, 'ecPoint');
  const [x, y] = [point.subarray(-64, -32), point.subarray(-32)].map((half) => half.toString('base64url'));
  return { kty: 'EC', crv: 'P-256', x, y };
}

export async function describe(session: Session, given: HsmName): Promise<TokenKey> {
  const key = await privateKeyNamed(session, given);
  const name = { ...given, id: (await session.read(key, 'id')).toString('hex') };
  const [[sensitive], [extractable]] = [await session.read(key, 'sensitive'), await session.read(key, 'extractable')];
  const isProtected = Boolean(sensitive) && !extractable;
  const type = Number(wordAt(await session.read(key, 'keyType')));
  if (type === CKK.EC) return { name, isProtected, jwk: await ecPublicJwk(session, key, name) };
  if (type !== CKK.RSA) throw new Error('the key is neither RSA nor EC');
  const [n, e] = [await session.read(key, 'modulus'), await session.read(key, 'publicExponent')];
  const jwk = { kty: 'RSA', n: n.toString('base64url'), e: e.toString('base64url') };
  return { name: { ...name, modulus: n.toString('hex') }, isProtected, jwk };
}

/** A name that fits several keys destroys none: the others are not ours. */
export async function destroy(session: Session, name: HsmName): Promise<void> {
  const privateKeys = await privateKeysNamed(session, name);
  if (privateKeys.length > 1) throw new Error(`the token has several private keys with the label "${name.label}"`);
  const publicKeys = await session.find({ ...named(name), class: CKO.PUBLIC_KEY });
  for (const object of [...privateKeys, ...publicKeys]) await session.call('C_DestroyObject', object);
}
