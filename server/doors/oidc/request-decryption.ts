import { decodeProtectedHeader } from 'jose';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, keyTypeFor } from '../../ftn/profile.js';
import type { KeyRing, LiveKey } from '../../keys/key.js';
import type { Changes } from '../../platform/changes.js';
import { Refusal } from '../../platform/errors.js';
import { isNestedTooDeep, MAX_JWT_LENGTH } from './broker-jwt.js';
import { untrustedRequestProblems as problems } from './problems.js';

function readHeader(jwe: string): Record<string, unknown> {
  try {
    const header = decodeProtectedHeader(jwe);
    if (!isNestedTooDeep(header)) return header;
  } catch {
    // Refused below.
  }
  throw new Refusal(problems['request-malformed']);
}

/** Returns the request object inside a JWE, or the argument itself when it is not one. */
export async function decryptIfEncrypted(
  { keyRing, changes }: { keyRing: KeyRing; changes: Changes },
  request: string,
): Promise<string> {
  if (request.length > MAX_JWT_LENGTH || request.split('.').length !== 5) return request;
  const { alg, enc, kid } = readHeader(request);
  const algorithm = KEY_ENCRYPTION_ALGORITHMS.find((name) => name === alg);
  const matches = (key: LiveKey): boolean =>
    key.type === (algorithm && keyTypeFor(algorithm)) && (kid ?? key.kid) === key.kid;
  const ours = (): LiveKey[] => keyRing.current().of('encryption');

  // Another instance may already publish a key that this one has not loaded.
  if (algorithm && !ours().some(matches)) await changes.catchUp();
  for (const key of ours().filter(matches)) {
    const opened = await key.decrypt(request);
    if (opened) return opened.toString();
  }
  const expected = {
    alg: KEY_ENCRYPTION_ALGORITHMS.filter((name) => !keyRing.current().lackedAlgorithms.includes(name)),
    enc: CONTENT_ENCRYPTION_ALGORITHMS,
    kid: ours().map((key) => key.kid),
  };
  throw new Refusal(problems['request-undecryptable'], { expected, received: { alg, enc, kid } });
}
