import { loadConfig } from '../../dist/server/platform/config.js';
import { HETU } from '../support/broker.js';
import { accessibilityFaults, describeInBrowser } from '../support/browser.js';
import { eventually } from '../support/site.js';
import { eventsOf, OPERATOR, PRODUCTION, times, totpCode } from '../users/support.js';
import { CHOSEN, enterCode, inviteNewUser } from './invited.js';
import { broker, other, sharedBrowser, site, users } from './site.js';
import { optionsOn, SoftwareKey } from './software-key.js';

/** Sends a request to the instance that takes device-bound keys only. */
const strict = { via: (url) => url.replace(new URL(site.issuer).origin, other.origin) };

const requestUrl = async (values) => (await broker.request({ ui_locales: 'en', ...values })).url;
const claimsOf = async (code) => (await broker.openToken((await broker.redeem(code)).body.id_token)).claims;
const lastFailure = async () =>
  (await site.sql(`SELECT body FROM audit_events WHERE type = 'identification.failed' ORDER BY id DESC`))[0].body;

async function enrol(bent, options, key = new SoftwareKey()) {
  const user = await inviteNewUser(site);
  const { person, page } = await enterCode(site, user, options);
  return { user, key, end: await person.submit(page, key.create(page, bent)) };
}

async function begin(options) {
  const person = broker.person(options);
  return { person, page: await person.open(await requestUrl()) };
}

/** Gives `approval`, or the recorded reason of the failure. */
async function outcomeOf({ person, page }, fields) {
  const { step } = await person.submit(page, fields);
  return step === 'approval' ? step : (await lastFailure()).detail.reason;
}

async function logIn(key, bent, options) {
  const login = await begin(options);
  return outcomeOf(login, key.get(login.page, bent));
}

test('FTN_PASSKEYS is off in production until set, and there needs a host name', () => {
  const env = { ...site.env, ...PRODUCTION };
  expect([loadConfig(site.env).passkeys, loadConfig(env).passkeys]).toEqual(['any', 'off']);
  for (const FTN_ISSUER of ['https://192.0.2.1', 'https://[2001:db8::1]:8443/idp']) {
    expect(() => loadConfig({ ...env, FTN_ISSUER, FTN_PASSKEYS: 'any' })).toThrow(
      'needs an FTN_ISSUER with a host name',
    );
  }
});

test('a challenge works once, and in its own login', async () => {
  const { key } = await enrol({ counter: 0 });
  const [own, foreign] = await times(2, () => begin());
  const good = key.get(own.page, { counter: 0 });
  expect(await outcomeOf(foreign, good)).toBe('passkey-invalid');
  expect(await outcomeOf(own, key.get(own.page, { verified: false }))).toBe('passkey-invalid');
  expect(await outcomeOf(own, good)).toBe('passkey-invalid');
  const fresh = await own.person.open(own.page.url);
  expect(optionsOn(fresh).challenge).not.toBe(optionsOn(own.page).challenge);
  expect(await outcomeOf(own, key.get(fresh, { counter: 0 }))).toBe('approval');
});

test('a wrong answer is refused, and harms nobody', async () => {
  const { key } = await enrol();
  const { privateKey } = new SoftwareKey();
  for (const bent of [{ privateKey }, { origin: 'https://bank.example' }, { rpId: 'bank.example' }]) {
    expect(await logIn(key, bent)).toBe('passkey-invalid');
  }
  expect(await logIn(key, { userHandle: 'b3RoZXI' })).toBe('passkey-unknown');
  const login = await begin();
  for (const credential of ['', 'null', '{"id":"\\u0000"}', '['.repeat(9000)]) {
    expect(await outcomeOf(login, { action: 'passkey', credential })).toBe('passkey-invalid');
  }
  expect(await logIn(key)).toBe('approval');
});

test('a counter must grow, also between two logins at once', async () => {
  const { key } = await enrol({ counter: 7 });
  for (const counter of [0, 7]) expect(await logIn(key, { counter })).toBe('passkey-counter');
  const outcomes = await times(2, () => logIn(key, { counter: 2 ** 32 - 1 }));
  expect(outcomes.sort()).toEqual(['approval', 'passkey-counter']);
});

test('enrolment takes only a discoverable key that verifies its user and is nobody else’s', async () => {
  const { key } = await enrol();
  const attempts = [[{ verified: false }], [{ rk: false }], [{ origin: 'https://bank.example' }], [{}, {}, key]];
  for (const attempt of attempts) expect((await enrol(...attempt)).end.text).toContain('could not be accepted');
});

test('an attestation is not looked at, so nothing that it names is fetched', async () => {
  const attStmt = new Map(Object.entries({ alg: -7, sig: new Uint8Array(8), x5c: [new Uint8Array(8)] }));
  expect((await enrol({ fmt: 'android-key', attStmt })).end.text).toContain('Your credentials are ready');
});

test('device-bound refuses a key that says it can be synced, at enrolment and at each login', async () => {
  expect((await enrol({ syncable: true }, strict)).end.text).toContain('can be synced');
  const { key } = await enrol({}, strict);
  expect(await logIn(key, { syncable: true }, strict)).toBe('passkey-synced');
  expect(await logIn(key, {}, strict)).toBe('approval');

  const earlier = (await enrol({ syncable: true })).key;
  expect(await logIn(earlier, {}, strict)).toBe('passkey-synced');
  const { person, page } = await begin();
  const { answer } = await person.submit(await person.submit(page, earlier.get(page, { syncable: true })));
  expect((await claimsOf(answer.params.code)).amr).toEqual(['passkey', 'swk', 'user', 'mfa']);
});

