import * as jose from 'jose';
import { ATTRIBUTES } from '../../../dist/server/ftn/attributes.js';
import { addBroker, HETU, problemOf } from '../../support/broker.js';
import { TERO } from '../../support/person.js';
import { startSite } from '../../support/site.js';

const [FAMILY_NAME, FIRST_NAMES, BIRTH] = ['urn:oid:2.5.4.4', 'urn:oid:1.2.246.575.1.14', 'urn:oid:1.3.6.1.5.5.7.9.1'];
const [SATU, EIDAS] = ['urn:oid:1.2.246.22', 'http://eidas.europa.eu/attributes/naturalperson/PersonIdentifier'];
const [LEGAL_NAME, VAT, ADDRESS] = ['urn:oid:2.5.4.10', 'urn:oid:1.2.246.575.1.7', 'urn:oid:1.2.246.575.1.16'];

let site, broker, limited;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site);
  limited = await addBroker(site, ['--allow-attribute', 'ftn_hetu']);
});
afterAll(() => site.stop());

const user = (username) => ({ ...TERO, username });

async function released(values, username = TERO.username, { sender = broker, approval } = {}) {
  const { claims } = await sender.identify(values, user(username), approval);
  return Object.fromEntries(Object.entries(claims).filter(([name]) => name.includes(':')));
}

test('openid alone releases no personal data', async () => {
  expect(await released({ scope: 'openid profile email' })).toEqual({});
});

test.each([
  ['ftn_hetu', '11111111', HETU, '070770-905D'],
  ['ftn_satu', 'satu', SATU, '99999999D'],
  ['ftn_personidentifier', 'eidas', EIDAS, 'SE/FI/TEST0000001'],
])('%s releases the names, the birth date and its identifier', async (scope, username, claim, value) => {
  const claims = await released({ scope: `openid ${scope}` }, username);
  expect(Object.keys(claims).sort()).toEqual([FAMILY_NAME, FIRST_NAMES, BIRTH, claim].sort());
  expect(claims[claim]).toBe(value);
});

test('a single claim can be asked for in scope or in the claims parameter', async () => {
  expect(await released({ scope: `openid ${BIRTH}` })).toEqual({ [BIRTH]: '1970-01-01' });
  expect(
    await released({
      scope: 'openid',
      claims: JSON.stringify({ id_token: { [HETU]: { essential: true }, email: null } }),
    }),
  ).toEqual({ [HETU]: '010170-999R' });
});

test('claims are UTF-8 in precomposed Unicode', async () => {
  const file = site.file(
    'users.csv',
    'username,password,code,hetu,family_name,first_names\nnfd,123456,1234,010101A901S,Äijälä,Åsa\n'.normalize('NFD'),
  );
  await site.cli('users', 'import', file);
  expect(await released({}, 'nfd')).toMatchObject({
    [FAMILY_NAME]: '\u00c4ij\u00e4l\u00e4',
    [FIRST_NAMES]: '\u00c5sa',
  });
});

test('optional attributes have the forms that the profile gives', async () => {
  const claims = await released({ scope: `openid ${Object.values(ATTRIBUTES).join(' ')}` });
  expect(Object.keys(claims[ADDRESS]).sort()).toEqual(['country', 'locality', 'postal_code', 'street_address']);
  expect(claims).toMatchObject({
    'urn:oid:1.2.246.575.1.15': 'Male',
    'urn:oid:2.5.4.42': 'Tero',
    'urn:oid:1.2.246.575.1.18': true,
  });
});

test('a broker gets only what it is allowed', async () => {
  expect(
    Object.keys(await released({ scope: `openid ftn_hetu ${ADDRESS}` }, TERO.username, { sender: limited })),
  ).toHaveLength(4);
  expect(problemOf((await limited.open({ scope: 'openid ftn_satu' })).answer.params)).toBe('identifier-not-allowed');
});

test('no token is issued without a requested identifier', async () => {
  expect(problemOf(await broker.authorize({}, user('satu')))).toBe('identifier-unavailable');
  expect((await released({ scope: 'openid ftn_hetu ftn_satu' }, 'satu'))[SATU]).toBe('99999999D');
});

test("the token response's scope is what was released", async () => {
  const { tokens } = await broker.identify({ scope: 'openid ftn_hetu ftn_satu' }, user('satu'));
  expect(tokens.scope).toBe('openid ftn_satu');
});

describe('a company', () => {
  const scope = `openid ftn_hetu ${LEGAL_NAME} ${VAT}`;

  test('comes with its representative, and only when asked for', async () => {
    expect(await released({ scope }, 'company')).toMatchObject({
      [LEGAL_NAME]: 'Testipaja Oy',
      [VAT]: 'FI99999028',
      [HETU]: '120575-951T',
    });
    expect((await released({}, 'companies'))[LEGAL_NAME]).toBeUndefined();
  });

  test('is left out when it lacks the identifier that was asked for', async () => {
    const byEidas = `openid ftn_hetu ${LEGAL_NAME} ${ATTRIBUTES.LegalPersonIdentifier}`;
    expect(Object.keys(await released({ scope: byEidas }, 'companies'))).toHaveLength(4);
  });

  test('with another value than the requested one is not offered', async () => {
    const claims = JSON.stringify({ id_token: { [VAT]: { value: 'FI99999407' } } });
    expect((await released({ scope, claims }, 'companies'))[LEGAL_NAME]).toBe('Ab Testbolaget Öst Oy');
    expect(Object.keys(await released({ scope, claims }, 'company'))).toHaveLength(4);
  });

  test('is chosen by a person who represents several', async () => {
    const person = broker.person();
    const approval = await person.authenticate(
      (await broker.request({ scope, ui_locales: 'en' })).url,
      user('companies'),
    );
    for (const fields of [{}, { company: '2' }, { company: '' }]) {
      expect(await person.submit(approval, fields)).toMatchObject({
        step: 'approval',
        text: expect.stringContaining('Choose a company to continue'),
      });
    }
    expect(await released({ scope }, 'companies', { approval: { company: '1' } })).toMatchObject({
      [LEGAL_NAME]: 'Ab Testbolaget Öst Oy',
      [VAT]: 'FI99999407',
    });
  });
});

