import { createHmac } from 'node:crypto';
import type { HsmConfig } from '../../platform/config.js';
import { lockFor, sql, type Queryable } from '../../platform/database.js';
import { KeyUnavailable, messageOf } from '../../platform/errors.js';
import { readTextFile } from '../../platform/files.js';
import type { Platform } from '../../platform/platform.js';
import type { Ask } from './protocol.js';

const MAX_PIN_FILE_BYTES = 1024;

/** Read at each login, so that a running instance takes a new PIN from its file. */
async function readPin({ pin, pinFile = '' }: HsmConfig): Promise<string> {
  if (pin) return pin;
  const text = await readTextFile(pinFile, MAX_PIN_FILE_BYTES).catch((error: unknown) => {
    throw new KeyUnavailable(`FTN_HSM_PIN_FILE: ${messageOf(error)}`);
  });
  if (/^[^\p{Cc}]+$/u.test(text)) return text;
  throw new KeyUnavailable(`${pinFile} does not hold a PIN. Put the PIN there alone, on one line.`);
}

/** Returns how many there were. */
export async function forgetRefusedPins(db: Queryable): Promise<number> {
  return (await db.query(sql`DELETE FROM hsm_refused_pins RETURNING 1`)).length;
}

/**
 * Wrong PINs lock a token. So a refused one is noted in the database, where it holds back every instance, restart and
 * command, until the token shows that its count of failures has been reset.
 */
export function createLogin(
  { db, sealer }: Pick<Platform, 'db' | 'sealer'>,
  config: HsmConfig,
): (ask: Ask) => Promise<void> {
  const source = config.pin ? 'FTN_HSM_PIN' : 'FTN_HSM_PIN_FILE';
  /** Refused, and not noted in the database. */
  const unnoted = new Set<string>();

  async function digestOf(pin: string): Promise<Buffer> {
    return createHmac('sha256', await sealer.secret('hsm-pin'))
      .update(JSON.stringify([config.token, pin]))
      .digest();
  }

  /** `counted`: the token showed the failure in its state. */
  async function noteOf(tx: Queryable, pin: string): Promise<{ digest: Buffer; counted: boolean } | undefined> {
    const notes = await tx.query<{ digest: Buffer; counted: boolean }>(
      sql`SELECT digest, counted FROM hsm_refused_pins`,
    );
    if (notes.length === 0) return undefined;
    const digest = await digestOf(pin);
    return notes.find((note) => note.digest.equals(digest));
  }

  async function writeNote(tx: Queryable, pin: string, counted: boolean): Promise<void> {
    await tx.query(sql`
      INSERT INTO hsm_refused_pins VALUES (${await digestOf(pin)}, ${counted})
      ON CONFLICT (digest) DO UPDATE SET counted = excluded.counted`);
  }

  /** Gives nothing once logged in, and otherwise what to say of the token. */
  async function tryPin(tx: Queryable, ask: Ask, pin: string): Promise<string | undefined> {
    // Instances that start together would otherwise each try the PIN before the first has noted it.
    await lockFor(tx, 'hsm-pin');
    const state = await ask('pinState');
    if (state === 'locked') return 'has locked its PIN. Have its security officer reset it.';
    const note = await noteOf(tx, pin);
    if (unnoted.has(pin) || (note && !(note.counted && state === 'clean'))) {
      return `has refused the PIN in ${source} before, so it is not tried again. Correct it. If it is right by now, run: ftn-idp keys retry-pin`;
    }
    if (state === 'last-try') return 'locks at the next wrong PIN, so none is tried. Log in once with its own tool.';

    if (await ask('logIn', pin)) {
      // Left there, the note would hold back the right PIN after anyone's next mistake.
      if (note) await tx.query(sql`DELETE FROM hsm_refused_pins WHERE digest = ${note.digest}`);
      return undefined;
    }
    const counted = (await ask('pinState').catch(() => 'clean')) !== 'clean';
    await writeNote(tx, pin, counted).catch(() => unnoted.add(pin));
    return `refused the PIN in ${source} as wrong. Correct it. It is not tried again, because that would lock the token.`;
  }

  return async (ask) => {
    const pin = await readPin(config);
    const obstacle = await db.transaction((tx) => tryPin(tx, ask, pin));
    if (obstacle) throw new KeyUnavailable(`The HSM token "${config.token}" ${obstacle}`);
  };
}
