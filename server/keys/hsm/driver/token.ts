import type { HsmName } from '../../key.js';
import type { Driver, PinState } from '../protocol.js';
import { CKF, CKO, CKU_USER } from './constants.js';
import { loadCryptoki, TokenError, WORD, wordAt, words, type Call } from './cryptoki.js';
import { describe, destroy, generate, privateKeyNamed, privateKeysNamed } from './objects.js';
import { recoverSecret, sign } from './operations.js';
import { Session, sessionPool } from './session.js';

/** One for each thread of Node.js's pool. */
const SESSIONS = 4;

/** The layout of CK_TOKEN_INFO. */
const TOKEN_INFO = { bytes: 256, labelEnd: 32, flagsWord: 12 };

async function tokenInfo(call: Call, slot: bigint): Promise<{ label: string; flags: number }> {
  const info = Buffer.alloc(TOKEN_INFO.bytes);
  await call('C_GetTokenInfo', slot, info);
  const label = info.toString('utf8', 0, TOKEN_INFO.labelEnd).replace(/[ \0]+$/, '');
  return { label, flags: Number(wordAt(info, TOKEN_INFO.flagsWord)) };
}

async function findSlot(call: Call, label: string): Promise<bigint> {
  const count = words(0);
  await call('C_GetSlotList', 1, 0, count);
  const slots = Buffer.alloc(Number(wordAt(count)) * WORD);
  await call('C_GetSlotList', 1, slots, count);
  const found: bigint[] = [];
  for (let index = 0; index * WORD < slots.length; index += 1) {
    // Another's token that does not answer is no fault of ours.
    const info = await tokenInfo(call, wordAt(slots, index)).catch(() => undefined);
    if (info?.label === label) found.push(wordAt(slots, index));
  }
  const [slot, ...others] = found;
  if (slot !== undefined && others.length === 0) return slot;
  throw new Error(`${slot === undefined ? 'no token has' : 'several tokens have'} the label "${label}"`);
}

export interface Token {
  driver: Omit<Driver, 'open'>;
  /** After a failure: whether the sessions are worth keeping. */
  isWell(error: unknown): Promise<boolean>;
  close(): Promise<void>;
}

/** Results about the key or the request, which say nothing against the token. */
const ABOUT_THE_REQUEST = /^CKR_(KEY_|OBJECT_|MECHANISM_|ARGUMENTS_)/;

export async function openToken(module: string, label: string): Promise<Token> {
  const call = loadCryptoki(module);
  // Without the flag, a library takes it that there is one thread.
  await call('C_Initialize', words(0, 0, 0, 0, CKF.OS_LOCKING_OK, 0));
  const slot = await findSlot(call, label);
  const sessions: Session[] = [];
  for (const handle = words(0); sessions.length < SESSIONS; sessions.push(new Session(call, wordAt(handle)))) {
    await call('C_OpenSession', slot, CKF.SERIAL_SESSION | CKF.RW_SESSION, 0, 0, handle);
  }
  const withSession = sessionPool(sessions);
  const handles = new Map<string, bigint>();

  function withKey<T>(name: HsmName, work: (session: Session, key: bigint) => Promise<T>): Promise<T> {
    const known = `${name.id} ${name.label} ${name.modulus ?? name.point}`;
    return withSession(async (session) => {
      const key = handles.get(known) ?? (await privateKeyNamed(session, name));
      handles.set(known, key);
      return work(session, key).catch((error: unknown) => {
        handles.delete(known);
        throw error;
      });
    });
  }

  async function pinState(): Promise<PinState> {
    const { flags } = await tokenInfo(call, slot);
    if (flags & CKF.USER_PIN_LOCKED) return 'locked';
    if (flags & CKF.USER_PIN_FINAL_TRY) return 'last-try';
    return flags & CKF.USER_PIN_COUNT_LOW ? 'failures' : 'clean';
  }

  async function logIn(pin: string): Promise<boolean> {
    try {
      await withSession((session) => session.call('C_Login', CKU_USER, Buffer.from(pin), Buffer.byteLength(pin)));
      return true;
    } catch (error) {
      if (error instanceof TokenError && error.result.startsWith('CKR_PIN_')) return false;
      throw error;
    }
  }

  return {
    driver: {
      logIn,
      pinState,
      generate: (order) => withSession((session) => generate(session, order)),
      describe: (name) => withSession((session) => describe(session, name)),
      destroy: (name) => withSession((session) => destroy(session, name)),
      has: (name) => withSession(async (session) => (await privateKeysNamed(session, name)).length > 0),
      reach: (name) => withKey(name, async (session, key) => void (await session.read(key, 'id'))),
      sign: (name, algorithm, data) => withKey(name, (session, key) => sign(session, key, algorithm, data)),
      recoverSecret: (name, algorithm, input) =>
        withKey(name, (session, key) => recoverSecret(session, key, algorithm, input)),
    },
    async isWell(error) {
      if (error instanceof TokenError && !ABOUT_THE_REQUEST.test(error.result)) return false;
      // A token that has gone, or has logged us out, may only seem empty.
      const keys = await withSession((session) => session.find({ class: CKO.PRIVATE_KEY })).catch(() => []);
      return keys.length > 0;
    },
    close: () => call('C_Finalize', 0),
  };
}
