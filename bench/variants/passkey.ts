import { createPublicKey, sign, type KeyObject } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { userHandleOf } from '../../server/means/passkey/relying-party.js';
import { sql } from '../../server/platform/database.js';
import { generatePrivateKey } from '../../server/platform/key-objects.js';
import { digest } from '../../server/platform/random.js';
import { createDriver, type Prove } from '../driver.js';
import { oidcOperations, signatureOperations } from '../floor.js';
import { ISSUER } from '../population.js';
import type { Variant } from './variant.js';

const PRESENT_AND_VERIFIED = 0x05;

const text = (bytes: Buffer | string): string => Buffer.from(bytes).toString('base64url');

/** An ES256 key, as RFC 9053 numbers its members. */
function coseKeyOf(publicKey: KeyObject): Buffer {
  const { x = '', y = '' } = publicKey.export({ format: 'jwk' });
  const bytes = (value: string): Uint8Array => new Uint8Array(Buffer.from(value, 'base64url'));
  const key = new Map<number, number | Uint8Array>();
  return Buffer.from(isoCBOR.encode(key.set(1, 2).set(3, -7).set(-1, 1).set(-2, bytes(x)).set(-3, bytes(y))));
}

function assertion(privateKey: KeyObject, challenge: string, counter: number): object {
  const clientData = JSON.stringify({ type: 'webauthn.get', origin: ISSUER, challenge });
  const count = Buffer.alloc(4);
  count.writeUInt32BE(counter);
  const data = Buffer.concat([digest(new URL(ISSUER).hostname), Buffer.of(PRESENT_AND_VERIFIED), count]);
  const signature = sign('sha256', Buffer.concat([data, digest(clientData)]), privateKey);
  return { clientDataJSON: text(clientData), authenticatorData: text(data), signature: text(signature) };
}

/** Each user has a passkey named by their ID. All share one key pair, which is read and parsed anew each time. */
export const passkey: Variant = async ({ start, operations }) => {
  const privateKey = await generatePrivateKey('EC', 0);
  const publicKey = createPublicKey(privateKey);
  const system = await start({
    env: { FTN_PASSKEYS: 'device-bound' },
    prepare: ({ db }) =>
      db.query(sql`
        INSERT INTO passkeys (id, user_id, public_key, counter, syncable, created_at)
        SELECT id, id, ${coseKeyOf(publicKey)}, 0, false, now() FROM users`),
  });
  const users = await system.db.query<{ username: string; id: string }>(sql`SELECT username, id FROM users`);
  const ids = new Map(users.map(({ username, id }) => [username, id]));

  const prove: Prove = ({ turn, user, browser }, first) => {
    const id = ids.get(user.username) ?? '';
    const challenge = /challenge&quot;:&quot;([\w-]+)/.exec(first.body)?.[1] ?? '';
    const response = { ...assertion(privateKey, challenge, turn), userHandle: userHandleOf(id) };
    return browser.submit(first, { action: 'passkey', credential: JSON.stringify({ id, response }) });
  };
  const floor = [...oidcOperations(operations), signatureOperations({ privateKey, publicKey }).verify];
  return { system, identify: await createDriver(system, { prove }), floor };
};
