import { createPublicKey, randomBytes, type KeyObject } from 'node:crypto';
import { SECOND } from '../../platform/clock.js';
import type { HsmConfig } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';
import type { Platform } from '../../platform/platform.js';
import { refuseUnfitPublicKey } from '../key-file.js';
import { useOf, type HsmName, type HsmPlace, type KeyPurpose } from '../key.js';
import { isLive, type Line } from '../lifecycle.js';
import type { PrivateKey } from '../private-key.js';
import { loadKeys } from '../store.js';
import { createConnection } from './connection.js';
import { discard, dueDiscards, reprieve, REPRIEVE_SECONDS, whileTakingOff } from '../hsm-discards.js';
import { TokenRefusal } from './driver-process.js';
import type { TokenKey } from './protocol.js';
import { tokenKey, workingAlgorithms } from './token-key.js';

const OUR_LABEL = 'ftn-idp ';

export interface HsmKey {
  place: HsmPlace;
  key: PrivateKey;
}

/** Makes the keys of one change. Those that are not stored by its `close` are destroyed. */
export interface Workshop {
  generate(line: Line): Promise<HsmKey>;
  close(): Promise<void>;
}

export interface Hsm {
  connect(): Promise<void>;
  keyAt(place: HsmPlace, publicKey: KeyObject): PrivateKey;
  has(place: HsmPlace): Promise<boolean>;
  /** Only with `anyToken` does it work in a token that has none of our keys. */
  openWorkshop(options?: { anyToken?: boolean }): Workshop;
  /** A key that was made in the token by others, if it is fit for the purpose. */
  find(label: string, purpose: KeyPurpose): Promise<HsmKey>;
  /** Destroys the keys that have ended, and those of interrupted changes. */
  sweep(): Promise<void>;
  close(): void;
}

export function createHsm(parts: Pick<Platform, 'config' | 'db' | 'sealer' | 'log'>, config: HsmConfig): Hsm {
  const { db } = parts;
  const connection = createConnection(parts, config);
  const { ask } = connection;

  /** Another token would take keys that the servers cannot find, and seem to have destroyed what it never had. */
  async function requireOurToken(): Promise<void> {
    await connection.connect();
    const names = (await loadKeys(db, parts)).records.filter(isLive).flatMap((key) => key.hsm?.name ?? []);
    if (names.length === 0) return;
    for (const name of names) if (await ask('has', name)) return;
    connection.drop();
    throw new OperatorError(`The HSM token "${config.token}" has none of this provider's keys. Check FTN_HSM_TOKEN.`);
  }

  async function examine({ name, jwk, isProtected }: TokenKey, purpose: KeyPurpose): Promise<HsmKey> {
    const subject = `The key "${name.label}" in the HSM`;
    if (!isProtected)
      throw new OperatorError(`${subject} can be read out. Make one that is sensitive and not extractable.`);
    const publicKey = createPublicKey({ format: 'jwk', key: jwk });
    refuseUnfitPublicKey(publicKey, subject);
    const use = useOf(purpose);
    const place = { name, algorithms: await workingAlgorithms(ask, name, publicKey, use) };
    // Certificates, statements and SAML have no other algorithm for RSA.
    const isFit = use === 'sig' && jwk.kty === 'RSA' ? place.algorithms.includes('RS256') : place.algorithms.length > 0;
    if (isFit) return { place, key: tokenKey(ask, place, publicKey) };
    const job = use === 'sig' ? 'sign' : jwk.kty === 'RSA' ? 'decrypt' : 'derive';
    throw new OperatorError(`${subject} cannot ${job}. The key and the token's mechanisms must allow that.`);
  }

  async function sweep(): Promise<void> {
    const due = await dueDiscards(db);
    if (due.length > 0) await requireOurToken();
    const failures: unknown[] = [];
    for (const name of due) {
      await whileTakingOff(db, name, () => ask('destroy', name)).catch((error: unknown) => failures.push(error));
    }
    if (failures.length > 0) throw failures[0];
  }

  function openWorkshop({ anyToken = false } = {}): Workshop {
    const made: HsmName[] = [];
    const reprieveAll = (seconds: number): Promise<unknown> =>
      Promise.allSettled(made.map((name) => reprieve(db, name, seconds)));
    const renewal = setInterval(() => void reprieveAll(REPRIEVE_SECONDS), (REPRIEVE_SECONDS * SECOND) / 4);
    return {
      async generate({ purpose, type }) {
        if (made.length === 0 && !anyToken) await requireOurToken();
        const id = randomBytes(16).toString('hex');
        const name = { id, label: `${OUR_LABEL}${purpose} ${id.slice(0, 8)}` };
        await discard(db, name, REPRIEVE_SECONDS);
        made.push(name);
        try {
          await ask('generate', { name, type, rsaBits: parts.config.keys.rsaBits, use: useOf(purpose) });
        } catch (error) {
          // The token may yet finish the key, so its reprieve is left to run out: an earlier sweep would miss it for good.
          made.pop();
          throw error;
        }
        return examine({ ...(await ask('describe', name)), name }, purpose);
      },
      async close() {
        clearInterval(renewal);
        await reprieveAll(0);
      },
    };
  }

  async function find(label: string, purpose: KeyPurpose): Promise<HsmKey> {
    if (label.startsWith(OUR_LABEL)) {
      throw new OperatorError(
        `A label that begins with "${OUR_LABEL}" is of a key that a provider made for itself. Name another key.`,
      );
    }
    await requireOurToken();
    const name = { label, id: '' };
    if (!(await ask('has', name))) {
      throw new OperatorError(
        `The HSM token "${config.token}" has no private key with the label "${label}". Check the label.`,
      );
    }
    const found = await ask('describe', name).catch((error: unknown) => {
      if (!(error instanceof TokenRefusal)) throw error;
      throw new OperatorError(
        `Cannot take "${label}" into use: ${error.reason}. Make an RSA or P-256 key pair with a label of its own.`,
      );
    });
    return examine(found, purpose);
  }

  return {
    connect: () => connection.connect(),
    close: () => connection.close(),
    keyAt: (place, publicKey) => tokenKey(ask, place, publicKey),
    has: ({ name }) => ask('has', name),
    openWorkshop,
    find,
    sweep,
  };
}
