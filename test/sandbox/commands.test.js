import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { openCore } from '../../dist/server/app.js';
import { generateBrokerKeys } from '../../dist/server/brokers/generate-keys.js';
import { readPrivateKeys } from '../../dist/server/doors/oidc/broker/private-keys.js';
import { applySetup } from '../../dist/server/cli/serve/setup.js';
import { loadConfig } from '../../dist/server/platform/config.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { HETU, LOA2, LOATEST3 } from '../support/broker.js';
import { BIN, createPreparedSite, runProgram } from '../support/site.js';
import { examples } from './support.js';

const NO_SERVER = 'starts a temporary one';

let site, server, core, keys, setupFile;
beforeAll(async () => {
  [site, keys] = await Promise.all([createPreparedSite(), generateBrokerKeys()]);
  mkdirSync(join(site.home, 'ci'));
  setupFile = site.file('ci/setup.json', examples('json')[0]);
  server = await site.serve({}, ['--setup', setupFile]);
  core = await openCore({ config: loadConfig(site.env), log: createLogger('silent', 'stderr') });
});
afterAll(() => Promise.all([site.stop(), core.close()]));

const asCi = () => ['--broker', 'ci', '--keys', join(site.home, 'ci/ci-keys.json')];

describe('serve --setup', () => {
  const apply = (content) => applySetup(core, site.file('other.json', content));
  const broker = (more) => ({
    id: 'b',
    name: 'B',
    redirectUris: ['https://b.example/'],
    jwks: keys.publicJwks,
    ...more,
  });
  const auditCount = async () => (await site.sql('SELECT 1 FROM audit_events')).length;

  test("the manual's broker and user can log in", async () => {
    expect(await site.cli('identify', '--user', 'testi', ...asCi())).toMatchObject({
      aud: 'ci',
      [HETU]: '220750-999Y',
    });
  });

  test('a second run changes nothing, and a changed file updates', async () => {
    const before = await auditCount();
    await applySetup(core, setupFile);
    expect(await auditCount()).toBe(before);
    await apply({ brokers: [broker()] });
    await apply(Buffer.from(`\ufeff${JSON.stringify({ brokers: [broker({ name: 'Välittäjä' })] })}\r\n`, 'utf16le'));
    expect((await core.brokers.list()).map(({ broker: { name } }) => name)).toEqual(['Välittäjä', 'CI Broker']);
  });

  test('warns of a null marker that it reads as no value', async () => {
    const warnings = [];
    const log = { info() {}, warn: (fields) => warnings.push(fields) };
    const users = [
      { username: 'tyhja', hetu: '220750-999Y', family_name: 'Oma', first_names: 'Olli', given_name: 'NULL' },
    ];
    await applySetup({ ...core, log }, site.file('nulls.json', { users }));
    expect(warnings).toEqual([{ members: ['given_name'] }]);
  });

  test('every flag of brokers add is a member', async () => {
    const flags = [...(await site.run(['brokers', 'add', '--help'])).stdout.matchAll(/^ {2}--([a-z-]+)/gm)];
    const members = flags.map(([, flag]) => flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase()));
    expect(members).toEqual(expect.arrayContaining(['signingKey', 'generateKeys', 'autoLogin', 'redirectUri']));
    // These two are flags of the command, and say nothing of a broker.
    for (const member of members.filter((name) => !['json', 'reason'].includes(name))) {
      // No flag takes a number, so a known member is refused for its value, or for its lack of a protocol.
      const refusal = await apply({ brokers: [{ id: 'n', name: 'N', [member]: 7 }] }).catch((error) => error.message);
      expect(refusal).toMatch(/^Broker 1 in .* (must |can serve several protocols)/s);
    }
  });

  test('keys come from PEM files, and a repeatable flag takes one value or a list', async () => {
    const [signingKey, encryptionKey] = keys.publicJwks.keys.map((key) => {
      site.file(`${key.use}.pem`, createPublicKey({ format: 'jwk', key }).export({ type: 'spki', format: 'pem' }));
      return `${key.use}.pem`;
    });
    const pem = { id: 'pem', name: 'PEM', redirectUri: 'http://myapp:8080/cb', grantLevel: ['loa2'] };
    await apply({ brokers: [{ ...pem, signingKey, encryptionKey: [encryptionKey] }] });
    expect((await core.brokers.get('pem')).broker).toMatchObject({
      redirectUris: [pem.redirectUri],
      grantedLevels: [LOA2],
      keys: keys.publicJwks.keys.map(({ n, use }) => ({ n, use })),
    });
  });

  test.each([
    ['{\n"users": [{"password": "hush",}]}', /not valid JSON at line 2\. JSON has no comments/],
    ['[]', /does not begin with "{"/],
    ['', /is empty/],
    ['{"clients": []}', /unknown member "clients"/],
    ['{"users": [], "users": []}', /member "users" twice/],
    ['{"brokers": [{"id": "a", "id": "b"}]}', /member "id" twice/],
    ['{"brokers": {}}', /must be lists/],
    ['{"attributes": {}}', /must be lists\. Write it as {"attributes": /],
    ['{"brokers": [null]}', /Broker 1 in .* not an object/],
    [
      '{"users": [{"username": "x", "hetu": "010170-999X", "family_name": "A", "first_names": "B"}]}',
      /user 1.*check char/,
    ],
  ])('%j is refused with the cause', (text, message) => expect(apply(text)).rejects.toThrow(message));

  test.each([
    [{ redirect_uris: [] }, /"redirect_uris" is unknown\. The members are id, name, redirectUris/],
    [{ purpose: 'x' }, /"purpose" must be one of/],
    [{ jwks: 'absent.json' }, /absent\.json: there is no such file/],
    [{ redirectUri: 'https://b.example/' }, /"redirectUris" is given under two names/],
    [{ generateKeys: 'new.json' }, /one source/],
    [{ id: 'b' }, /same "id"/],
  ])('a second broker with %j is refused with its place and the cause', async (more, message) => {
    const refused = apply({ brokers: [broker(), broker({ id: 'c', ...more })] });
    await expect(refused).rejects.toThrow(/^Broker 2 in /);
    await expect(refused).rejects.toThrow(message);
  });
});

