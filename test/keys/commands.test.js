import { createECDH, createHash, createPrivateKey } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { selfSign } from '../../dist/server/keys/self-signed.js';
import { generateKey } from '../support/key-stock.js';
import { createSite } from '../support/site.js';
import { actor, instanceOpener, kidsByState } from './support.js';

const open = instanceOpener();
let site;
beforeAll(async () => (site = await createSite()));

function generate(type, options) {
  const privateKey = generateKey(type, options);
  return { pem: privateKey.export({ type: 'pkcs8', format: 'pem' }), privateKey };
}

/** Tries the scalars 1, 2, 3 and so on, which is far quicker than making keys, and always ends at the same one. */
async function keyWithKid(pattern) {
  const curve = createECDH('prime256v1');
  const scalar = Buffer.alloc(32);
  for (let count = 1; ; count++) {
    scalar.writeUInt32BE(count, 28);
    curve.setPrivateKey(scalar);
    const point = curve.getPublicKey();
    const [x, y, d] = [point.subarray(1, 33), point.subarray(33), scalar].map((part) => part.toString('base64url'));
    const key = { kty: 'EC', crv: 'P-256', x, y, d };
    const kid = await calculateJwkThumbprint(key);
    if (pattern.test(kid)) return { kid, privateKey: createPrivateKey({ key, format: 'jwk' }) };
  }
}

test('keys list works before any server has run, and says what happens next', async () => {
  const keys = await site.cli('keys', 'list');
  expect(keys).toHaveLength(12);
  expect(keys[0]).toMatchObject({ purpose: 'signing', state: 'active', bits: 2048, nextStep: 'retires automatically' });
  expect(new Date(keys[0].nextStepAt) - new Date(keys[0].activatedAt)).toBe(90 * 86_400_000);
});

test('keys rotate schedules and says when; --now rotates and says the risk', async () => {
  const scheduled = await site.cli('keys', 'rotate');
  const next = scheduled.keys.find((key) => key.state === 'next');
  expect(scheduled).toMatchObject({ purpose: 'signing', status: 'scheduled', at: next.nextStepAt });
  expect(new Date(scheduled.at) - new Date(next.publishedAt)).toBe(240 * 60_000);

  const { status, stdout, stderr } = await site.run(['keys', 'rotate', '--now']);
  expect(status).toBe(0);
  expect(stdout).toMatch(new RegExp(`${next.kid} +signing +RSA 2048 +active`));
  expect(stderr).toContain('rejects our ID tokens until it fetches them again');
});

test('keys revoke asks first, and takes a kid that begins with "-" wherever the options stand', async () => {
  const instance = await open(site);
  const keys = [await keyWithKid(/^-[^hVy]/), await keyWithKid(/^-[hVy]/)];
  for (const key of keys) await instance.keys.import('signing', key, actor);
  const [first, second] = keys.map((key) => key.kid);

  const [declined, unknown] = await Promise.all([
    site.run(['keys', 'revoke', first], { input: 'n\n' }),
    site.run(['keys', 'revoke', '--yes', '--not-a-kid']),
  ]);
  expect(declined).toMatchObject({ status: 1, stderr: expect.stringContaining('Nothing was changed') });
  expect(unknown).toMatchObject({ status: 1, stderr: expect.stringContaining('no key with the kid --not-a-kid') });
  for (const [kid, args] of [
    [first, [first, '--yes', '--json']],
    [second, ['--json', '--yes', second]],
  ]) {
    const { stdout } = await site.run(['keys', 'revoke', ...args]);
    expect(JSON.parse(stdout)).toMatchObject({ kid, state: 'revoked' });
  }
  expect(kidsByState((await instance.keys.read()).keys, 'signing').revoked.sort()).toEqual([first, second].sort());
});

test('an imported SAML key is exported with its own certificate, and no export has a private part', async () => {
  const { pem, privateKey } = generate('rsa', { modulusLength: 2048 });
  const certificate = await selfSign(privateKey, 'From the bank', new Date());
  const files = [site.file('saml.key', pem), '--certificate', site.file('saml.crt', certificate)];
  const { kid } = await site.cli('keys', 'import', '--purpose', 'saml', '--yes', ...files);
  const [saml, jwks] = await Promise.all([
    site.run(['keys', 'export', '--purpose', 'saml', '--pem']),
    site.cli('keys', 'export'),
  ]);
  expect(saml.stdout).toContain(`next saml key ${kid}\n${certificate}`);
  expect(jwks).toEqual({ keys: (await open(site)).keyRing.current().published });
  expect(jwks.keys.filter((key) => key.d)).toEqual([]);
});

test('keys statement prints the fingerprint of the bytes that --jwt gives', async () => {
  const { stdout: jwt } = await site.run(['keys', 'statement', '--jwt']);
  const { stdout } = await site.run(['keys', 'statement']);
  expect(stdout).toContain(createHash('sha256').update(jwt).digest('hex'));
});
