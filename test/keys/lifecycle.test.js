import { verify, X509Certificate } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { keyAges, keyProblems } from '../../dist/server/keys/health.js';
import { generateMaterial } from '../../dist/server/keys/material.js';
import { DAY, MINUTE } from '../../dist/server/platform/clock.js';
import { generateKey } from '../support/key-stock.js';
import { createPreparedSite, createSite } from '../support/site.js';
import { actor, instanceOpener, kidsByState } from './support.js';

const open = instanceOpener();

const stored = async (instance, purpose) => kidsByState((await instance.keys.read()).keys, purpose);

async function inRing(instance, purpose) {
  await instance.changes.catchUp();
  return kidsByState(instance.keyRing.current().of(purpose), purpose);
}

const publishedKids = (instance) => instance.keyRing.current().published.map((key) => key.kid);

test('instances that start together make one active and one next key for each line', async () => {
  const site = await createSite();
  const [one, two] = await Promise.all([open(site), open(site)]);
  const { keys } = await one.keys.read();
  expect(keys.map((key) => `${key.purpose} ${key.state} ${key.type}`)).toEqual([
    ...['signing', 'encryption'].flatMap((purpose) =>
      ['active RSA', 'active EC', 'next RSA', 'next EC'].map((rest) => `${purpose} ${rest}`),
    ),
    ...['federation active RSA', 'federation next RSA', 'saml active RSA', 'saml next RSA'],
  ]);
  expect(publishedKids(two)).toEqual(keys.slice(0, 8).map((key) => key.kid));
  for (const { kid, publicJwk } of keys) {
    expect(kid).toBe(await calculateJwkThumbprint(publicJwk));
    expect(publicJwk).not.toHaveProperty('d');
  }

  const saml = one.keyRing.current().active('saml');
  const certificate = new X509Certificate(saml.certificate);
  expect(certificate.subject).toBe('CN=Esimerkkipankki');
  expect(certificate.verify(certificate.publicKey)).toBe(true);
  expect(verify('sha256', certificate.raw, certificate.publicKey, await saml.sign('RS256', certificate.raw))).toBe(
    true,
  );
  expect(saml.publicKey.asymmetricKeyDetails.modulusLength).toBe(2048);
  const [{ sealed }] = await site.sql('SELECT sealed FROM keys WHERE kid = $1', [saml.kid]);
  // A private key in the clear holds its modulus.
  const modulus = Buffer.from(saml.publicJwk.n, 'base64url');
  expect(Buffer.from(sealed.split('.')[1], 'base64url').includes(modulus)).toBe(false);
});

test('new RSA keys have the size that is asked for', async () => {
  const instance = await open(await createPreparedSite(), { FTN_RSA_BITS: '3072' });
  const { privateKey } = await generateMaterial(instance, { purpose: 'signing', type: 'RSA' });
  expect(privateKey.asymmetricKeyDetails.modulusLength).toBe(3072);
});

test('a rotation waits for the lead time, and then every instance promotes by its clock, with no job', async () => {
  const site = await createPreparedSite();
  const instances = [await open(site), await open(site)];
  const first = await stored(instances[0], 'signing');
  const { after } = await instances[0].keys.rotate('signing', { actor });
  const next = after.keys.find((key) => key.kid === first.next[0]);
  expect(next.activatesAt - next.publishedAt).toBe(240 * MINUTE);
  expect((await instances[1].keys.rotate('signing', { actor })).after).toEqual(after);

  for (const instance of instances) {
    const keySet = instance.keyRing.current();
    // The prepared keys are as old as the run.
    instance.advance(next.activatesAt - instance.clock() - 5 * MINUTE);
    expect(await inRing(instance, 'signing')).toEqual(first);
    expect(instance.keyRing.current()).toBe(keySet);
    instance.advance(5 * MINUTE);
    expect(await inRing(instance, 'signing')).toEqual({ active: first.next, retired: first.active });
    expect(instance.keyRing.current().changedAt).toEqual(next.activatesAt);
  }
  expect(await stored(instances[0], 'signing')).toEqual(first);

  await instances[0].keys.upkeep();
  const now = await inRing(instances[1], 'signing');
  expect(now).toEqual({ active: first.next, next: [expect.any(String), expect.any(String)], retired: first.active });
});

test('a retired signing key is published and a retired encryption key decrypts, until each is erased', async () => {
  const site = await createPreparedSite();
  const instance = await open(site);
  const [signing, encryption] = [await stored(instance, 'signing'), await stored(instance, 'encryption')];
  instance.advance(240 * MINUTE);
  for (const purpose of ['signing', 'encryption']) await instance.keys.rotate(purpose, { actor });

  instance.advance(DAY - MINUTE);
  expect((await inRing(instance, 'encryption')).retired).toEqual(encryption.active);
  expect(publishedKids(instance)).toEqual(expect.arrayContaining(signing.active));
  expect(publishedKids(instance)).not.toContain(encryption.active[0]);

  instance.advance(MINUTE);
  expect((await inRing(instance, 'encryption')).retired).toBeUndefined();
  expect(publishedKids(instance)).not.toContain(signing.active[0]);
  await instance.keys.upkeep();
  const erased = await site.sql("SELECT kid FROM keys WHERE state = 'gone' AND sealed IS NULL");
  expect(erased.map((row) => row.kid).sort()).toEqual([...signing.active, ...encryption.active].sort());
});

