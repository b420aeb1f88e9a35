import fc from 'fast-check';
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { readKeyFile } from '../../dist/server/doors/oidc/broker/key-files.js';
import { OperatorError } from '../../dist/server/platform/errors.js';
import { JWKS, makeCertificate, makeKey, RSA_ENC, RSA_SIG } from './keys.js';

const read = (content, use) =>
  readKeyFile(
    Buffer.isBuffer(content) || typeof content === 'string'
      ? Buffer.from(content)
      : Buffer.from(JSON.stringify(content)),
    'keys.txt',
    use,
  );
const bare = RSA_SIG.publicKey.export({ format: 'jwk' });
const pretty = JSON.stringify(JWKS, null, 2);

describe('a key file as people send it', () => {
  test('may mix RSA and EC certificates without failing the next use of a key', async () => {
    const certificates = await Promise.all([makeCertificate('RSA', RSA_SIG), makeCertificate('EC', makeKey())]);
    const pem = RSA_SIG.privateKey.export({ type: 'pkcs8', format: 'pem' });
    const reading = read(certificates.map((certificate) => certificate.pem).join('\n'), 'sig');
    expect(createPrivateKey(pem).type).toBe('private');
    expect(JSON.stringify(await reading)).toMatch(/"RSA".*"EC"/);
  });

  test.each([
    ['a JWKS', pretty],
    ['a list of JWKs', JWKS.keys],
    ['a byte-order mark, CRLF and surrounding whitespace', `\uFEFF\r\n  ${pretty.replaceAll('\n', '\r\n')}\r\n\r\n`],
    ['UTF-16 from PowerShell', Buffer.from(`\uFEFF${pretty}`, 'utf16le')],
    ['a client registration', { client_name: 'Broker', jwks_uri: null, jwks: JWKS }],
    [
      'null and empty members',
      { kty: null, keys: JWKS.keys.map((key) => ({ ...key, d: null, p: '', oth: [], x: null })) },
    ],
    ['a repeated key', { keys: [...JWKS.keys, RSA_SIG.jwk] }],
    ['members that we do not keep', { keys: JWKS.keys.map((key) => ({ ...key, x5t: 'x', ext: true, exp: 1 })) }],
  ])('gives the same clean keys from %s', async (_, content) => {
    expect(await read(content)).toEqual({ keys: JWKS.keys, skipped: [] });
  });

  test('gives one key from a single JWK', async () => {
    expect((await read(RSA_ENC.jwk)).keys).toEqual([RSA_ENC.jwk]);
  });

  test('gives the same key, named by its thumbprint, from every PEM and DER form', async () => {
    const root = await makeCertificate('Root', makeKey(), { ca: true });
    const certificate = await makeCertificate('Broker', RSA_SIG, { issuer: root });
    const paddedModulus = Buffer.concat([Buffer.of(0), Buffer.from(bare.n, 'base64url')]).toString('base64');
    const forms = [
      RSA_SIG.pem,
      `\uFEFF  ${RSA_SIG.pem.replaceAll('\n', '\r\n  ')}`,
      RSA_SIG.pem.replaceAll('\n', ' '),
      RSA_SIG.publicKey.export({ type: 'pkcs1', format: 'pem' }),
      RSA_SIG.publicKey.export({ type: 'spki', format: 'der' }),
      `Bag Attributes\n  friendlyName: broker\n${certificate.pem}`,
      certificate.pem + root.pem,
      Buffer.from(certificate.base64, 'base64'),
      { ...bare, n: paddedModulus },
      { ...bare, kid: null, use: null, alg: '', key_ops: [] },
    ];
    const expected = [{ ...bare, kid: await calculateJwkThumbprint(bare), unnamed: true, use: 'sig' }];
    for (const form of forms) expect((await read(form, 'sig')).keys).toEqual(expected);
  });

  test.each([
    [{ alg: 'PS256' }, 'sig'],
    [{ alg: 'RSA-OAEP-256' }, 'enc'],
    [{ key_ops: ['verify'] }, 'sig'],
    [{ key_ops: ['wrapKey', 'encrypt'] }, 'enc'],
  ])('takes the use of a key with %j to be %s', async (members, use) => {
    expect((await read({ ...bare, ...members })).keys[0].use).toBe(use);
  });

  test("takes a certificate's use from its key usage", async () => {
    const signing = await makeCertificate('Signing', RSA_SIG, { usage: 'digitalSignature' });
    const encryption = await makeCertificate('Encryption', RSA_ENC, { usage: 'keyEncipherment' });
    const { keys } = await read(encryption.pem + signing.pem);
    expect(keys).toMatchObject([
      { use: 'enc', n: RSA_ENC.jwk.n },
      { use: 'sig', n: RSA_SIG.jwk.n },
    ]);
  });

  test('names each key that we cannot use, and keeps the others', async () => {
    const edwards = generateKeyPairSync('ed25519', { publicKeyEncoding: { format: 'jwk' } }).publicKey;
    const others = [
      { ...edwards, kid: 'ed' },
      makeKey({ kid: 'p384', use: 'sig' }, { curve: 'P-384' }).jwk,
      { ...bare, kid: 'old', alg: 'RSA1_5' },
    ];
    expect(await read({ keys: [...others, ...JWKS.keys] })).toEqual({
      keys: JWKS.keys,
      skipped: [
        'Key "ed" in keys.txt is left out: its type "OKP" is neither RSA nor EC.',
        'Key "p384" in keys.txt is left out: its curve "P-384" is not P-256.',
        'Key "old" in keys.txt is left out: its algorithm "RSA1_5" is not one of RSA-OAEP, RSA-OAEP-256.',
      ],
    });
  });
});

