import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { addRegistrationFlags } from '../../dist/server/cli/brokers/flags.js';
import { flagOf } from '../../dist/server/testing/brokers.cjs';
import { startSandbox } from '../../dist/server/testing/index.cjs';
import { SamlBroker } from '../doors/saml/broker.js';
import { hmac } from '../doors/signed-link/service.js';
import { PREFIX, Service } from '../doors/tupas/service.js';
import { HETU, TestBroker } from '../support/broker.js';
import { createPreparedSite, eventually, runProgram, scratchFolder } from '../support/site.js';
import { examples } from './support.js';

/** A broker's project that depends on this package, with the manual's files. Its own variables would break ours. */
let project;
const env = { PATH: process.env.PATH, DATABASE_URL: 'the-suites-own', FTN_MODE: 'production' };

/** Also gives what the run has left of its sandboxes' folders. */
async function node(...args) {
  const TMPDIR = scratchFolder();
  const result = await runProgram(process.execPath, args, { cwd: project, env: { ...env, TMPDIR } });
  return { ...result, left: readdirSync(TMPDIR).filter((name) => name.startsWith('ftn-idp-sandbox-')) };
}

beforeAll(() => {
  project = scratchFolder();
  mkdirSync(join(project, 'node_modules'));
  writeFileSync(join(project, 'package.json'), '{}');
  symlinkSync(resolve('.'), join(project, 'node_modules/ftn-idp'));
  for (const name of ['jose', 'openid-client'])
    symlinkSync(resolve('node_modules', name), join(project, 'node_modules', name));
  for (const code of examples('js', 'test-api')) writeFileSync(join(project, /^\/\/ (\S+)/.exec(code)[1]), code);
});