describe('a request about a known person', () => {
  const [TEROS, ANOTHERS] = ['010170-999R', '070770-905D'];
  const about = (claim, request, member = 'id_token') => ({ claims: { [member]: { [claim]: request } } });
  const refusalOf = async (values, sender = broker) => problemOf((await sender.open(values)).answer.params);

  async function expectOnly(username, values) {
    expect((await broker.authorize(values, user(username))).code).toBeDefined();
    const answer = await broker.authorize(values, user('11111111'));
    expect([answer.error, problemOf(answer), answer.code]).toEqual(['access_denied', 'person-other', undefined]);
  }

  async function signedIdToken(sender, values) {
    const { id_token } = (await sender.identify(values)).tokens;
    return Buffer.from((await jose.compactDecrypt(id_token, sender.encryptionKey.privateKey)).plaintext).toString();
  }

  test.each([
    [TERO.username, about(HETU, { value: TEROS })],
    [TERO.username, about(HETU, { values: ['120575-951T', TEROS.toLowerCase()] }, 'userinfo')],
    ['satu', about(SATU, { value: '99999999D', essential: false })],
    ['eidas', { claims: JSON.stringify(about(EIDAS, { value: 'SE/FI/TEST0000001' }).claims) }],
  ])('identifies %s and nobody else: %j', expectOnly);

  test('by id_token_hint identifies nobody else, whatever it asks for', async () => {
    const id_token_hint = await signedIdToken(broker);
    await expectOnly(TERO.username, { id_token_hint, scope: 'openid' });
    expect(problemOf(await broker.authorize({ id_token_hint, ...about(HETU, { value: ANOTHERS }) }))).toBe(
      'person-other',
    );

    const { keys } = await (await fetch(`${site.issuer}/jwks`)).json();
    const encrypted = await new jose.CompactEncrypt(Buffer.from(id_token_hint))
      .setProtectedHeader({ alg: 'RSA-OAEP', enc: 'A128GCM' })
      .encrypt(keys.find(({ use, kty }) => use === 'enc' && kty === 'RSA'));
    await expectOnly(TERO.username, { id_token_hint: encrypted });
  });

  test('is refused when its hint is not ours, not for this broker, or about nobody', async () => {
    const anothers = await signedIdToken(limited);
    const forged = await broker.sign(
      { ...jose.decodeJwt(anothers), aud: broker.id },
      { header: jose.decodeProtectedHeader(anothers) },
    );
    for (const id_token_hint of [anothers, forged, 'text', 'a.b.c.d.e', 7])
      expect(await refusalOf({ id_token_hint })).toBe('hint-invalid');
    expect(await refusalOf({ id_token_hint: await signedIdToken(broker, { scope: 'openid' }) })).toBe('hint-anonymous');
  });

  test('is refused when it names a sub, an identifier that the broker may not have, or nobody', async () => {
    expect(await refusalOf(about('sub', { value: (await broker.identify()).claims.sub }))).toBe('sub-transient');
    expect(await refusalOf(about(SATU, { value: '99999999D' }), limited)).toBe('identifier-not-allowed');
    for (const request of [
      TEROS,
      [TEROS],
      { value: '' },
      { value: 7 },
      { values: [] },
      { values: TEROS },
      { value: TEROS, values: [TEROS] },
    ])
      expect(await refusalOf(about(HETU, request))).toBe('claim-value-malformed');
    expect((await broker.open(about(HETU, { value: null, values: null }))).step).toBe('credentials');
  });

  test('leaves out any other claim whose value is not the requested one', async () => {
    const id_token = {
      [FAMILY_NAME]: { value: 'Äyrämö'.normalize('NFD') },
      [FIRST_NAMES]: { values: ['Other', '\0'] },
    };
    expect(Object.keys(await released({ claims: JSON.stringify({ id_token }) })).sort()).toEqual(
      [FAMILY_NAME, BIRTH, HETU].sort(),
    );
  });

  test('leaves the expected identifier out of the answer, the log, the audit trail and the traces', async () => {
    const value = '150385-9871';
    const { claims } = about(HETU, { value });
    const answers = [await broker.authorize({ claims })];
    for (const values of [{ claims }, { claims: JSON.stringify(claims) }])
      answers.push((await broker.open({ ...values, prompt: 'none' })).answer.params);
    const repeated = `&${new URLSearchParams({ claims: JSON.stringify(claims) })}`.repeat(2);
    answers.push((await broker.person().open((await broker.request()).url + repeated)).answer.params);
    expect(problemOf(answers.at(-1))).toBe('parameter-repeated');
    const rows = await site.sql('SELECT t::text FROM audit_events t UNION ALL SELECT t::text FROM sandbox_traces t');
    expect(JSON.stringify(rows)).toContain('person-other');
    expect(JSON.stringify([answers, rows, site.server.output])).not.toContain(value);
  });
});