describe('a key file is refused with the reason', () => {
  const privateJwk = RSA_SIG.privateKey.export({ format: 'jwk' });
  const point = makeKey({ use: 'enc' }).jwk;

  test.each([
    [
      'a short RSA key',
      makeKey({ kid: 'short', use: 'sig' }, { bits: 1024 }).jwk,
      /Key "short" .* too weak: it has 1024 bits/,
    ],
    ['an exponent of 1', { ...RSA_SIG.jwk, e: 'AQ' }, /too weak: its public exponent/],
    ['a huge RSA key', { ...RSA_SIG.jwk, n: '_'.repeat(2000) }, /too large/],
    [
      'a weak curve',
      generateKeyPairSync('ec', { namedCurve: 'prime192v1', publicKeyEncoding: { type: 'spki', format: 'pem' } })
        .publicKey,
      /prime192v1/,
    ],
    ['a private JWK', { keys: [RSA_ENC.jwk, { ...privateJwk, use: 'sig' }] }, /Key 2 in keys.txt is a private/],
    ['a private PEM key', RSA_SIG.privateKey.export({ type: 'pkcs8', format: 'pem' }), /holds a private key/],
    ['a private JWK in a client registration', { jwks: { keys: [{ ...privateJwk, d: null }] } }, /is a private/],
    ['a shared secret', { kty: 'oct', k: 'c2VjcmV0' }, /private or secret/],
    ['a JWK without a use', bare, /ambiguous use: nothing says/],
    ['a PEM key without a use', RSA_SIG.pem, /ambiguous use.*--signing-key/],
    ['a use that its algorithm contradicts', { ...bare, use: 'enc', alg: 'RS256' }, /given as "enc" and "sig"/],
    ['two keys under one kid', { keys: [RSA_SIG.jwk, { ...RSA_ENC.jwk, kid: 'rsa-sig' }] }, /Two keys .* "rsa-sig"/],
    ['a point off its curve', { ...point, y: point.x }, /damaged/],
    ['a damaged modulus', { ...RSA_SIG.jwk, n: `${bare.n}…` }, /damaged/],
    ['a PEM block cut short', RSA_SIG.pem + RSA_ENC.pem.slice(0, 200), /cut short/],
    ['an empty set', { keys: [] }, /Found 0 keys/],
    ['too many keys', { keys: Array(21).fill(RSA_SIG.jwk) }, /Found 21 keys .* 1 to 20/],
    ['other JSON', { issuer: 'x' }, /Found no JWKS or JWK/],
    ['an empty file', '', /is empty/],
    ['prose', 'Hello', /holds no JWKS, JWK, PEM/],
    ['keys in a code fence', `\`\`\`json\n${pretty}\n\`\`\``, /not valid JSON/],
    ['a misspelt type', { keys: [{ ...RSA_SIG.jwk, kty: 'rsa' }, RSA_ENC.jwk] }, /damaged: its "kty"/],
    ['a JWT', 'eyJhbGciOiJSUzI1NiJ9.e30.c2ln', /--entity-statement/],
    ['SAML metadata', '<md:EntityDescriptor/>', /--saml-metadata/],
  ])('%s', async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  test('a key that is given for the other use', async () => {
    await expect(read(RSA_SIG.jwk, 'enc')).rejects.toThrow(/ambiguous use/);
  });

  test('broken JSON, without quoting any of it', async () => {
    await expect(read(`{"d": ${privateJwk.d}}`)).rejects.toThrow(
      /^keys.txt is not valid JSON. Remove any comment, final comma or text around the keys.$/,
    );
  });

  test('any value in any member gives keys or a sentence, never a crash', async () => {
    const member = fc.constantFrom('kty', 'kid', 'use', 'alg', 'key_ops', 'n', 'e', 'crv', 'x', 'y');
    const value = fc.oneof(fc.jsonValue(), fc.constant({ toString: 1 }), fc.constant([{ toString: 1 }]));
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(RSA_SIG.jwk, point), member, value, async (jwk, name, replacement) => {
        const result = await read({ keys: [{ ...jwk, [name]: replacement }] }).catch((error) => error);
        expect(result instanceof OperatorError || result.keys?.length === 1).toBe(true);
      }),
      { seed: 3, numRuns: 400 },
    );
  });
});
