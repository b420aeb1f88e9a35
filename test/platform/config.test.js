import { readFileSync } from 'node:fs';
import { loadConfig } from '../../dist/server/platform/config.js';
import { variables as schema } from '../../dist/server/platform/config/variables.js';
import { senderResolver } from '../../dist/server/platform/http/client-address.js';
import { guardProxies } from '../../dist/server/platform/http/proxy-guard.js';
import { createPreparedSite } from '../support/site.js';

function problemsOf(env) {
  try {
    return loadConfig(env) && [];
  } catch (error) {
    return error.message
      .split('\n')
      .slice(1)
      .map((line) => line.split(' ')[3]);
  }
}

test('with nothing set, it is test mode on localhost:3000', () => {
  expect(loadConfig({ PORT: '', FTN_MODE: ' ' })).toMatchObject({
    mode: 'test',
    host: '127.0.0.1',
    port: 3000,
    issuer: 'http://localhost:3000',
  });
  expect(loadConfig({ PORT: '80' }).issuer).toBe('http://localhost');
  expect(loadConfig({ PORT: '8080' }).issuer).toBe('http://localhost:8080');
});

test('a line end after a value is dropped', () => {
  const env = { FTN_MODE: 'test', PORT: '8080', FTN_BANK_NAME: 'Pankki', FTN_MASTER_KEY_FILE: 'a.key', HOST: '' };
  const fromWindows = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, `${value}\r`]));
  expect(loadConfig(fromWindows)).toEqual(loadConfig(env));
});

test('production names every problem at once', () => {
  expect(problemsOf({ FTN_MODE: 'production', PORT: 'http', FTN_ISSUER: 'http://bank.example' })).toEqual([
    'PORT',
    'FTN_ISSUER',
    'DATABASE_URL',
    'FTN_MASTER_KEY',
  ]);
});

test.each([
  ['FTN_MODE', 'prod'],
  ['PORT', '70000'],
  ['FTN_ISSUER', 'bank.example'],
  ['FTN_ISSUER', 'https://bank.example/?a=1'],
  ['FTN_ISSUER', 'https://user@bank.example'],
  ['FTN_ISSUER', 'https://bank.example/a/../b'],
  ['DATABASE_URL', 'mysql://localhost/db'],
  ['FTN_MASTER_KEY', 'short'],
  ['FTN_MASTER_KEY', `${' '.repeat(31)}a`],
  ['FTN_TRUSTED_PROXIES', '0.0.0.0/0'],
  ['FTN_BANK_COLOR', 'red;}'],
  ['FTN_TRUSTED_PROXIES', '192.0.2.0/33'],
  ['FTN_TLS_CERT_FILE', 'without-a-key.pem'],
  ['FTN_ARGON2_MEMORY_KIB', '7168'],
])('%s=%s is refused by name', (name, value) => {
  expect(problemsOf({ [name]: value })).toEqual([name]);
});

test('an error never repeats a secret', () => {
  const load = () => loadConfig({ FTN_MASTER_KEY: 'hunter2', DATABASE_URL: 'mysql://user:hunter2@localhost' });
  expect(load).toThrow('FTN_MASTER_KEY');
  expect(load).not.toThrow('hunter2');
});

test('docs/configuration.md has every variable', () => {
  const variables = Object.keys(schema.shape);
  const page = readFileSync('docs/configuration.md', 'utf8');
  expect(variables).toContain('FTN_MODE');
  expect(variables.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test.each([
  ['an untrusted peer cannot name another sender', '198.51.100.7', '203.0.113.1', '198.51.100.7'],
  ['a trusted proxy names the sender', '::ffff:192.0.2.1', '203.0.113.1', '203.0.113.1'],
  [
    'what the sender put before that is ignored',
    '192.0.2.1',
    '203.0.113.9, 203.0.113.1:4711, 192.0.2.2',
    '203.0.113.1',
  ],
  ['a proxy that names nobody is the sender', '192.0.2.1', 'unknown', '192.0.2.1'],
  ['an IPv4 address has one form', '192.0.2.1', ' [::FFFF:cb00:7101]:4711 ', '203.0.113.1'],
  ['a chain of trusted proxies ends at its first', '::1', '192.0.2.7, ::ffff:192.0.2.2', '192.0.2.7'],
  ['a zone is no part of the sender', 'fe80::1%eth0', '203.0.113.1', 'fe80:0:0:0::/64'],
  ['a closed socket has no sender', '', '203.0.113.1', 'unknown'],
  ['an IPv6 sender is its /64', '::1', '2001:db8:1:2:3:4:5:6', '2001:db8:1:2::/64'],
])('%s', (_, peer, forwardedFor, sender) => {
  expect(senderResolver(['192.0.2.0/24', '::1'])(peer, forwardedFor)).toBe(sender);
});

test('a server names its settings, its transport, its files and a test database together', async () => {
  const env = { FTN_MODE: 'production', HOST: '192.0.2.1', FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE: 'missing.key' };
  const { status, stderr } = await (await createPreparedSite()).run(['serve'], { env });
  expect(status).toBe(1);
  expect(stderr.match(/(?<=^ {2}- )\w+/gm)).toEqual(['FTN_ISSUER', 'HOST', 'FTN_MASTER_KEY_FILE', 'DATABASE_URL']);
});

test('production takes plain HTTP from its proxies and from loopback only, and warns once of another proxy', () => {
  const warnings = [];
  const guard = guardProxies({
    config: { mode: 'production', trustedProxies: ['192.0.2.1'] },
    log: { warn: (fields) => warnings.push(fields) },
  });
  const from = (remoteAddress) => guard({ socket: { remoteAddress }, get: () => '203.0.113.1' }, () => 'served');
  expect([from('192.0.2.1'), from('::ffff:127.0.0.1')]).toEqual(['served', 'served']);
  expect(() => from('192.0.2.2')).toThrow('not a trusted proxy');
  expect(warnings).toEqual([{ peer: '::ffff:127.0.0.1' }]);
});
