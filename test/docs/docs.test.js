import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { SCENARIOS } from '../../dist/server/testing/index.cjs';
import { expectRefusals } from '../sandbox/support.js';
import { Person, TERO } from '../support/person.js';
import { startSite } from '../support/site.js';

const read = (file) => readFileSync(file, 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const block = (page, language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)[1];

test('the client in docs/brokers.md identifies a person, and rejects what the profile says it must', async () => {
  const page = read('docs/brokers.md');
  const site = await startSite();
  try {
    const [, ...command] = block(page, 'sh')
      .match(/"[^"]*"|[^\s\\]+/g)
      .map((word) => word.replaceAll('"', ''));
    await site.cli(...command);
    symlinkSync(resolve('node_modules'), join(site.home, 'node_modules'));
    const { connect } = await import(site.file('client.mjs', block(page, 'js')));
    const client = await connect({
      issuer: site.issuer,
      clientId: 'my-broker',
      redirectUri: 'http://localhost:8080/callback',
      keyFile: join(site.home, 'my-broker.json'),
    });

    async function identify(scenario) {
      const { url, checks } = await client.begin('Kauppa');
      return client.finish((await new Person(site.issuer).identify(url, TERO, { scenario })).url, checks);
    }
    expect(await identify('')).toEqual({
      hetu: '010170-999R',
      familyName: 'Äyrämö',
      firstNames: 'Tero Testi',
      dateOfBirth: '1970-01-01',
    });
    const reasons = {
      'expired-token': /"exp"/,
      'wrong-nonce': /"nonce"/,
      'wrong-audience': /"aud"/,
      'wrong-issuer': /"iss"/,
      'wrong-state': /"state"/,
      'lower-level': /The level is not/,
      'missing-identity': /attribute is missing/,
      'bad-signature': /JWT signature verification failed/,
      'unknown-key': /no applicable keys/,
      'unencrypted-token': /not encrypted/,
      'token-error': /unexpected HTTP response status/,
      'slow-token': /timed out/,
    };
    expect(Object.keys(reasons)).toEqual(SCENARIOS);
    await expectRefusals(reasons, identify);
  } finally {
    await site.stop();
  }
});

test('every test that docs/profile.md names exists', () => {
  const sources = filesIn('test', '.test.js').map(read).join('\n');
  const named = [...read('docs/profile.md').matchAll(/^\| \d.*\| (.*) \|$/gm)].map(([, name]) => name);
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((name) => !sources.includes(name))).toEqual([]);
});

test('every link within the docs leads to a file and a heading', () => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...filesIn('docs', '.md')].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