test.concurrent(
  "the manual's example passes under node:test",
  async () => {
    const { status, stdout, left } = await node('--test', '--test-reporter=tap', 'broker.test.mjs');
    expect(stdout).toMatch(/# pass 13\n# fail 0/);
    expect([status, left]).toEqual([0, []]);
  },
  120_000,
);

test.concurrent(
  "the manual's example passes under Jest with no flags",
  async () => {
    const jest = resolve('node_modules/jest/bin/jest.js');
    const { status, stderr, left } = await node(jest, `--cacheDirectory=${scratchFolder()}`, 'cancel.test.cjs');
    expect(stderr).toMatch(/Tests: +1 passed, 1 total/);
    expect([status, left]).toEqual([0, []]);
  },
  120_000,
);

test('an instance ends, and its folder goes, when the test process is killed', async () => {
  const script =
    "require('ftn-idp').startSandbox().then((s) => console.log(JSON.stringify(s))); process.stdin.resume()";
  const child = spawn(process.execPath, ['-e', script], { cwd: project, env });
  const { issuer, home } = JSON.parse((await once(child.stdout, 'data'))[0]);
  expect((await fetch(issuer)).status).toBe(200);
  child.kill('SIGKILL');
  await eventually(() => expect(existsSync(home)).toBe(false));
  await expect(fetch(issuer)).rejects.toThrow('fetch failed');
});

test('a start that fails says why', async () => {
  await expect(startSandbox({ env: { FTN_BANK_COLOR: 'blue' } })).rejects.toThrow(
    /did not start.*FTN_BANK_COLOR must be/s,
  );
});

test("addBroker's options are the flags of brokers add", () => {
  const [type] = /^export interface BrokerOptions \{.*?^\}/ms.exec(readFileSync('server/testing/types.cts', 'utf8'));
  const declared = [...type.matchAll(/^ {2}(\w+)\?:/gm)].map(([, name]) => `--${flagOf(name)}`);
  const flags = addRegistrationFlags(new Command()).options.flatMap(({ long, negate }) => (negate ? [] : long));
  // A new broker has no secret to retire.
  expect([...declared, '--retire-secret-version'].sort()).toEqual(['--id', '--name', ...flags].sort());
});

describe('a sandbox', () => {
  let sandbox, broker;
  beforeAll(async () => {
    const users = [{ username: 'own', code: '7777', hetu: '220750-999Y', family_name: 'Oma', first_names: 'Olli' }];
    // The tests above make a database from nothing, which is slow.
    const { DATABASE_URL, FTN_MASTER_KEY } = (await createPreparedSite()).env;
    const attributes = [{ name: 'ipn', uri: 'urn:example:ipn', multiple: true }];
    users[0].ipn = ['111', 'ä22'];
    sandbox = await startSandbox({ setup: { attributes, users }, env: { DATABASE_URL, FTN_MASTER_KEY } });
    broker = await TestBroker.create(sandbox);
    await sandbox.addBroker({ id: broker.id, jwks: broker.jwks, redirectUris: [broker.redirectUri] });
  });
  afterAll(() => sandbox.stop());

  const login = async (values, options) => sandbox.login((await broker.request(values)).url, options);
  const claimsOf = async ({ params }) =>
    (await broker.openToken((await broker.redeem(params.code)).body.id_token)).claims;

  test("logs in a declared user for a broker's own keys, with form_post", async () => {
    const answer = await login(
      { response_mode: 'form_post', state: `<&"'>${'x'.repeat(22)}` },
      { user: 'own', code: '7777' },
    );
    expect(answer).toMatchObject({
      method: 'POST',
      url: broker.redirectUri,
      params: { state: `<&"'>${'x'.repeat(22)}` },
    });
    expect((await claimsOf(answer))[HETU]).toBe('220750-999Y');
  });

  test("answers in the bank's app", async () => {
    const claims = await claimsOf(await login({}, { user: 'own', app: true }));
    expect(claims).toMatchObject({ amr: ['app', 'mfa'], [HETU]: '220750-999Y' });
    await expect(login({}, { app: 'deny' })).rejects.toMatchObject({
      name: 'LoginError',
      message: expect.stringContaining('denied in the app'),
    });
    await expect(login({}, { app: 'maybe' })).rejects.toThrow('option "app"');
  });

  test('chooses a company', async () => {
    const answer = await login(
      { scope: 'openid ftn_hetu urn:oid:2.5.4.10 urn:oid:1.2.246.575.1.7' },
      { user: 'companies', company: 2 },
    );
    expect((await claimsOf(answer))['urn:oid:2.5.4.10']).toBe('Ab Testbolaget Öst Oy');
  });

  test('does not take the only company for a second one', async () => {
    const scope = 'openid ftn_hetu urn:oid:2.5.4.10 urn:oid:1.2.246.575.1.7';
    await expect(login({ scope }, { user: 'company', company: 2 })).rejects.toThrow('offers only one');
  });

  test('gives an error that returns to the broker, and rejects one that does not', async () => {
    expect((await login({ nonce: 'short' })).params.error).toBe('invalid_request');
    await expect(login({ redirect_uri: 'https://other.example/' })).rejects.toMatchObject({
      name: 'LoginError',
      problem: 'return-address-unregistered',
    });
    await expect(login({}, { user: 'own' })).rejects.toThrow('The one-time code was not accepted: The code is wrong');
    await expect(login({}, { scenario: 'typo' })).rejects.toMatchObject({ problem: 'scenario-unknown' });
    await expect(sandbox.login('https://bank.invalid/authorize')).rejects.toThrow('is not under the issuer');
  });

  test('registers a SAML broker from its XML, logs in for it, and passes on what a command refuses', async () => {
    const saml = await SamlBroker.create(sandbox.issuer);
    const { id } = await sandbox.addBroker({ samlMetadata: saml.metadata() });
    expect(await sandbox.cli('brokers', 'show', id)).toMatchObject({ id: 'broker-1', protocol: 'saml' });
    await saml.pinProvider();
    const form = { SAMLRequest: Buffer.from(saml.sign(saml.request())).toString('base64') };
    expect((await saml.read(await sandbox.login(saml.ssoUrl, { form }))).attributes.HETU).toBe('010170-999R');
    await expect(sandbox.addBroker({})).rejects.toThrow('The broker has no redirect URI');
  });

  test('adds a user, and logs in with their own password and code', async () => {
    const user = { hetu: '141002A909X', familyName: 'Uusi', first_names: 'Ulla', password: 'salainen ä', code: '0042' };
    const added = await sandbox.addUser(user);
    expect(added).toEqual({ username: 'user-1', password: 'salainen ä', code: '0042' });
    expect((await claimsOf(await login({}, { user: added.username })))[HETU]).toBe(user.hetu);
    await expect(sandbox.addUser({ ...user, username: 'user-1' })).rejects.toThrow('user-1 exists already');
    await expect(sandbox.addUser({ ...user, pasword: 'x' })).rejects.toThrow('"pasword"');
  });

  test('gives the answer of an automatic login, but not in place of the user that was asked for', async () => {
    const hint = { login_hint: 'auto:own' };
    expect((await claimsOf(await login(hint)))[HETU]).toBe('220750-999Y');
    await expect(login(hint, { user: '22222222' })).rejects.toThrow('The login was automatic');
  });

  describe('with a legacy broker', () => {
    const key = 'a secret that is long enough';
    function addLegacy(options) {
      const secretFile = join(project, 'legacy.key');
      writeFileSync(secretFile, key);
      return sandbox.addBroker({ secretFile, returnPrefixes: [PREFIX], ...options });
    }

    test('reads a TUPAS answer as ISO-8859-1, and notices an automatic login', async () => {
      const { id } = await addLegacy({ protocol: 'tupas', tupasIdTypes: ['02'], tupasBankNumber: '390' });
      function post(query, options) {
        const fields = Object.entries(new Service(sandbox, id, key).request());
        const form = Object.fromEntries(fields.map(([name, value]) => [`A01Y_${name}`, value]));
        return sandbox.login(`${sandbox.issuer}/tupas${query}`, { form, ...options });
      }
      expect((await post('')).params.B02K_CUSTNAME).toBe('Äyrämö Tero Testi');
      expect((await post('?login_hint=auto:company::2')).params.B02K_CUSTID).toBe('120575-951T');
      await expect(post('?login_hint=auto:own', { user: '22222222' })).rejects.toThrow('The login was automatic');
    });

    test("chooses a signed link's value, and notices an automatic login", async () => {
      const { id } = await addLegacy({ protocol: 'signed-link', linkAttribute: 'ipn' });
      const link = `${sandbox.issuer}/signed-link/${id}?ret=${PREFIX}&mac=${hmac(key, PREFIX)}`;
      expect((await sandbox.login(link, { user: 'own', code: '7777', company: 2 })).params.ipn).toBe('ä22');
      const automatic = sandbox.login(`${link}&login_hint=auto:own`, { cancel: true });
      await expect(automatic).rejects.toThrow('The login was automatic');
    });
  });

  test('refuses unknown options', async () => {
    await expect(login({}, { username: 'own' })).rejects.toThrow('unknown option "username". The options are user,');
    await expect(login({}, 'own')).rejects.toThrow('as an object');
    await expect(startSandbox({ users: [] })).rejects.toThrow('unknown option "users"');
    await expect(sandbox.addBroker({ requireSpName: false })).rejects.toThrow('unknown option "requireSpName"');
  });

  test('is gone after stop', async () => {
    await sandbox.stop();
    const calls = [sandbox.cli('users', 'list'), sandbox.addBroker({ jwks: {} }), sandbox.addUser({}), login()];
    await Promise.all(calls.map((call) => expect(call).rejects.toThrow('has been stopped')));
    expect(existsSync(sandbox.home)).toBe(false);
    await expect(fetch(sandbox.issuer)).rejects.toThrow('fetch failed');
  });
});
