import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { TEST_IDENTITIES } from '../../dist/seeds/identities.js';
import { traceRules as oidcRules } from '../../dist/server/doors/oidc/sandbox/trace-rules.js';
import { traceRules as samlRules } from '../../dist/server/doors/saml/sandbox/trace-rules.js';
import { displayText } from '../../dist/server/sandbox/display.js';
import { withoutSecrets } from '../../dist/server/sandbox/trace-secrets.js';
import { SamlBroker } from '../doors/saml/broker.js';
import { addBroker, LOATEST2, problemOf } from '../support/broker.js';
import { accessibilityFaults, describeInBrowser, launchBrowser } from '../support/browser.js';
import { Person } from '../support/person.js';
import { startSite } from '../support/site.js';

let site, broker;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site);
});
afterAll(() => site.stop());

const open = (url) => new Person(site.issuer).open(url.startsWith('/') ? site.issuer + url : url);

test("the front page has the endpoints, the statement's fingerprint and every identity's purpose", async () => {
  const { text } = await open('/');
  const statement = await (await fetch(`${site.issuer}/.well-known/openid-federation`)).text();
  expect(text).toContain(createHash('sha256').update(statement).digest('hex'));
  expect(text).toContain(`${site.issuer}/token`);
  expect(text).toContain('This is a test service');
  for (const { purpose } of TEST_IDENTITIES) expect(text).toContain(purpose);
});

describe('the picker', () => {
  test('passes both factors with one press', async () => {
    const person = broker.person();
    const page = await person.submit(await person.open((await broker.request()).url), { action: 'pick:22222222' });
    expect(page.step).toBe('approval');
    expect(page.text).toContain('291292-918R');
  });

  test('does not let a locked user in, and knows only the test identities', async () => {
    const person = broker.person();
    const first = await person.open((await broker.request()).url);
    expect((await person.submit(first, { action: 'pick:locked' })).step).not.toBe('approval');
    expect(problemOf(await person.submit(first, { action: 'pick:nobody' }))).toBe('action-unknown');
  });

  test.each([
    ['fi', 'Testihenkilöt'],
    ['sv', 'Testpersoner'],
    ['en', 'Test identities'],
  ])('speaks %s, comes after the ordinary buttons, and adds no field', async (ui_locales, title) => {
    const [form, picker] = (await broker.open({ ui_locales })).html.split('</form>');
    expect(form).toContain('value="continue"');
    expect(picker).toContain(title);
    expect(picker).not.toMatch(/<input|value="continue"/);
  });
});

