import { createPrivateKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import type { JWK } from 'jose';

/** A broker's own key. Unlike jose's import, it is not tied to one algorithm. */
export function privateKeyOf(jwk: JWK): KeyObject {
  return createPrivateKey({ format: 'jwk', key: jwk as JsonWebKey });
}
