import { CAUGHT_BY, DemoUser, failedChecks } from '../../sandbox/support.js';
import { problemOf } from '../../support/broker.js';
import { Person, TERO } from '../../support/person.js';
import { eventually, startSite } from '../../support/site.js';
import { addService, PREFIX } from './service.js';

const RETURN_URL = 'https://app.auddly.com/1o4or8xn8h14ve85kob12i745mpklfoy';
const AWKWARD = "987 & O'Ää+1";

let site, service;
beforeAll(async () => {
  site = await startSite();
  await site.cli('attributes', 'add', 'ipn', '--uri', 'urn:example:ipn', '--multiple');
  const rows = [
    'username,password,code,hetu,family_name,first_names,ipn',
    'solo,123456,1234,010101-900R,Soolo,Saara,123456789',
    `duo,123456,1234,010101-901S,Duetto,Daniel,111|${AWKWARD}`,
  ];
  await site.cli('users', 'import', site.file('performers.csv', rows.join('\n')));
  const flags = ['--link-attribute', 'ipn', '--return-prefix', 'https://app.auddly.com'];
  service = await addService(site, flags, { id: 'auddly', key: 'shared_key' });
});
afterAll(() => site.stop());

const user = (username) => ({ ...TERO, username });
const identify = (link, username, form) => new Person(site.issuer).identify(link, user(username), form);

test("the document's two results: the request's MAC and the answer's", async () => {
  const link = `${service.endpoint}?ret=${RETURN_URL}&mac=add170c420868151405aa9381c28236daa6681eb1fc026e4f9371a37919da671`;
  expect((await identify(link, 'solo')).url).toBe(
    `${RETURN_URL}?ipn=123456789&mac=9cac5709f0227acd1919b785c54e441e3ca25b28dc6717efb4d60b2759de2b42`,
  );
});

test('a person with several values must choose, and the URL keeps its own query', async () => {
  const person = new Person(site.issuer);
  const page = await person.authenticate(service.link(`${PREFIX}ä?a=1&b=%26'`, { lang: 'sv' }), user('duo'));
  expect(page.html).toContain('<html lang="sv"');
  expect(page.text).not.toMatch(/Duetto|010101-901S/);
  expect(await person.submit(page)).toMatchObject({ step: 'approval' });
  const { answer } = await person.submit(page, { value: '1' });
  expect(service.read(answer)).toEqual({ a: '1', b: "&'", ipn: AWKWARD });
});

describe('the error', () => {
  test('110 follows a wrong password or code, and 100 a cancel once both were right', async () => {
    for (const [forms, err] of [
      [[{ ...user('solo'), password: 'wrong' }], '110'],
      [[user('solo'), { code: '0000' }], '110'],
      [[user('solo'), { code: '0000' }, TERO], '100'],
    ]) {
      const person = new Person(site.issuer);
      let page = await person.open(service.link());
      for (const form of forms) page = await person.submit(page, form);
      for (const action of ['cancel', 'return'])
        expect(service.read((await person.submit(page, { action })).answer)).toEqual({ err });
    }
  });

  test("120 is for a person below the broker's level", async () => {
    const strict = await addService(site, ['--link-attribute', 'HETU', '--default-acr', 'loatest3']);
    expect(strict.read(await identify(strict.link(), 'substantial'))).toEqual({ err: '120' });
  });

  test('130 is for a person who lacks the attribute', async () => {
    expect(service.read(await identify(service.link(), TERO.username))).toEqual({ err: '130' });
  });
});

test.each([
  ['', {}, 'link-parameter-missing'],
  [`${PREFIX}a`, { mac: 'z'.repeat(64) }, 'link-mac-invalid'],
  [`${PREFIX}a?err=100`, {}, 'link-return-unusable'],
  [`${PREFIX}a?x=1&ipn=1`, {}, 'link-return-unusable'],
  [`${PREFIX}a#b`, {}, 'link-return-unusable'],
  [`${PREFIX}a\r\nX: y`, {}, 'return-address-unregistered'],
])('the return URL %j with %j gets a page and no redirect', async (ret, more, problem) => {
  const page = await service.open(ret, more);
  expect([page.status, problemOf(page), page.answer]).toEqual([400, problem, undefined]);
});

test('during a change of key, each link is answered with the secret that signed it', async () => {
  const key = 'a new secret, å included';
  await site.cli('brokers', 'update', service.id, '--secret-file', site.file('next', key), '--secret-version', '0002');
  const open = async (signer) => (await service.open(undefined, { with: signer, login_hint: 'auto:duo::2' })).answer;
  expect(await eventually(async () => service.read(await open(key), key))).toEqual({ ipn: AWKWARD });
  expect(service.read(await open(service.key))).toEqual({ ipn: AWKWARD });
});

test('the demo identifies a person, and catches each fault with one check', async () => {
  const run = (approval) => new DemoUser(site.issuer).run({ protocol: 'signed-link' }, approval);
  expect((await run({})).text).toMatch(/Identified.*HETU 010170-999R/);
  expect(failedChecks(await run({ action: 'cancel' }))).toEqual(['error']);
  for (const scenario of ['missing-identity', 'bad-signature'])
    expect(failedChecks(await run({ scenario }))).toEqual([CAUGHT_BY[scenario]]);
});

test('a broker whose attribute is removed gets an error, and doctor says why', async () => {
  await site.cli('attributes', 'remove', 'ipn', '--yes');
  await eventually(async () => expect(service.read((await service.open()).answer)).toEqual({ err: '110' }));
  expect((await site.run(['doctor'])).stdout).toContain('auddly: --link-attribute ipn is not an attribute');
});
