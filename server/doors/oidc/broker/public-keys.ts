import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { refuseWeakKey } from '../../../brokers/certificates.js';
import type { Members } from '../../../brokers/kind.js';
import {
  KEY_ENCRYPTION_ALGORITHMS,
  keyTypeFor,
  SIGNING_ALGORITHMS,
  type KeyEncryptionAlgorithm,
} from '../../../ftn/profile.js';
import { OperatorError } from '../../../platform/errors.js';
import { isObject } from '../../../platform/json.js';
import { withoutAbsent } from '../../../platform/absent.js';
import type { BrokerKey } from './broker.js';

export type KeyUse = BrokerKey['use'];

export interface CheckedKeys {
  keys: BrokerKey[];
  /** A sentence for each key that is sound but of no use to us. */
  skipped: string[];
}

/** The algorithms and curves that each use permits. */
export type KeyRules = Record<KeyUse, { algorithms: readonly string[]; curves: readonly string[] }>;

export const NIST_CURVES = ['P-256', 'P-384', 'P-521'];

const PROTOCOL_RULES: KeyRules = {
  sig: { algorithms: SIGNING_ALGORITHMS, curves: ['P-256'] },
  enc: { algorithms: KEY_ENCRYPTION_ALGORITHMS, curves: NIST_CURVES },
};

const MAX_KEYS = 20;
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k', 'priv'];

const quote = (value: unknown): string => String(JSON.stringify(value)).slice(0, 80);

function listIn(document: unknown): unknown {
  if (!isObject(document)) return document;
  const { kty, keys, jwks } = withoutAbsent(document);
  if (kty !== undefined) return [document];
  // A client registration (RFC 7591) has its key set as a member.
  return keys === undefined && isObject(jwks) ? jwks.keys : document.keys;
}

function membersOf(document: unknown, source: string): Members[] {
  const list = listIn(document);
  if (!Array.isArray(list) || !list.every(isObject)) {
    throw new OperatorError(
      `Found no JWKS or JWK in ${source}. Ask the broker for its public keys as {"keys": [...]}.`,
    );
  }
  if (list.length === 0 || list.length > MAX_KEYS) {
    throw new OperatorError(`Found ${list.length} keys in ${source}. Ask the broker for a set of 1 to ${MAX_KEYS}.`);
  }
  return list.map(withoutAbsent);
}

/** Every use that the key's own members point to. */
function usesClaimed({ use, key_ops: operations, alg }: Members): unknown[] {
  const hints = [alg, ...(Array.isArray(operations) ? (operations as unknown[]) : [])].filter(
    (hint) => typeof hint === 'string',
  );
  const signs = hints.some((hint) => /^([RPE]S\d|sign$|verify$)/.test(hint));
  const encrypts = hints.some((hint) => /^(RSA|ECDH|(en|de)crypt$|(un)?wrapKey$|derive)/.test(hint));
  return [use, signs && 'sig', encrypts && 'enc'].filter(Boolean);
}

function useOf(jwk: Members, label: string, given?: KeyUse): KeyUse {
  const uses = [...new Set([...usesClaimed(jwk), given].filter(Boolean))];
  const [use] = uses;
  if (uses.length === 1 && (use === 'sig' || use === 'enc')) return use;
  if (uses.length === 0) {
    throw new OperatorError(
      `${label} has an ambiguous use: nothing says whether it is for signing or encryption. Ask the broker to mark ` +
        'it "use": "sig" or "use": "enc", or give separate files with --signing-key and --encryption-key.',
    );
  }
  throw new OperatorError(
    `${label} has an ambiguous use: it is given as ${uses.map(quote).join(' and ')}. ` +
      'Ask the broker for one key with "use": "sig" and another with "use": "enc".',
  );
}

function importKey({ kty, n, e, crv, x, y }: Members, label: string): KeyObject {
  try {
    const numbers = kty === 'RSA' ? [n, e] : [x, y];
    // Node skips characters outside base64, which would turn a damaged key into another key.
    if (!numbers.every((number) => typeof number === 'string' && /^[\w+/-]+=*$/.test(number))) throw new TypeError();
    return createPublicKey({ format: 'jwk', key: { kty, n, e, crv, x, y } as JsonWebKey });
  } catch {
    const members = kty === 'RSA' ? '"n" or "e"' : '"x" or "y"';
    throw new OperatorError(
      `${label} is damaged: ${members} is missing or not valid. Ask the broker to send it again.`,
    );
  }
}

