import { addBroker, HETU } from '../support/broker.js';
import { startSite } from '../support/site.js';
import { PASSWORD, times, totpCode } from './support.js';

const SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';

let site, broker;

beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site);
  const rows = [
    'Käyttäjätunnus;Salasana;Koodi;Henkilötunnus;Sukunimi;Etunimet',
    `007;${PASSWORD};${SECRET};010594y9032;${'Äyrämö'.normalize('NFD')};Åsa`,
    `shared;${PASSWORD};0042;070770-905D;Tunnistus;Väinö`,
  ];
  await site.cli('users', 'import', site.file('users.csv', rows.join('\r\n')));
});

afterAll(() => site.stop());

test('a user imported beside a running server is identified with TOTP, and the code works once', async () => {
  const user = { username: '007', password: PASSWORD, code: totpCode(SECRET) };
  expect((await broker.identify({}, user)).claims).toMatchObject({
    [HETU]: '010594Y9032',
    'urn:oid:2.5.4.4': 'Äyrämö',
    'urn:oid:1.3.6.1.5.5.7.9.1': '1994-05-01',
  });
  expect((await broker.person().authenticate((await broker.request()).url, user)).step).toBe('code');
});

test('an unknown user, a wrong password and a locked account get the same page, until the unlock', async () => {
  const person = broker.person();
  const first = await person.open((await broker.request()).url);
  async function answerTo(username, password) {
    const { status, step, text } = await person.submit(first, { username, password });
    return { status, step, text };
  }
  const unknown = await answerTo('nobody', PASSWORD);
  expect(unknown.step).toBe('credentials');
  for (let failures = 0; failures < 5; failures++) expect(await answerTo('shared', 'wrong')).toEqual(unknown);
  expect(await answerTo('shared', PASSWORD)).toEqual(unknown);

  await site.cli('users', 'unlock', 'shared');
  const user = { username: 'shared', password: PASSWORD, code: '0042' };
  const results = await times(8, () => broker.identify({}, user));
  expect(results.map(({ claims }) => claims[HETU])).toEqual(Array(8).fill('070770-905D'));
});
