import { ATTRIBUTES } from '../../dist/server/ftn/attributes.js';
import { addBroker, HETU, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { startSite } from '../support/site.js';

const [FAMILY_NAME, FIRST_NAMES, BIRTH] = ['urn:oid:2.5.4.4', 'urn:oid:1.2.246.575.1.14', 'urn:oid:1.3.6.1.5.5.7.9.1'];
const [SATU, EIDAS] = ['urn:oid:1.2.246.22', 'http://eidas.europa.eu/attributes/naturalperson/PersonIdentifier'];
const [LEGAL_NAME, VAT, ADDRESS] = ['urn:oid:2.5.4.10', 'urn:oid:1.2.246.575.1.7', 'urn:oid:1.2.246.575.1.16'];

let site, broker, limited;
beforeAll(async () => {
  site = await startSite();
  [broker, limited] = await Promise.all([addBroker(site), addBroker(site, ['--allow-attribute', 'ftn_hetu'])]);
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
