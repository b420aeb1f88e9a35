import { compactVerify, decodeJwt, decodeProtectedHeader } from 'jose';
import type { BrokerDirectory } from '../../brokers/broker.js';
import { CLOCK_TOLERANCE_MS, keyTypeFor, MAX_LIFETIME_MS, SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import { trustedBroker } from '../../login/admission.js';
import { isAbsent, withoutAbsent } from '../../platform/absent.js';
import { epochSeconds, SECOND } from '../../platform/clock.js';
import { Refusal, type Problem } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { isOidcBroker, type BrokerKey, type OidcBroker } from './broker/broker.js';

/** A request object or a client assertion. Nothing in it is trusted until `verifySignature` has passed. */
export interface BrokerJwt {
  compact: string;
  header: Record<string, unknown>;
  claims: Record<string, unknown>;
  /** Whether members that count as absent were left out of `header` or `claims`. */
  hadAbsentMembers: boolean;
}

export const MAX_JWT_LENGTH = 16 * 1024;
const MAX_JSON_DEPTH = 8;

export function isNestedTooDeep(value: unknown, depthLeft = MAX_JSON_DEPTH): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depthLeft === 0 || Object.values(value).some((member) => isNestedTooDeep(member, depthLeft - 1));
}

export function isTypedAsRequestObject({ header: { typ } }: BrokerJwt): boolean {
  return typeof typ === 'string' && /^(application\/)?oauth-authz-req\+jwt$/i.test(typ);
}

export function decodeBrokerJwt(compact: string, malformed: Problem): BrokerJwt {
  if (compact.length > MAX_JWT_LENGTH) throw new Refusal(malformed, { note: 'longer than 16 KiB' });
  let jwt: Pick<BrokerJwt, 'header' | 'claims'>;
  try {
    jwt = { header: decodeProtectedHeader(compact), claims: decodeJwt(compact) };
  } catch {
    throw new Refusal(malformed);
  }
  if (isNestedTooDeep(jwt.header) || isNestedTooDeep(jwt.claims))
    throw new Refusal(malformed, { note: 'nested too deep' });
  if (jwt.header.kid === '') throw new Refusal(malformed, { note: 'kid is empty' });
  if (jwt.header.crit !== undefined) throw new Refusal(malformed, { note: 'crit is not supported' });
  const hadAbsentMembers = [jwt.header, jwt.claims].some((members) => Object.values(members).some(isAbsent));
  const claims = withoutAbsent(jwt.claims);
  // Even an empty object asks for a registration, which OpenID Connect says to refuse where it is not supported.
  if (isObject(jwt.claims.registration)) claims.registration = jwt.claims.registration;
  return { compact, header: withoutAbsent(jwt.header), claims, hadAbsentMembers };
}

export async function findOidcBroker(directory: BrokerDirectory, id: string, now: Date): Promise<OidcBroker> {
  const broker = await directory.find(id);
  return trustedBroker(isOidcBroker(broker) ? broker : undefined, id, now);
}

/** Keys that the header offers, such as `jwk` or `x5c`, are never used. */
function candidateKeys({ keys }: OidcBroker, { header }: BrokerJwt): BrokerKey[] {
  const algorithm = SIGNING_ALGORITHMS.find((name) => name === header.alg);
  if (!algorithm) return [];
  const suits = (key: BrokerKey): boolean => key.kty === keyTypeFor(algorithm) && (key.alg ?? algorithm) === algorithm;
  return keys.filter((key) => key.use === 'sig' && suits(key) && (key.unnamed || (header.kid ?? key.kid) === key.kid));
}

export function namesKnownKey(broker: OidcBroker, jwt: BrokerJwt): boolean {
  return candidateKeys(broker, jwt).some(({ kid }) => kid === jwt.header.kid);
}

type SignatureProblems = Record<'algorithm' | 'key' | 'signature', Problem>;

export async function verifySignature(jwt: BrokerJwt, broker: OidcBroker, problems: SignatureProblems): Promise<void> {
  const { alg, kid } = jwt.header;
  if (!SIGNING_ALGORITHMS.some((name) => name === alg))
    throw new Refusal(problems.algorithm, { expected: SIGNING_ALGORITHMS, received: alg });
  const candidates = candidateKeys(broker, jwt);
  for (const key of candidates) {
    if (await compactVerify(jwt.compact, key).catch(() => false)) return;
  }
  const expected = broker.keys
    .filter((key) => key.use === 'sig')
    .map((key) => ({ kid: key.kid, kty: key.kty, alg: key.alg }));
  throw new Refusal(candidates.length === 0 ? problems.key : problems.signature, { expected, received: { kid, alg } });
}

/** Like `verifySignature`, but fetches the broker's keys again if it may have rolled them. Returns the broker as it then is. */
export async function verifyWithCurrentKeys(
  directory: BrokerDirectory,
  jwt: BrokerJwt,
  broker: OidcBroker,
  problems: SignatureProblems,
): Promise<OidcBroker> {
  try {
    await verifySignature(jwt, broker, problems);
    return broker;
  } catch (error) {
    const { problem } = error as Refusal;
    const mayBeNewKey = problem === problems.key || (problem === problems.signature && !namesKnownKey(broker, jwt));
    const refreshed = mayBeNewKey ? await directory.refreshForUnknownKey(broker) : broker;
    if (refreshed === broker) throw error;
    await verifySignature(jwt, refreshed, problems);
    return refreshed;
  }
}

export function hasAudience({ claims }: BrokerJwt, accepted: string[]): boolean {
  const audiences = [claims.aud].flat();
  return audiences.every((one) => typeof one === 'string') && audiences.some((one) => accepted.includes(one));
}

/** Checks whichever of `exp`, `nbf` and `iat` are present. */
export function checkTimes(
  { claims }: BrokerJwt,
  now: Date,
  problems: Record<'malformed' | 'expired' | 'tooFar' | 'early', Problem>,
): void {
  const seconds = epochSeconds(now);
  const tolerance = CLOCK_TOLERANCE_MS / SECOND;
  const latestExp = seconds + MAX_LIFETIME_MS / SECOND;
  for (const name of ['exp', 'nbf', 'iat']) {
    const time = claims[name];
    if (time === undefined) continue;
    if (typeof time !== 'number')
      throw new Refusal(problems.malformed, { note: name, expected: 'a number', received: time });
    const evidence = {
      expected: name === 'exp' ? `from ${seconds} to ${latestExp}` : `at most ${seconds}`,
      received: time,
    };
    if (name === 'exp' && time <= seconds - tolerance) throw new Refusal(problems.expired, evidence);
    if (name === 'exp' && time > latestExp + tolerance) throw new Refusal(problems.tooFar, evidence);
    if (name !== 'exp' && time > seconds + tolerance) throw new Refusal(problems.early, evidence);
  }
}
