import { readFileSync, statSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { LOATEST3, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { describeWith } from '../support/programs.js';
import { eventually, freePort, scratchFolder, startSite } from '../support/site.js';
import { CAUGHT_BY, DemoUser, failedChecks, makeTlsFiles } from './support.js';

// The issuer's host does not exist, as inside a container, and it has a path.
const ISSUER = 'http://bank.invalid:8080/ftn';

let site;
const userAt = (server, options) =>
  new DemoUser(ISSUER, { via: (url) => url.replace('http://bank.invalid:8080', server.origin), ...options });
const newUser = () => userAt(site.server);

beforeAll(async () => (site = await startSite({ FTN_ISSUER: ISSUER })));
afterAll(() => site.stop());

test('an empty form gives a login, and the result shows the verified claims with their friendly names', async () => {
  const page = await newUser().run();
  expect(page.status).toBe(200);
  expect(page.text).toContain('Identified The answer is decrypted and verified');
  expect(page.text).toContain('HETU urn:oid:1.2.246.21 010170-999R');
  expect(page.text).toContain('FamilyName urn:oid:2.5.4.4 Äyrämö');
  const steps = [...page.html.matchAll(/<h3>([^<]*)/g)].map(([, title]) => title);
  expect(steps.join()).toBe('Request object,Redirect,Client assertion,Token response,JWE header,JWS header,ID token');
  expect(page.text).toContain('"enc": "A128GCM"');
});

test('the scopes, level, language and service name reach the login, and the name stays text', async () => {
  const user = newUser();
  const service = '<b>Kauppa & "Co"</b>';
  const choices = { level: LOATEST3, language: 'sv', service };
  const first = await user.begin([...Object.entries(choices), ['scope', 'ftn_hetu'], ['scope', 'company']]);
  expect(first.html).toContain('<html lang="sv">');
  expect(first.text).toContain(service);
  const page = await user.deliver(await user.identify(first, { ...TERO, username: 'company' }));
  expect(page.text).toContain(`Level of assurance acr ${LOATEST3}`);
  expect(page.text).toContain('LegalName urn:oid:2.5.4.10 Testipaja Oy');
  expect(page.html).not.toContain('<b>');
});

test('with no box checked the token has no personal data', async () => {
  const page = await newUser().run({ level: LOATEST3 });
  expect(page.text).toContain('Identified');
  expect(page.text).not.toContain('Äyrämö');
});

test.each([{ level: 'x' }, { scope: 'x' }, { protocol: 'x' }, { service: 'a\0' }, { service: 'a'.repeat(201) }])(
  'a choice that the form does not offer is refused: %#',
  async (choices) => expect(problemOf(await newUser().begin(choices))).toBe('demo-choice-invalid'),
);

test('a SAML login shows its messages and the verified attributes', async () => {
  const page = await newUser().run({ protocol: 'saml', service: 'Kauppa & <Co>' });
  expect(page.text).toContain('HETU urn:oid:1.2.246.21 010170-999R');
  expect([...page.html.matchAll(/<h3>([^<]*)/g)].map(([, title]) => title).join()).toBe(
    'AuthnRequest,Response,Assertion',
  );
  expect(page.text).not.toMatch(/[\w+/]{200}/);
});

test('a SAML login shows all the values of an attribute', async () => {
  const user = { ...TERO, username: 'several' };
  const person = { hetu: '220750-999Y', family_name: 'Oma', first_names: 'Olli', ipn: ['111', '222'] };
  await newUser().begin({ protocol: 'saml' });
  await site.cli('attributes', 'add', 'ipn', '--uri', 'urn:example:ipn', '--multiple');
  await site.cli('users', 'import', site.file('several.json', [{ ...user, ...person }]));
  await site.cli(
    'brokers',
    'update',
    'ftn-idp-demo-saml',
    '--allow-attribute',
    'all',
    '--default-scope',
    'ftn_hetu ipn',
  );
  await eventually(async () =>
    expect((await newUser().run({ protocol: 'saml' }, {}, user)).text).toContain('urn:example:ipn 111, 222'),
  );
});

describe.each(['oidc', 'saml'])('over %s', (protocol) => {
  const scenarios = Object.keys(CAUGHT_BY).filter((name) => protocol === 'oidc' || !/^(token|slow)-/.test(name));

  test.concurrent.each(scenarios)('%s is caught by one check alone', async (scenario) => {
    const page = await newUser().run({ protocol }, { scenario });
    expect(failedChecks(page)).toEqual([CAUGHT_BY[scenario]]);
    expect(page.text).toContain('Not identified');
  });

  test('a cancelled login is shown as an error', async () => {
    const user = newUser();
    const { answer } = await user.submit(await user.begin({ protocol }), { action: 'cancel' });
    const page = await user.deliver(answer);
    expect(failedChecks(page)).toEqual(['error']);
    expect(page.text).toMatch(/cancel/i);
  });
});

test('a SAML login is offered only the scenarios that apply, and refuses another', async () => {
  const user = newUser();
  const approval = await user.authenticate(await user.begin({ protocol: 'saml' }));
  expect(approval.html).toContain('value="bad-signature"');
  expect(approval.html).not.toMatch(/slow-token|token-error/);
  expect(problemOf(await user.submit(approval, { scenario: 'token-error' }))).toBe('scenario-not-applicable');
});

test('two tabs do not disturb each other, a reload shows the same, and another browser gets nothing', async () => {
  const user = newUser();
  const [one, two] = [await user.begin(), await user.begin()];
  const first = await user.identify(one);
  const second = await user.identify(two, { ...TERO, username: '22222222' });
  expect(problemOf(await newUser().deliver(first))).toBe('demo-run-unknown');
  const result = await user.deliver(first);
  expect(result.text).toContain('Äyrämö');
  expect((await user.deliver(first)).html).toBe(result.html);
  expect((await user.deliver(second)).text).toContain('Virtanen');
  expect(JSON.stringify(await site.sql('SELECT * FROM sandbox_demo_runs'))).not.toContain(first.params.code);
});

test("a stranger's error_uri does not become a link", async () => {
  const user = newUser();
  const { url } = await user.identify(await user.begin());
  const page = await user.open(`${url}&error=x&error_uri=https://evil.example/`);
  expect(failedChecks(page)).toEqual(['error']);
  expect(page.html).not.toContain('href="https://evil');
});

test('an instance with another home takes the callback, and gets the same key file', async () => {
  const home = scratchFolder();
  const other = await site.serve({ PORT: String(await freePort()), FTN_HOME: home });
  for (const protocol of ['oidc', 'saml']) {
    const user = newUser();
    const answer = await user.identify(await user.begin({ protocol }));
    const page = await Object.assign(userAt(other), { cookies: user.cookies }).deliver(answer);
    expect(page.text).toContain('010170-999R');
  }
  const [ours, theirs] = [site.home, home].map((folder) => join(folder, 'keys', 'demo-broker.json'));
  expect(readFileSync(theirs, 'utf8')).toBe(readFileSync(ours, 'utf8'));
  expect(statSync(ours).mode & 0o777).toBe(0o600);
  const [{ d }] = JSON.parse(readFileSync(ours, 'utf8')).keys;
  expect(JSON.stringify(await site.sql('SELECT * FROM settings'))).not.toContain(d);
  await other.stop();
});

test("an operator's change to the demo broker stays, and a removed one comes back", async () => {
  await site.cli('brokers', 'update', 'ftn-idp-demo', '--encryption-enc', 'A256GCM');
  await eventually(async () => expect((await newUser().run()).text).toContain('"enc": "A256GCM"'));
  await site.cli('brokers', 'remove', 'ftn-idp-demo', '--yes');
  expect((await newUser().run()).text).toContain('"enc": "A128GCM"');
});

describeWith(['openssl'], 'under TLS with a certificate for another name', () => {
  test('the demo reaches its own server', async () => {
    const [port, tls] = [await freePort(), makeTlsFiles(site, 'DNS:bank.invalid')];
    await site.serve({ ...tls, PORT: String(port), FTN_ISSUER: 'https://bank.invalid' });
    const ca = readFileSync(tls.FTN_TLS_CERT_FILE);
    const status = await new Promise((resolve, reject) => {
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      const target = { host: '127.0.0.1', port, path: '/demo', servername: 'bank.invalid', ca };
      request({ ...target, method: 'POST', headers, agent: false }, (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end('');
    });
    expect(status).toBe(303);
  });
});
