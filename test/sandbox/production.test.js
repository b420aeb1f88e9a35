import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Secret } from 'otpauth';
import { generateBrokerKeys } from '../../dist/server/brokers/generate-keys.js';
import { HETU, LOA2, problemOf, TestBroker } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { createPreparedSite, freePort } from '../support/site.js';
import { HISTORIC_HETU, PASSWORD, totpCode } from '../users/support.js';
import { makeTlsFiles } from './support.js';

/** A module hook that notes every file which the server loads. */
const HOOKS = `
  import { appendFileSync } from 'node:fs';
  export function load(url, context, next) {
    appendFileSync('loaded.txt', url + '\\n');
    return next(url, context);
  }`;
const REGISTER = "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);";

const secrets = { person: new Secret(), smoke: new Secret() };
let site, broker, smokeKeys;

beforeAll(async () => {
  site = await createPreparedSite((port) => ({ FTN_MODE: 'production', FTN_ISSUER: `https://127.0.0.1:${port}` }));
  // This instance serves plain HTTP, as behind a proxy.
  const port = await freePort();
  const viaProxy = (url, init) => fetch(String(url).replace(site.issuer, `http://127.0.0.1:${port}`), init);
  [broker, smokeKeys] = await Promise.all([
    TestBroker.create(site, { level: LOA2, fetch: viaProxy }),
    generateBrokerKeys(),
  ]);
  const person = { hetu: HISTORIC_HETU, family_name: 'Testinen', first_names: 'Vanha', password: PASSWORD };
  const setup = {
    brokers: Object.entries({ [broker.id]: broker.jwks, smoke: smokeKeys.publicJwks }).map(([id, jwks]) => ({
      ...{ id, name: id, jwks },
      redirectUris: [broker.redirectUri],
    })),
    users: Object.entries(secrets).map(([username, { base32 }]) => ({ ...person, username, totp_secret: base32 })),
  };
  site.file('hooks.mjs', HOOKS);
  const NODE_OPTIONS = `--import ${pathToFileURL(site.file('register.mjs', REGISTER))}`;
  await site.serve({ PORT: String(port), NODE_OPTIONS }, ['--setup', site.file('setup.json', setup)]);
});
afterAll(() => site.stop());

test('the scenario field and the picker do nothing in production', async () => {
  const person = broker.person();
  const { url, claims: asked } = await broker.request();
  const first = await person.open(url);
  expect(first.html).not.toContain('pick:');
  expect(problemOf(await person.submit(first, { action: 'pick:12345678' }))).toBe('action-unknown');

  const factors = { username: 'person', password: PASSWORD, code: totpCode(secrets.person) };
  const approval = await person.authenticate(first, factors);
  expect(approval.html).not.toContain('scenario');
  const { answer } = await person.submit(approval, { scenario: 'wrong-nonce' });
  const { claims } = await broker.openToken((await broker.redeem(answer.params.code)).body.id_token);
  expect(claims).toMatchObject({ nonce: asked.nonce, [HETU]: HISTORIC_HETU });
});

test('production ignores an auto: hint, and refuses --auto-login', async () => {
  const page = await broker.open({ login_hint: 'auto:person' });
  expect([page.step, page.html.includes('auto:person')]).toEqual(['credentials', false]);
  const { status, stderr } = await site.run(['brokers', 'update', broker.id, '--auto-login', 'person']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('test mode only. Leave out --auto-login.')]);
});

test('production has no demo or front page, and keeps no traces', async () => {
  const open = (path) => broker.person().open(site.issuer + path);
  expect([(await open('/')).status, (await open('/demo')).status]).toEqual([404, 404]);
  const { error_description } = (await broker.open({ nonce: 'too-short-to-use' })).answer.params;
  const { text } = await open(`/errors?trace=${error_description.slice(-36)}`);
  expect(text).toContain('nonce-too-short');
  expect(text).not.toMatch(/too-short-to-use|scenario/);
  expect(await site.sql('SELECT 1 FROM sandbox_traces')).toEqual([]);
});

test('the admin API is not loaded while its port is unset', () => {
  expect(readFileSync(`${site.home}/loaded.txt`, 'utf8')).not.toContain('/dist/server/admin/');
});

test("production loads none of the sandbox's code, nor what the doors add to it", () => {
  const loaded = readFileSync(`${site.home}/loaded.txt`, 'utf8');
  expect(loaded).toContain('/dist/server/doors/oidc/door.js');
  expect(loaded).not.toMatch(/\/dist\/server\/(.+\/)?(sandbox|client|testing)\//);
});

test("production loads SAML's libraries at their first use", async () => {
  const hasLoadedXml = () => /xmldom|xml-crypto|xml-encryption/.test(readFileSync(`${site.home}/loaded.txt`, 'utf8'));
  expect(hasLoadedXml()).toBe(false);
  expect((await broker.person().open(`${site.issuer}/saml/metadata`)).status).toBe(200);
  expect(hasLoadedXml()).toBe(true);
});

describeWith(['openssl'], 'with TLS', () => {
  test('identify is a smoke test over TLS, with the factors from standard input', async () => {
    const tls = makeTlsFiles(site, 'IP:127.0.0.1');
    await site.serve(tls);
    const args = [
      'identify',
      '--broker',
      'smoke',
      '--keys',
      site.file('smoke.json', smokeKeys.privateJwks),
      '--user',
      'smoke',
    ];
    const input = () => `${PASSWORD}\n${totpCode(secrets.smoke)}\n`;
    expect((await site.run(args, { input: input() })).stderr).toMatch(/Cannot reach .*self-signed certificate/);
    const { stdout } = await site.run([...args, '--json'], {
      input: input(),
      env: { NODE_EXTRA_CA_CERTS: tls.FTN_TLS_CERT_FILE },
    });
    expect(JSON.parse(stdout)).toMatchObject({ acr: LOA2, [HETU]: HISTORIC_HETU });
  });
});