test('signing keys alone rotate by themselves after 90 days, once, and only in the job', async () => {
  const site = await createPreparedSite();
  const [one, two, manual] = [await open(site), await open(site), await open(site, { FTN_KEY_ROTATION_DAYS: '0' })];
  const [signing, encryption] = [await stored(one, 'signing'), await stored(one, 'encryption')];
  for (const instance of [one, two, manual]) instance.advance(89 * DAY);
  await one.keys.upkeep();
  for (const instance of [one, two, manual]) instance.advance(2 * DAY);
  await one.keys.ensure();
  await manual.keys.upkeep();
  expect(await stored(one, 'signing')).toEqual(signing);
  const problems = async () => keyProblems(await one.keys.read(), one.config, one.clock());
  expect(await problems()).toEqual([{ severity: 'warning', message: expect.stringContaining('overdue') }]);

  await Promise.all([one.keys.upkeep(), two.keys.upkeep()]);
  expect(await stored(one, 'signing')).toMatchObject({ active: signing.next, retired: signing.active });
  expect(await stored(one, 'encryption')).toEqual(encryption);
  expect(await problems()).toEqual([]);
  const ages = keyAges((await one.keys.read()).keys, one.clock());
  expect(ages.map(({ seconds }) => Math.round(seconds / 86_400))).toEqual([0, 0, 91, 91, 91, 91]);
});

test('rotations and a revocation at once leave one active and one next key in each line', async () => {
  const site = await createPreparedSite();
  const [one, two] = [await open(site), await open(site)];
  const first = await stored(one, 'signing');
  await Promise.all([
    one.keys.rotate('signing', { actor, now: true }),
    two.keys.rotate('signing', { actor, now: true }),
    two.keys.revoke(first.active[1], actor),
  ]);
  const { active, next, revoked } = await stored(one, 'signing');
  expect([active.length, next.length, revoked]).toEqual([2, 2, [first.active[1]]]);
  expect(await inRing(one, 'signing')).toEqual(await inRing(two, 'signing'));
});

test('revoking the active key erases it and promotes its successor, in that line alone', async () => {
  const site = await createPreparedSite();
  const instance = await open(site);
  const { active, next } = await stored(instance, 'signing');
  await instance.keys.revoke(active[0], actor);
  expect(await inRing(instance, 'signing')).toEqual({
    active: [next[0], active[1]],
    next: [expect.any(String), next[1]],
  });
  expect(publishedKids(instance)).not.toContain(active[0]);
  expect(await site.sql('SELECT sealed FROM keys WHERE kid = $1', [active[0]])).toEqual([{ sealed: null }]);
  const events = await site.sql("SELECT body FROM audit_events WHERE body->>'actor' = $1 ORDER BY id", [actor]);
  expect(events.map(({ body }) => [body.type, body.detail.kid])).toEqual([
    ['key.revoked', active[0]],
    ['key.activated', next[0]],
    ['key.created', expect.any(String)],
  ]);
  await expect(instance.keys.revoke(active[0], actor)).rejects.toThrow('is already revoked');
});

test('revoking a scheduled next key postpones the rotation until the new one has had its lead time', async () => {
  const instance = await open(await createPreparedSite());
  const first = await stored(instance, 'signing');
  await instance.keys.rotate('signing', { actor });
  instance.advance(200 * MINUTE);
  await instance.keys.revoke(first.next[1], actor);
  const { next } = await stored(instance, 'signing');
  instance.advance(235 * MINUTE);
  expect((await inRing(instance, 'signing')).active).toEqual(first.active);
  instance.advance(5 * MINUTE);
  expect((await inRing(instance, 'signing')).active).toEqual(next);
});

test('an imported key becomes the next key, and can never come back or serve another purpose', async () => {
  const instance = await open(await createPreparedSite());
  const first = await stored(instance, 'encryption');
  const { privateKey } = await generateMaterial(instance, { purpose: 'encryption', type: 'EC' });
  const kid = await calculateJwkThumbprint(privateKey.export({ format: 'jwk' }));
  await instance.keys.import('encryption', { privateKey }, actor);
  expect(await inRing(instance, 'encryption')).toEqual({
    active: first.active,
    next: [first.next[0], kid],
    retired: [first.next[1]],
  });
  await expect(instance.keys.import('signing', { privateKey }, actor)).rejects.toThrow('as the next encryption key');
  await instance.keys.revoke(kid, actor);
  await expect(instance.keys.import('encryption', { privateKey }, actor)).rejects.toThrow('as the revoked');
  const other = { privateKey: generateKey('ec', { namedCurve: 'P-256' }) };
  await expect(instance.keys.import('federation', other, actor)).rejects.toThrow('federation keys are RSA');
});

test('a SAML certificate is reported a month before it expires, and is an error afterwards', async () => {
  const instance = await open(await createPreparedSite({ FTN_KEY_ROTATION_DAYS: '0' }));
  const severities = async (days) => {
    instance.advance(days * DAY);
    return keyProblems(await instance.keys.read(), instance.config, instance.clock()).map((each) => each.severity);
  };
  expect(await severities(3619)).toEqual([]);
  expect(await severities(2)).toEqual(['warning', 'warning']);
  expect(await severities(30)).toEqual(['error', 'warning']);
});
