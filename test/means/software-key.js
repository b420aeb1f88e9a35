import { createHash, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { generateKey } from '../support/key-stock.js';

const FLAGS = { present: 0x01, verified: 0x04, syncable: 0x08, hasKey: 0x40 };

const sha256 = (data) => createHash('sha256').update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString('base64url');
const bytes = (base64url) => new Uint8Array(Buffer.from(base64url, 'base64url'));

export const optionsOn = (page) => JSON.parse(/data-options="([^"]*)"/.exec(page.html)[1].replaceAll('&quot;', '"'));

/**
 * An authenticator and the page's script in one, for answers that Chromium would never give. Each method gives the
 * form's fields. `bent` may have `origin`, `rpId`, `counter`, `verified` and `syncable`.
 */
export class SoftwareKey {
  id = text(randomBytes(16));
  privateKey = generateKey('ec', { namedCurve: 'P-256' });
  counter = 0;

  #signedParts(type, page, bent, keyParts = []) {
    const url = new URL(page.url);
    const { origin = url.origin, rpId = url.hostname, counter = ++this.counter, verified = true, syncable } = bent;
    const set = { present: true, verified, syncable, hasKey: keyParts.length > 0 };
    const flags = Object.entries(FLAGS).reduce((all, [name, bit]) => all | (set[name] ? bit : 0), 0);
    const count = Buffer.from(counter.toString(16).padStart(8, '0'), 'hex');
    return {
      clientData: JSON.stringify({ type, origin, challenge: optionsOn(page).challenge }),
      authData: Buffer.concat([sha256(rpId), Buffer.of(flags), count, ...keyParts]),
    };
  }

  #fields(response, more) {
    return { action: 'passkey', credential: JSON.stringify({ id: this.id, response, ...more }) };
  }

  create(page, { fmt = 'none', attStmt = new Map(), rk = true, ...bent } = {}) {
    this.userHandle = optionsOn(page).user.id;
    const { x, y } = this.privateKey.export({ format: 'jwk' });
    const coseKey = new Map().set(1, 2).set(3, -7).set(-1, 1).set(-2, bytes(x)).set(-3, bytes(y));
    const keyParts = [Buffer.alloc(16), Buffer.of(0, 16), bytes(this.id), isoCBOR.encode(coseKey)];
    const { clientData, authData } = this.#signedParts('webauthn.create', page, bent, keyParts);
    const attestation = new Map(Object.entries({ fmt, attStmt, authData: new Uint8Array(authData) }));
    const response = { clientDataJSON: text(clientData), attestationObject: text(isoCBOR.encode(attestation)) };
    return this.#fields(response, { clientExtensionResults: { credProps: { rk } } });
  }

  get(page, { userHandle = this.userHandle, privateKey = this.privateKey, ...bent } = {}) {
    const { clientData, authData } = this.#signedParts('webauthn.get', page, bent);
    const signature = text(sign('sha256', Buffer.concat([authData, sha256(clientData)]), privateKey));
    return this.#fields({ clientDataJSON: text(clientData), authenticatorData: text(authData), signature, userHandle });
  }
}
