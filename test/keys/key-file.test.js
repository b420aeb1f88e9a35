import { createPublicKey, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCertificateFile, readKeyFile } from '../../dist/server/keys/key-file.js';
import { selfSign } from '../../dist/server/keys/self-signed.js';
import { scratchFolder } from '../support/site.js';
import { generateKey, takeRsaKey } from '../support/key-stock.js';

const rsa = await takeRsaKey();
const ec = generateKey('ec', { namedCurve: 'P-256' });
const pem = (key, type = 'pkcs8') => key.export({ type, format: 'pem' });
const jwk = (key) => key.export({ format: 'jwk' });
const now = new Date();
const certificate = await selfSign(rsa, 'Pankki Öy, "A" + B', now);

function file(content) {
  const path = join(scratchFolder(), 'key');
  writeFileSync(path, content);
  return path;
}

test.each([
  ['PKCS #8', pem(rsa), rsa],
  ['PKCS #1', pem(rsa, 'pkcs1'), rsa],
  [
    'SEC 1 after its parameters',
    `-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n${pem(ec, 'sec1')}`,
    ec,
  ],
  ['DER', rsa.export({ type: 'pkcs8', format: 'der' }), rsa],
  ['indented PEM with a title and CRLF', `Bag Attributes\n${pem(rsa)}`.replaceAll('\n', '\r\n  '), rsa],
  ['PEM in UTF-16', Buffer.from(`\uFEFF${pem(rsa)}`, 'utf16le'), rsa],
  ['a JWK with a byte-order mark', `\uFEFF${JSON.stringify(jwk(ec))}`, ec],
  ['a JWKS of one key', JSON.stringify({ keys: [{ ...jwk(rsa), kid: 'mine' }] }), rsa],
])('a key is read from %s', async (_, content, key) => {
  expect(jwk((await readKeyFile(file(content), { now })).privateKey)).toEqual(jwk(key));
});

test.each([
  ['a public PEM key', pem(createPublicKey(rsa), 'spki'), 'only a public key'],
  ['a public JWK', JSON.stringify(jwk(createPublicKey(ec))), 'only a public key'],
  ['a certificate', certificate, 'only a certificate'],
  ['nothing', '', 'holds no key'],
  ['two keys', pem(rsa) + pem(ec), 'holds 2 private keys'],
  ['a short RSA key', pem(generateKey('rsa', { modulusLength: 1024 })), 'is RSA of 1024 bits'],
  ['another curve', pem(generateKey('ec', { namedCurve: 'P-384' })), 'is secp384r1'],
  ['an Ed25519 key', pem(generateKey('ed25519')), 'is ed25519'],
  [
    'an encrypted key',
    rsa.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'x' }),
    'passphrase',
  ],
  ['half a PEM key', pem(rsa).slice(0, 800), 'a key that is damaged'],
  ['half a JWK', JSON.stringify(jwk(rsa)).slice(0, 800), 'not valid JSON'],
  ['text before a JWK', `// our key\n${JSON.stringify(jwk(ec))}`, 'not valid JSON'],
  [
    'halves of two keys',
    JSON.stringify({ ...jwk(ec), d: jwk(generateKey('ec', { namedCurve: 'P-256' })).d }),
    'damaged',
  ],
  ['too much', 'x'.repeat(70_000), 'larger than the limit of 64 KiB'],
])('a file with %s is refused with the cause', async (_, content, cause) => {
  await expect(readKeyFile(file(content), { now })).rejects.toThrow(cause);
});

test("a certificate comes from the key's file or its own, and must be the key's and unexpired", async () => {
  const der = file(new X509Certificate(certificate).raw);
  const bundle = file(certificate + pem(rsa));
  expect((await readKeyFile(bundle, { now, withCertificate: true })).certificate).toBe(certificate);
  expect((await readKeyFile(bundle, { now })).certificate).toBeUndefined();
  expect((await readKeyFile(file(pem(rsa)), { now, certificatePath: der })).certificate).toBe(certificate);
  await expect(readKeyFile(file(pem(ec)), { now, certificatePath: der })).rejects.toThrow(
    'no certificate for this key',
  );
  await expect(readKeyFile(bundle, { now: new Date('2999-01-01'), withCertificate: true })).rejects.toThrow('expired');
});

test.each([
  ['DER', new X509Certificate(certificate).raw],
  ['PEM with a byte-order mark and CRLF', `\uFEFF${certificate}`.replaceAll('\n', '\r\n')],
  ['PEM in UTF-16', Buffer.from(`\uFEFF${certificate}`, 'utf16le')],
  ['PEM in a mail', `Hyvä asiakas,\n\n${certificate.replaceAll('\n', '\n  ')}\nTerveisin CA`],
])("a CA's certificate is read from %s", async (_, content) => {
  expect((await readCertificateFile(file(content))).map(String)).toEqual([certificate]);
});