describe('the trace viewer', () => {
  const refusedRequest = async (values) => (await broker.open(values)).answer.params;
  const stored = async () => JSON.stringify(await site.sql('SELECT content FROM sandbox_traces'));

  test('shows the decoded request, the failed check, and the expected and received values', async () => {
    const { url, request } = await broker.request({ aud: 'https://wrong.example', ftn_spname: 'Jäljitettävä' });
    const { html, text } = await open((await open(url)).answer.params.error_uri);
    expect(text).toContain(`Expected ${site.issuer} Received https://wrong.example`);
    expect(/<article class="problem" id="request-audience">.*?<\/article>/s.exec(html)[0]).toContain('Jäljitettävä');
    expect(await stored()).not.toContain(request.split('.')[2]);
  });

  test('shows a client assertion without its signature, and never the code', async () => {
    const { code } = await broker.authorize();
    const client_assertion = await broker.assertion({ jti: 'traced-assertion' });
    const { body } = await broker.redeem(code, { client_assertion, redirect_uri: `${broker.redirectUri} ` });
    const { text } = await open(body.error_uri);
    expect(text).toContain(`Expected ${broker.redirectUri} Received "${broker.redirectUri} "`);
    expect(text).toContain('"jti": "traced-assertion"');
    for (const secret of [code, client_assertion.split('.')[2]]) expect(await stored()).not.toContain(secret);
  });

  test('shows a SAML request without its signature', async () => {
    const stranger = await SamlBroker.create(site.issuer);
    const xml = stranger.sign(stranger.request());
    const { text } = await open(`/errors?trace=${(await stranger.post(xml)).headers.get('x-trace-id')}`);
    expect(text).toContain(`Received ${stranger.entityId}`);
    expect(text).toContain('<ds:SignatureValue>(withheld)</ds:SignatureValue>');
  });

  test("shows each refusal of one login, with the login's request and without a password", async () => {
    const person = broker.person();
    const first = await person.open((await broker.request({ ftn_spname: 'Peruttu' })).url);
    await person.submit(first, { action: 'nonsense', password: 'typed-password' });
    const { text } = await open((await person.submit(first, { action: 'cancel' })).answer.params.error_uri);
    expect(text).toMatch(/Refused as cancelled .* Refused as action-unknown/);
    expect(text).toContain('"serviceName": "Peruttu"');
    for (const secret of ['typed-password', first.loginId]) expect(await stored()).not.toContain(secret);
  });

  test('finds a trace by a pasted description or a reference, and says when it finds none', async () => {
    const { error_description: description } = await refusedRequest({ acr_values: 'unheard-of' });
    const search = async (trace) => (await open(`/errors?${new URLSearchParams({ trace })}`)).text;
    expect(await search(description)).toContain('unheard-of');
    expect(await search(` ${description.slice(-36, -28).toUpperCase()} `)).toContain(LOATEST2);
    expect(await search(crypto.randomUUID())).toContain('No refused request has this trace ID');
    expect(await search('\0<b>')).toContain('That is not a trace ID');
  });

  test('keeps markup, NUL, half a surrogate pair and a long value as bounded text', async () => {
    const { error_uri } = await refusedRequest({ ftn_spname: '<b>\0\ud800\u202e', padding: 'x'.repeat(9000) });
    const { html, text } = await open(error_uri);
    expect(text).toContain('Received <b>\\u0000\\ud800\\u202e');
    expect(text).toContain('(cut short)');
    expect(html).not.toContain('<b>');
  });

  test('forgets an old trace, overwrites the oldest when it is full, and keeps no 404', async () => {
    const count = async () => (await site.sql('SELECT slot FROM sandbox_traces')).length;
    const old = await refusedRequest({ nonce: 'short' });
    await site.sql('UPDATE sandbox_traces SET expires_at = now() - $1::interval', ['1 second']);
    expect((await open(old.error_uri)).text).toContain('No refused request');

    await site.sql("SELECT setval('sandbox_trace_slots', 5000)");
    const before = await count();
    expect((await open((await refusedRequest({ nonce: 'in-slot-one' })).error_uri)).text).toContain('in-slot-one');
    await open('/nothing-here');
    expect(await count()).toBe(before);
  });

  test.each([
    { password: 'SECRET', client_secret: 'SECRET', code: ['SECRET'], code_verifier: 'SECRET' },
    { request: { repeated: [`header.${'claims'.repeat(9)}.SECRET`] } },
    { state: 'see eyJhbGciOiJub25lIn0.e30.SECRET' },
    { SAMLRequest: '<ds:SignatureValue Id="a">x<!-- -->\nSECRET</ds:SignatureValue >' },
  ])('withholds the secret in %j', (message) => {
    expect(JSON.stringify(withoutSecrets(message, [oidcRules, samlRules]))).not.toContain('SECRET');
  });

  test('turns any value into well-formed text without control characters', () => {
    const values = fc.oneof(fc.jsonValue(), fc.string({ unit: fc.nat(0xffff).map((n) => String.fromCharCode(n)) }));
    const isClean = (value) =>
      !/[^\P{Cc}\n\t]|\p{Cs}/u.test(displayText(withoutSecrets(value, [oidcRules, samlRules])));
    fc.assert(fc.property(values, isClean), { seed: 5, numRuns: 300 });
  });
});

describeInBrowser('in a browser', () => {
  let browser;
  beforeAll(async () => (browser = await launchBrowser()));
  afterAll(() => browser.close());

  test('the sandbox works by clicks alone, and is accessible at 320 pixels', async () => {
    const page = await browser.newPage({ viewport: { width: 320, height: 640 } });
    const faults = [];
    const audit = async () => faults.push(...(await accessibilityFaults(page)));
    const press = async (name) => {
      await page.getByRole('button', { name }).or(page.getByRole('link', { name })).click();
      await page.waitForLoadState();
    };
    await page.goto(site.issuer);
    await audit();
    await press('Try the demo');
    await audit();
    await press('Log in');
    await press('Väinö Tunnistus');
    await press('Approve');
    expect(await page.textContent('.claims')).toContain('070770-905D');
    await audit();

    // By another name than the issuer's, as when someone types localhost.
    await page.goto(`http://localhost:${site.port}/demo`);
    await page.selectOption('#protocol', 'saml');
    await press('Log in');
    await press('Väinö Tunnistus');
    await page.selectOption('#scenario', 'bad-signature');
    await press('Approve');
    expect(await page.textContent('[data-failed-check]')).toBe('signature');
    await audit();

    await press('Log in again');
    await press('Log in');
    await press('Cancel');
    await press('About this error');
    expect(await page.textContent(':target .trace')).toContain('Esimerkkikauppa');
    await audit();
    expect(faults).toEqual([]);
  });
});
