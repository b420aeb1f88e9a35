import { createPublicKey, type KeyObject } from 'node:crypto';
import { SignJWT } from 'jose';
import type { JWK } from 'oidc-provider';
import { generatePrivateKey } from '../../platform/key-objects.js';
import type { BrokerJwt } from './broker-jwt.js';

/** Lives in this process alone. oidc-provider is told of it only for a request whose assertion it has just signed. */
let standInKey: Promise<KeyObject> | undefined;

/**
 * oidc-provider refuses an assertion that writes an absent member as null, and has no option for it. It is given this
 * copy without such members, and the key that verifies the copy. The caller must have verified the original.
 */
export async function standInFor({ claims }: BrokerJwt): Promise<{ assertion: string; key: JWK }> {
  const privateKey = await (standInKey ??= generatePrivateKey('EC', 0));
  return {
    assertion: await new SignJWT(claims).setProtectedHeader({ alg: 'ES256' }).sign(privateKey),
    key: { ...createPublicKey(privateKey).export({ format: 'jwk' }), use: 'sig' },
  };
}