test('a locked user stays out, and a removed passkey ends its login', async () => {
  const { key, user } = await enrol();
  await users.lock(user.username, OPERATOR);
  expect(await logIn(key)).toBe('passkey-locked');
  await users.unlock(user.username, OPERATOR);
  const { person, page } = await begin();
  const approval = await person.submit(page, key.get(page));

  expect((await site.run(['users', 'show', user.username])).stdout).toMatch(new RegExp(`Passkey:? +${key.id}`));
  const remove = ['users', 'remove-passkey', user.username, '--yes', '--id'];
  expect((await site.run([...remove, 'other'])).stderr).toContain('has no such passkey');
  expect((await site.cli(...remove, key.id)).passkeys).toEqual([]);
  expect((await person.submit(approval)).answer.params.error).toBe('access_denied');
  expect(await logIn(key)).toBe('passkey-unknown');
  expect((await eventsOf(site, user.id)).map(({ type }) => type)).toContain('user.passkey-removed');
});

describeInBrowser('passkeys and activation in Chromium', () => {
  async function openPhone() {
    const browser = await sharedBrowser();
    const page = await browser.newPage({ viewport: { width: 320, height: 640 }, locale: 'en' });
    const session = await page.context().newCDPSession(page);
    await session.send('WebAuthn.enable');
    const options = { protocol: 'ctap2', transport: 'internal', hasResidentKey: true, hasUserVerification: true };
    const { authenticatorId } = await session.send('WebAuthn.addVirtualAuthenticator', { options });
    const verifyUser = (isUserVerified) =>
      session.send('WebAuthn.setUserVerified', { authenticatorId, isUserVerified });
    return { page, session, verifyUser };
  }

  async function giveCode(page, code) {
    await page.fill('#code', code);
    await Promise.all([page.waitForEvent('load'), page.click('button')]);
  }

  test('a person makes a passkey, and identifies without typing anything', async () => {
    const user = await inviteNewUser(site);
    const { page, verifyUser } = await openPhone();
    await verifyUser(true);
    await page.goto(user.url);
    await giveCode(page, user.code);
    await page.getByRole('button', { name: 'Create a passkey' }).click();
    await page.getByRole('heading', { name: 'Your credentials are ready' }).waitFor();

    await page.goto(await requestUrl({ login_hint: 'passkey' }));
    expect(await page.locator('#username').count()).toBe(0);
    await page.goto(await requestUrl());
    await page.getByRole('button', { name: 'Use a passkey' }).click();
    await page.getByRole('button', { name: 'Approve' }).click();
    await page.waitForURL(/code=/);
    const claims = await claimsOf(new URL(page.url()).searchParams.get('code'));
    expect(claims).toMatchObject({ [HETU]: user.person.HETU, amr: ['passkey', 'hwk', 'user', 'mfa'] });
    const approved = (await eventsOf(site, user.id)).find(({ type }) => type === 'identification.approved');
    expect(JSON.stringify(approved)).toContain('"means":"passkey"');
    expect((await users.get(user.username)).passkeys).toMatchObject([{ lastUsedAt: expect.any(String) }]);

    await verifyUser(false);
    await page.goto(await requestUrl());
    await page.getByRole('button', { name: 'Use a passkey' }).click();
    await page.getByText('cancelled or could not be used').waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);
  });

  test('the activation pages are accessible in three languages, and Back shows no secret', async () => {
    const user = await inviteNewUser(site);
    const { page, session } = await openPhone();
    async function expectAccessible(address, languages = ['fi', 'sv', 'en']) {
      for (const language of languages) {
        await page.goto(`${address}lang=${language}`);
        expect(await page.getAttribute('html', 'lang')).toBe(language);
        expect(await accessibilityFaults(page)).toEqual([]);
      }
    }
    await expectAccessible(`${site.issuer}/activate/unknown?`, ['fi']);
    await expectAccessible(`${user.url}?error=wrong-code&`, ['en']);
    await giveCode(page, user.code);
    await expectAccessible(`${user.url}/credentials?error=code-wrong&`);
    const secret = await page.textContent('#secret');
    for (const field of ['#password', '#repeat']) await page.fill(field, CHOSEN);
    await page.fill('#code', totpCode(secret));
    await page.press('#code', 'Enter');
    await page.getByRole('heading', { name: 'Your credentials are ready' }).waitFor();
    await expectAccessible(`${user.url}/credentials?`, ['sv']);

    // Playwright loses track of a page that comes back from the cache, so this speaks to Chromium itself.
    const run = async (expression) => (await session.send('Runtime.evaluate', { expression })).result.value;
    const { entries } = await session.send('Page.getNavigationHistory');
    for (const { id, url } of entries.filter((entry) => /error=.*=en$/.test(entry.url)).reverse()) {
      await session.send('Page.navigateToHistoryEntry', { entryId: id });
      await eventually(async () => expect(await run('document.readyState + location.href')).toBe(`complete${url}`));
      expect(await run(`document.querySelectorAll('input, #secret, .qr').length`)).toBe(0);
    }
  });
});