/** Returns the clean key, or the reason why we cannot use it. Throws for a key that must not be there at all. */
async function checkKey(jwk: Members, label: string, rules: KeyRules, given?: KeyUse): Promise<BrokerKey | string> {
  const { kty, kid, alg, crv } = jwk;
  if (PRIVATE_MEMBERS.some((member) => member in jwk)) {
    throw new OperatorError(
      `${label} is a private or secret key. Ask the broker to replace it and send public keys only.`,
    );
  }
  if (kty !== 'RSA' && kty !== 'EC') {
    if (kty && !('n' in jwk || 'y' in jwk)) return `its type ${quote(kty)} is neither RSA nor EC`;
    throw new OperatorError(`${label} is damaged: its "kty" is not "RSA" or "EC". Ask the broker to send it again.`);
  }
  if (kty === 'EC' && !NIST_CURVES.includes(crv as string)) return `its curve ${quote(crv)} is not supported`;
  const key = importKey(jwk, label);
  refuseWeakKey(key, label);
  if (kid !== undefined && (typeof kid !== 'string' || !/^[^\p{Cc}\p{Cs}]{0,256}$/u.test(kid))) {
    throw new OperatorError(
      `${label} has a "kid" that is not text of at most 256 characters. Ask the broker to mend it.`,
    );
  }

  const use = useOf(jwk, label, given);
  const { curves, algorithms } = rules[use];
  if (kty === 'EC' && !curves.includes(crv as string)) return `its curve ${quote(crv)} is not ${curves.join(' or ')}`;
  const fitting = algorithms.filter((name) => keyTypeFor(name as KeyEncryptionAlgorithm) === kty);
  const named = fitting.find((name) => name === alg);
  if (alg && !named) return `its algorithm ${quote(alg)} is not one of ${fitting.join(', ')}`;
  const members = key.export({ format: 'jwk' });
  // A key that was checked before keeps its mark.
  const name = kid && !jwk.unnamed ? { kid } : { kid: await calculateJwkThumbprint(members), unnamed: true as const };
  return { ...members, kty, ...name, use, ...(named && { alg: named }) };
}

export function isSameKey(one: BrokerKey, other: BrokerKey): boolean {
  return one.n === other.n && one.x === other.x && one.y === other.y;
}

function withoutRepeats(keys: BrokerKey[], source: string): BrokerKey[] {
  const byKid = new Map<string, BrokerKey>();
  for (const key of keys) {
    const earlier = byKid.get(key.kid);
    if (!earlier) byKid.set(key.kid, key);
    else if (!isSameKey(earlier, key) || earlier.use !== key.use) {
      throw new OperatorError(
        `Two keys in ${source} have the kid ${quote(key.kid)}. ` +
          'Ask the broker for separate signing and encryption keys, each with a kid of its own.',
      );
    }
  }
  return [...byKid.values()];
}

/** Checks a JWKS, a client registration, a list of JWKs or one JWK. `use` is what they are said to be for. */
export async function checkKeys(
  document: unknown,
  source: string,
  { use, rules = PROTOCOL_RULES }: { use?: KeyUse; rules?: KeyRules } = {},
): Promise<CheckedKeys> {
  const keys: BrokerKey[] = [];
  const skipped: string[] = [];
  for (const [index, jwk] of membersOf(document, source).entries()) {
    const label = `Key ${jwk.kid ? quote(jwk.kid) : index + 1} in ${source}`;
    const result = await checkKey(jwk, label, rules, use);
    if (typeof result === 'string') skipped.push(`${label} is left out: ${result}.`);
    else keys.push(result);
  }
  if (keys.length === 0) throw new OperatorError(`${skipped.join(' ')} No key remains. Ask the broker for RSA keys.`);
  return { keys: withoutRepeats(keys, source), skipped };
}

/** The key that we encrypt to: the first that suits the algorithm. */
export function encryptionKeyFor(keys: BrokerKey[], algorithm: KeyEncryptionAlgorithm): BrokerKey | undefined {
  return keys.find(
    ({ use, kty, alg = algorithm }) => use === 'enc' && kty === keyTypeFor(algorithm) && alg === algorithm,
  );
}

/** Such as "RSA 2048" or "EC P-256". */
export function keyStrength(key: BrokerKey): string {
  return `${key.kty} ${key.crv ?? createPublicKey({ format: 'jwk', key }).asymmetricKeyDetails?.modulusLength}`;
}
