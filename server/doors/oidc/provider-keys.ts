import type { KeyObject } from 'node:crypto';
import { ExternalSigningKey } from 'oidc-provider';
import { keyTypeFor, SIGNING_ALGORITHMS, type SigningAlgorithm } from '../../ftn/profile.js';
import type { KeySet, LiveKey } from '../../keys/key.js';

/**
 * One of our keys as oidc-provider signs with it. The library wants a key for each algorithm, and at its construction
 * a distinct `kid` for each, while one RSA key of ours serves two. So the `kid` is the algorithm until `reveal`.
 */
export class ProviderKey extends ExternalSigningKey {
  #isRevealed = false;
  readonly #key: LiveKey;
  readonly #algorithm: SigningAlgorithm;

  constructor(key: LiveKey, algorithm: SigningAlgorithm) {
    super();
    this.#key = key;
    this.#algorithm = algorithm;
  }

  reveal(): void {
    this.#isRevealed = true;
  }

  override get kid(): string {
    return this.#isRevealed ? this.#key.kid : this.#algorithm;
  }

  override get alg(): string {
    return this.#algorithm;
  }

  override keyObject(): KeyObject {
    return this.#key.publicKey;
  }

  override sign(data: Uint8Array): Promise<Uint8Array> {
    return this.#key.sign(this.#algorithm, data);
  }
}

export function providerKeys(keys: KeySet): ProviderKey[] {
  return SIGNING_ALGORITHMS.map((name) => new ProviderKey(keys.active('signing', keyTypeFor(name)), name));
}
