import { createHmac } from 'node:crypto';
import { accountState } from '../../dist/server/admin/schemas.js';
import { checkNames } from '../../dist/server/cli/attributes/names.js';
import { addBroker, HETU, problemOf } from '../support/broker.js';
import { accessibilityFaults, describeInBrowser, launchBrowser } from '../support/browser.js';
import { Person } from '../support/person.js';
import { createPreparedSite, eventually } from '../support/site.js';
import { importUser, refusalOf, user } from './support.js';

const [IPN, SEGMENT, LATE] = ['https://example.org/claims/ipn', 'urn:oid:1.2.3.4', 'urn:example:late'];
const SECRET = 'a shared key that is long enough for the test';
const LONG_VALUE = `https://example.org/${'role'.repeat(30)}`;

let site, early, broker, limited;
beforeAll(async () => {
  site = await createPreparedSite();
  early = await addBroker(site);
  const person = { hetu: '070770-905D', familyName: 'Väinö', firstNames: 'Väärä' };
  const setup = {
    attributes: [{ name: 'ipn', uri: IPN, multiple: true, fi: 'Esittäjänumero <IPN>', en: 'Performer number' }],
    users: [{ username: 'several', ...person, ipn: ['0012', 34, '<b>&ä', LONG_VALUE] }],
  };
  await site.serve({}, ['--setup', site.file('setup.json', setup)]);
  await site.cli('attributes', 'add', 'segment', '--uri', SEGMENT);
  expect((await importUser(site, 'one', { IPN: ' 77 | 77 |', Segment: 'gold' })).stderr).toBe('');
  broker = await addBroker(site, ['--allow-attribute', 'all', '--default-scope', `ftn_hetu ${SEGMENT}`]);
  limited = await addBroker(site, ['--allow-attribute', 'ftn_hetu', '--allow-attribute', 'Segment']);
});
afterAll(() => site.stop());

async function released(sender, values, username = 'one') {
  const { claims } = await sender.identify(values, user(username));
  return Object.fromEntries(Object.entries(claims).filter(([name]) => name.includes(':')));
}

describe('a definition', () => {
  test('is listed, with the name for a label that was not given', async () => {
    expect(await site.cli('attributes', 'list')).toMatchObject([
      { name: 'ipn', uri: IPN, multiple: true, labels: { sv: 'ipn', en: 'Performer number' } },
      { name: 'segment', uri: SEGMENT, multiple: false },
    ]);
    expect(await refusalOf(site.run(['attributes', 'add', 'ipn', '--uri', LATE]))).toContain('is taken');
    expect(await refusalOf(site.run(['attributes', 'remove', 'HETU']))).toContain('No attribute "HETU"');
  });

  test.each([
    ['hetu', LATE, 'attribute of the profile'],
    ['sn', LATE, 'attribute of the profile'],
    ['Sukunimi', LATE, 'column family_name'],
    ['business_id_2', LATE, 'column business_id'],
    ['all', LATE, 'a scope'],
    ['sub', LATE, 'claim of the protocol'],
    ['companies', LATE, "user's JSON"],
    ['I-P-N', LATE, 'defined attribute ipn'],
    ['__proto__', LATE, 'cannot be a name'],
    ['other', HETU.toUpperCase(), 'already the attribute HETU'],
    ['other', 'urn:oid:1.2.246.575.1.17', 'FINChainLevel'],
    ['other', IPN, 'already the attribute ipn'],
    ['other', 'sub', 'must be a URI'],
    ['other', 'urn:a b', 'must be a URI'],
    ['other', 'urn:oid:1..2', 'must be a URI'],
  ])('cannot be %s at %s', (name, uri, cause) => {
    expect(() => checkNames({ name, uri }, [{ name: 'ipn', uri: IPN }])).toThrow(cause);
  });

  test('cannot be named as any member that the CLI or the admin API gives a user', async () => {
    const members = [...Object.keys(await site.cli('users', 'show', 'one')), ...Object.keys(accountState.shape)];
    const defined = await site.cli('attributes', 'list');
    for (const name of members) expect(() => checkNames({ name, uri: LATE }, defined)).toThrow('is taken');
  });
});

describe('values', () => {
  test('are shown as the import reads them back', async () => {
    const shown = await site.cli('users', 'show', 'one');
    expect(shown).toMatchObject({ ipn: ['77'], segment: 'gold' });
    const again = site.file('again.json', [{ ...shown, password: '123456' }]);
    expect(await site.cli('users', 'import', again)).toMatchObject({ unchanged: 1 });
  });

  test('are given to users add', async () => {
    const person = ['--hetu', '070770-905D', '--family-name', 'Väinö', '--first-names', 'Väärä', '--without-factors'];
    const values = ['--attribute', 'ipn=1', '--attribute', 'ipn=a=b'];
    expect(await site.cli('users', 'add', 'typed', ...person, ...values)).toMatchObject({ ipn: ['1', 'a=b'] });
  });

  test.each([
    [{ segment: 'a|b' }, 'has several values'],
    [{ ipn: '1|1.23457E+11' }, 'spreadsheet has rounded'],
    [{ ipn: '1,2', segment: '' }, 'cells where the header has'],
  ])('%j is refused', async (columns, cause) => {
    expect(await refusalOf(importUser(site, 'bad', columns))).toContain(cause);
  });
});