describe('identify', () => {
  test("the manual's commands run", async () => {
    const script = [`ftn() { "${process.execPath}" "${BIN}" "$@"; }`, ...examples('sh')].join('\n');
    const options = { cwd: site.home, env: site.env };
    const { status, stdout, stderr } = await runProgram('sh', ['-ec', script.replace(/^ftn-idp/gm, 'ftn')], options);
    expect([status, stderr.includes(NO_SERVER)]).toEqual([0, false]);
    expect(stdout).toMatch(/^HETU +010170-999R$.*^Audience +my-broker$.*^Audience +ftn-idp-demo$/ms);
    expect(JSON.parse(stdout.slice(stdout.lastIndexOf('\n{')))).toMatchObject({
      acr: LOATEST3,
      'urn:oid:1.2.246.22': '99999999D',
    });
  });

  test('a scenario fails with the check that caught it, and prints no claims', async () => {
    const { status, stdout, stderr } = await site.run(['identify', '--scenario', 'wrong-issuer', '--json']);
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/The check "issuer" refused.*Expected +http:.*Received +https:\/\/another-bank/s);
  });

  test("the provider's own refusal is told with its cause and the address of the remedy", async () => {
    const { status, stderr } = await site.run(['identify', '--user', 'substantial', '--level', 'loatest3']);
    expect(status).toBe(1);
    expect(stderr).toMatch(/error access_denied\.\n +Cause +The person's .*\n +Remedy +http:\S+#level-not-met\n$/);
  });

  test('a chosen company is not lost on a broker that logs in automatically', async () => {
    const keyFile = join(site.home, 'automatic.json');
    const flags = ['--redirect-uri', 'https://b.example/', '--auto-login', 'companies', '--generate-keys', keyFile];
    await site.cli('brokers', 'add', '--id', 'automatic', '--name', 'Automatic', ...flags);
    const { status, stderr } = await site.run([
      'identify',
      '--broker',
      'automatic',
      '--keys',
      keyFile,
      '--company',
      '2',
    ]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('The login was automatic')]);
  });

  test('another issuer needs no database, and a wrong password is named', async () => {
    const args = ['--issuer', site.issuer, ...asCi(), '--redirect-uri', 'http://localhost:8080/callback', '--ask'];
    const options = { input: 'wrong\n1234\n', env: { DATABASE_URL: 'not a URL' } };
    const { status, stderr } = await site.run(['identify', ...args], options);
    expect([status, stderr]).toEqual([1, expect.stringContaining('The password was not accepted')]);
  });

  test.each([
    ['public keys', () => keys.publicJwks, 'no private key with "use": "sig"'],
    ['one key', () => ({ keys: [keys.privateJwks.keys[0]] }), 'no private key with "use": "enc"'],
    ['half a file', () => JSON.stringify(keys.privateJwks).slice(0, 900), 'is not a JWKS in valid JSON'],
  ])('a key file with %s is refused', (_, content, message) =>
    expect(readPrivateKeys(site.file('bad.json', content()))).rejects.toThrow(message),
  );

  test('with no server running it starts a temporary one, which leaves the admin API closed', async () => {
    await server.stop();
    const taken = createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    const env = { FTN_ADMIN_PORT: String(taken.address().port) };
    const { stdout, stderr } = await site.run(['identify', '--json'], { env });
    taken.close();
    expect(stderr).toContain(NO_SERVER);
    expect(JSON.parse(stdout)).toMatchObject({ iss: site.issuer, [HETU]: '010170-999R' });
  });
});
