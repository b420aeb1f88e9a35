// The token's one step is taken by Node.js here, so that `openJwe` can be compared with jose on any message.
import { createCipheriv, createECDH, createPublicKey, privateDecrypt, publicEncrypt, randomBytes } from 'node:crypto';
import { CompactEncrypt, decodeProtectedHeader } from 'jose';
import { openJwe } from '../../dist/server/keys/hsm/jwe.js';
import { softwareKey } from '../../dist/server/keys/software-key.js';
import { generateKey, takeRsaKey } from '../support/key-stock.js';

const rsa = await takeRsaKey();
const ec = generateKey('ec', { namedCurve: 'P-256' });
const agreement = createECDH('prime256v1');
agreement.setPrivateKey(ec.export({ format: 'jwk' }).d, 'base64url');

const TEXT = 'Hyvää päivää';
const encode = (bytes) => Buffer.from(bytes).toString('base64url');
const keyFor = (alg) => (alg === 'ECDH-ES' ? ec : rsa);

async function recoverSecret(alg, input) {
  if (alg === 'ECDH-ES') return agreement.computeSecret(input);
  try {
    return privateDecrypt({ key: rsa, oaepHash: alg === 'RSA-OAEP' ? 'sha1' : 'sha256' }, input);
  } catch {
    return Buffer.alloc(0);
  }
}

async function expectOfBoth(alg, jwe, text) {
  const inToken = { algorithms: [alg], wrappedBytes: alg === 'ECDH-ES' ? 0 : 256, recoverSecret };
  const opened = [await openJwe(jwe, inToken), await softwareKey(keyFor(alg)).decrypt(jwe)];
  expect(opened.map((bytes) => bytes?.toString())).toEqual([text, text]);
}

const encrypt = (alg, enc) =>
  new CompactEncrypt(Buffer.from(TEXT)).setProtectedHeader({ alg, enc }).encrypt(createPublicKey(keyFor(alg)));

test.each(['RSA-OAEP', 'RSA-OAEP-256', 'ECDH-ES'])(
  '%s opens a whole message, and none with a part of another length',
  async (alg) => {
    for (const enc of ['A128GCM', 'A256GCM', 'A128CBC-HS256']) {
      const jwe = await encrypt(alg, enc);
      await expectOfBoth(alg, jwe, TEXT);
      await expectOfBoth(alg, `${jwe}.`, undefined);
      const parts = jwe.split('.');
      for (const [index, part] of parts.entries()) {
        const bytes = Buffer.from(part, 'base64url');
        for (const other of [bytes.subarray(0, -4), Buffer.concat([bytes, Buffer.of(0)])].map(encode)) {
          if (other !== part) await expectOfBoth(alg, parts.with(index, other).join('.'), undefined);
        }
      }
    }
  },
);

test.each([
  ['nothing amiss', {}, TEXT],
  ['crit', { header: { crit: ['x'], x: 1 } }],
  ['zip', { header: { zip: 'DEF' } }],
  ["a key shorter than its cipher's", { header: { enc: 'A256GCM' } }],
  ['a long IV', { iv: randomBytes(16) }],
])('a message with a right tag and %s fares as in jose', async (...[, { header, iv = randomBytes(12) }, text]) => {
  const contentKey = randomBytes(16);
  const aad = encode(JSON.stringify({ alg: 'RSA-OAEP', enc: 'A128GCM', ...header }));
  const cipher = createCipheriv('aes-128-gcm', contentKey, iv).setAAD(Buffer.from(aad));
  const ciphertext = Buffer.concat([cipher.update(TEXT), cipher.final()]);
  const parts = [publicEncrypt(rsa, contentKey), iv, ciphertext, cipher.getAuthTag()].map(encode);
  await expectOfBoth('RSA-OAEP', [aad, ...parts].join('.'), text);
});

test('only a public point on P-256 reaches the token', async () => {
  const jwe = await encrypt('ECDH-ES', 'A128GCM');
  const header = decodeProtectedHeader(jwe);
  const zero = encode(Buffer.alloc(32));
  const inToken = {
    algorithms: ['ECDH-ES'],
    wrappedBytes: 0,
    recoverSecret: () => Promise.reject(new Error('reached')),
  };
  const openWith = (epk) => openJwe(jwe.replace(/^[^.]+/, encode(JSON.stringify({ ...header, epk }))), inToken);
  await expect(openWith(header.epk)).rejects.toThrow('reached');
  for (const epk of [
    { ...header.epk, y: header.epk.x },
    { ...header.epk, x: zero, y: zero },
    createPublicKey(generateKey('ec', { namedCurve: 'secp256k1' })).export({ format: 'jwk' }),
    createPublicKey(rsa).export({ format: 'jwk' }),
    ec.export({ format: 'jwk' }),
    'text',
    null,
    undefined,
  ]) {
    expect(await openWith(epk)).toBeUndefined();
  }
});