describe('over OpenID Connect', () => {
  test('a scope or a claim releases it after approval, in the ID token and userinfo', async () => {
    const claims = JSON.stringify({ id_token: { [SEGMENT]: null } });
    const person = broker.person();
    const { url } = await broker.request({ scope: `openid ${IPN}`, claims });
    const page = await person.authenticate(url, user('one'));
    expect(page.text).toContain('Esittäjänumero <IPN> 77 segment gold');
    const { body } = await broker.redeem((await person.submit(page)).answer.params.code);
    const userinfo = await fetch(`${site.issuer}/userinfo`, {
      headers: { authorization: `Bearer ${body.access_token}` },
    });
    for (const token of [body.id_token, await userinfo.text()]) {
      const { claims } = await broker.openToken(token);
      expect(claims).toMatchObject({ [IPN]: ['77'], [SEGMENT]: 'gold' });
      expect(claims[HETU]).toBeUndefined();
    }
    const { stdout } = await site.run(['audit', 'search', '--broker', broker.id, '--json']);
    expect(JSON.parse(stdout).find(({ type }) => type.endsWith('delivered')).attributes).toEqual(['ipn', 'segment']);
    expect(stdout).not.toContain('gold');
  });

  test('it needs to be both allowed and asked for', async () => {
    expect(await released(limited, { scope: `openid ${IPN} ${SEGMENT}` })).toEqual({ [SEGMENT]: 'gold' });
    expect(await released(broker, { scope: `openid ${HETU} ipn` })).toEqual({ [HETU]: '070770-905D' });
    expect(await released(broker, { scope: 'openid' })).toMatchObject({ [HETU]: '070770-905D', [SEGMENT]: 'gold' });
    const change = site.run(['brokers', 'update', limited.id, '--default-scope', 'ipn']);
    expect(await refusalOf(change)).toContain('asks for ipn, which the broker is not allowed');
  });

  test('values that a claim names narrow it', async () => {
    const claims = JSON.stringify({ userinfo: { [IPN]: { values: ['34', '9'] } } });
    expect(await released(broker, { scope: 'openid', claims }, 'several')).toEqual({ [IPN]: ['34'] });
  });

  test('a broker gains no attribute that is defined after it', async () => {
    await site.cli('brokers', 'update', early.id, '--name', 'Renamed');
    expect(await released(early, { scope: `openid ${IPN}` })).toEqual({});
    await site.cli('attributes', 'add', 'late', '--uri', LATE);
    expect((await site.cli('brokers', 'update', broker.id, '--name', 'Renamed')).allowedAttributes).not.toContain(
      'late',
    );
    expect((await site.cli('brokers', 'update', early.id, '--unset', 'allow-attribute')).allowedAttributes).toContain(
      'late',
    );
  });

  test('a new label reaches a running server, and discovery lists the claim', async () => {
    await site.cli('attributes', 'label', 'segment', '--fi', 'Ryhmä');
    await eventually(async () => {
      const page = await limited
        .person()
        .authenticate((await limited.request({ scope: `openid ${SEGMENT}` })).url, user('one'));
      expect(page.text).toContain('Ryhmä gold');
    });
    expect((await (await fetch(`${site.issuer}/.well-known/openid-configuration`)).json()).claims_supported).toContain(
      SEGMENT,
    );
  });

  test('nothing of a removed attribute comes back with its name', async () => {
    const person = limited.person();
    const asked = { scope: `openid ${SEGMENT}` };
    const underWay = await person.authenticate((await limited.request(asked)).url, user('one'));
    expect(await site.cli('attributes', 'remove', 'segment')).toMatchObject({ users: 1 });
    await site.cli('attributes', 'add', 'segment', '--uri', SEGMENT);
    expect(JSON.stringify(await site.sql('SELECT person FROM users'))).not.toContain('gold');
    const { allowedAttributes, defaultScope } = await site.cli('brokers', 'show', broker.id);
    expect([allowedAttributes.includes('segment'), defaultScope]).toEqual([false, 'ftn_hetu']);

    await site.cli('brokers', 'update', limited.id, '--allow-attribute', 'all', '--name', 'Allowed again');
    await eventually(async () => expect((await limited.open(asked)).text).toContain('Allowed again'));
    expect(problemOf(await person.submit(underWay))).toBe('broker-changed');
    expect(await released(limited, asked)).toEqual({});
  });
});

describeInBrowser('a person with several values, of which one is wanted', () => {
  test('chooses on a page that passes the accessibility checks', async () => {
    const ret = `${site.issuer}/demo/back`;
    const secret = ['--protocol', 'signed-link', '--secret-file', site.file('link.key', SECRET)];
    await site.cli(
      'brokers',
      'add',
      '--id',
      'link',
      '--name',
      'Music',
      ...secret,
      '--return-prefix',
      ret,
      '--link-attribute',
      'ipn',
    );
    const mac = createHmac('sha256', SECRET).update(ret).digest('hex');
    const person = new Person(site.issuer);
    const approval = await person.authenticate(
      `${site.issuer}/signed-link/link?${new URLSearchParams({ ret, mac })}`,
      user('several'),
    );
    expect((await person.submit(approval, { value: '4' })).text).toContain('Valitse yksi vaihtoehto');

    const browser = await launchBrowser();
    try {
      const page = await browser.newPage({ viewport: { width: 320, height: 700 } });
      const cookies = [...person.cookies.values()].map(({ pair }) => pair.split('='));
      await page.context().addCookies(cookies.map(([name, value]) => ({ name, value, url: site.issuer })));
      await page.goto(approval.url);
      expect(await accessibilityFaults(page)).toEqual([]);
      await page.getByRole('group', { name: 'Esittäjänumero <IPN>' }).getByLabel('<b>&ä').check();
      await page.click('[name=action][value=continue]');
      await page.waitForURL(`${ret}?*`);
      expect(new URL(page.url()).searchParams.getAll('ipn')).toEqual(['<b>&ä']);
    } finally {
      await browser.close();
    }
  });
});
