import { customerName } from '../../../dist/server/doors/tupas/customer-name.js';
import { CAUGHT_BY, DemoUser, failedChecks } from '../../sandbox/support.js';
import { problemOf } from '../../support/broker.js';
import { Person, TERO } from '../../support/person.js';
import { eventually, startSite } from '../../support/site.js';
import { macOf, PREFIX, Service } from './service.js';

let site, service;
beforeAll(async () => {
  site = await startSite();
  service = await Service.add(site);
});
afterAll(() => site.stop());

const user = (username) => ({ ...TERO, username });

/** Goes to the approval page, and gives it with the step that answers it. */
async function reachApproval(party, fields, username = TERO.username) {
  const person = new Person(site.issuer);
  const page = await person.authenticate(await party.send(fields, person), user(username));
  return { page, approve: (form) => person.submit(page, form) };
}

async function identify(party, fields, username, form) {
  const { page, approve } = await reachApproval(party, fields, username);
  return page.answer ?? (await approve(form)).answer;
}

test("Aktia's worked example is accepted, once", async () => {
  const key = '1234567890'.repeat(7).slice(0, 64);
  const aktia = await Service.add(site, ['--return-prefix', 'https://www.esimerkki.fi'], { id: '2222222222222', key });
  const fields = {
    ...{ ACTION_ID: '701', VERS: '0003', RCVID: '2222222222222', LANGCODE: 'fi', STAMP: '2342392232323', IDTYPE: '01' },
    RETLINK: 'https://www.esimerkki.fi/tupasreturn',
    CANLINK: 'https://www.esimerkki.fi/tupascancel',
    REJLINK: 'https://www.esimerkki.fi/tupasreject',
    ...{ KEYVERS: '0001', ALG: '03', MAC: '53818C40A8637B4D744DC3E7A7C23FCD0C6F3E6F2F672EB403B3A04284A7E1B8' },
  };
  const answer = await identify(aktia, fields);
  expect(answer.url).toMatch(
    /^https:\/\/www\.esimerkki\.fi\/tupasreturn\?B02K_VERS=0003&.*=%C4yr%E4m%F6%20Tero%20Testi&/,
  );
  const read = aktia.read(answer);
  expect(read).toEqual({
    ...{ VERS: '0003', STAMP: '2342392232323', CUSTNAME: 'Äyrämö Tero Testi', KEYVERS: '0001', ALG: '03' },
    TIMESTMP: expect.stringMatching(/^41020\d{18}$/),
    IDNBR: expect.stringMatching(/^\d{10}$/),
    CUSTID: macOf([read.TIMESTMP, read.IDNBR, read.STAMP, '010170-999R'], key),
    CUSTTYPE: '05',
    isAuthentic: true,
  });
  expect((await aktia.send(aktia.request({ STAMP: fields.STAMP }))).answer.url).toBe(`${PREFIX}reject`);
  expect((await service.send(service.request({ STAMP: fields.STAMP }))).step).toBe('credentials');
});

test("S-Pankki's version, key in two hexadecimal parts, number and contract", async () => {
  const [part1, part2] = ['00FF80C3A40A0D2026E4'.padEnd(32, '9'), 'ab'.repeat(16)];
  const flags = ['--secret-format', 'hex', '--tupas-bank-number', '390', '--tupas-id-type', '03'];
  const key = Buffer.from(part1 + part2, 'hex');
  const party = await Service.add(site, flags, { key, file: `\ufeff${part1}\r\n${part2}\r\n` });
  expect(party.read(await identify(party, party.request({ VERS: '0002', IDTYPE: '03' }), '33333333'))).toMatchObject({
    ...{ VERS: '0002', CUSTNAME: 'Meikäläinen Maija', CUSTID: '960F', CUSTTYPE: '02', isAuthentic: true },
    TIMESTMP: expect.stringMatching(/^390/),
  });
  expect((await party.send(party.request({ IDTYPE: '02' }))).answer.url).toBe(`${PREFIX}reject`);
});

describe('a company', () => {
  test.each([
    ['01', '06', (read) => macOf([read.TIMESTMP, read.IDNBR, read.STAMP, '9999920-4'], service.key)],
    ['02', '03', () => '9999920-4'],
    ['03', '03', () => '9999920-4'],
  ])("stands in the person's place with type %s", async (IDTYPE, CUSTTYPE, idOf) => {
    const { page, approve } = await reachApproval(service, service.request({ IDTYPE }), 'companies');
    expect(page.text.split('Omasta puolestani')[0]).not.toMatch(/030968-962S|Testijohtaja/);
    expect(page.text).toMatch(/Testipalvelu Oy.*Testipalvelu Oy.*Esimerkki & Kumppanit Ky/);
    const read = service.read((await approve({ company: '0' })).answer);
    expect(read).toMatchObject({
      CUSTNAME: 'Esimerkki & Kumppanit Ky',
      CUSTID: idOf(read),
      CUSTTYPE,
      isAuthentic: true,
    });
  });

  test('is chosen in advance if it is the only one, and its person can act for themselves instead', async () => {
    const { page, approve } = await reachApproval(service, undefined, 'company');
    expect(page.html.match(/<input[^>]* checked>/g)).toEqual([expect.stringContaining('value="0"')]);
    expect(page.text).toMatch(/Testipaja Oy.*Omasta puolestani.*120575-951T/);
    expect(await approve({ company: '2' })).toMatchObject({ step: 'approval' });
    const own = service.read((await approve({ company: '1' })).answer);
    expect(own).toMatchObject({ CUSTNAME: 'Testiyrittäjä Yrjö', CUSTID: '120575-951T', CUSTTYPE: '01' });
    expect(service.read(await identify(service, undefined, 'company'))).toMatchObject({ CUSTID: '9999902-8' });
  });

  test('is not sent to a broker that is allowed persons only', async () => {
    const party = await Service.add(site, ['--allow-attribute', 'ftn_hetu']);
    expect(party.read(await identify(party, undefined, 'company'))).toMatchObject({
      CUSTID: '120575-951T',
      CUSTTYPE: '01',
    });
  });
});

test('a person without a HETU goes to the reject link', async () => {
  expect((await identify(service, undefined, 'satu')).url).toBe(`${PREFIX}reject`);
});

test.each([
  ["O'Testi-Geahččaleaddji Áŋŧe Đuoššá Ǯiǧǩâž", "O'Testi-Geahccaleaddji Ánte Duossá Zigkâ"],
  ['A\u0308yrämö O’Œuf Łukasz', "Äyrämö O'OEuf Lukasz"],
  ['X&0001&03＆010170-999R&01', 'X&0001&03+010170-999R+01'],
  ['Пётр 😀', '???? ?'],
  [`${'a'.repeat(39)} b`, 'a'.repeat(39)],
])('the name %s is sent as %s', (name, sent) => expect(customerName(name)).toBe(sent));

test('the MAC covers the bytes of ISO-8859-1, without the padding, and a link keeps its query', async () => {
  const fields = service.request({ STAMP: 'Åä 1+%', RETLINK: `${PREFIX}ä?a=1&b=%C3%A4#end`, LANGCODE: 'SV' });
  const padded = { ...fields, STAMP: fields.STAMP.padEnd(20), MAC: fields.MAC.toLowerCase() };
  const { page, approve } = await reachApproval(service, padded, 'sami');
  expect(page.html).toContain('<html lang="sv"');
  const { answer } = await approve();
  expect(answer.url).toMatch(/\/tupas\/%E4\?a=1&b=%C3%A4&B02K_VERS=.*B02K_MAC=[0-9A-F]{64}#end$/);
  expect(service.read(answer)).toMatchObject({ STAMP: 'Åä 1+%', isAuthentic: true });
});

test.each([
  [{ ALG: '01' }, 'tupas-algorithm-unsupported'],
  [{ KEYVERS: '0002' }, 'tupas-key-version-unknown'],
  [{ STAMP: '' }, 'tupas-field-missing'],
  [{ RCVID: '0000000000' }, 'broker-unknown'],
  [{ CANLINK: `${PREFIX}../other` }, 'return-address-unregistered'],
  [{ REJLINK: 'https://broker.example.other.example/tupas/' }, 'return-address-unregistered'],
])('%j gets a page and no redirect', async (changes, problem) => {
  const page = await service.send(service.request(changes));
  expect([page.status, problemOf(page), page.answer]).toEqual([400, problem, undefined]);
});

test.each([
  [{ ACTION_ID: '702' }, 'tupas-action-unknown'],
  [{ VERS: '0001' }, 'tupas-version-unsupported'],
  [{ IDTYPE: '12' }, 'tupas-id-type-not-agreed'],
  [{ STAMP: '1'.repeat(21) }, 'tupas-stamp-invalid'],
  [{ STAMP: '1&2' }, 'tupas-stamp-invalid'],
  [{ STAMP: '1\0' }, 'tupas-stamp-invalid'],
  [{ RETLINK: PREFIX.padEnd(200, 'a') }, 'tupas-link-too-long'],
])('%j goes to the reject link, and its trace has no MAC', async (changes, problem) => {
  const fields = service.request(changes);
  const { answer, headers } = await service.send(fields);
  expect(answer.url).toBe(`${PREFIX}reject`);
  const [{ content }] = await site.sql('SELECT content FROM sandbox_traces WHERE trace_id = $1', [
    headers.get('x-trace-id'),
  ]);
  expect(JSON.parse(content).problemId).toBe(problem);
  expect(content).not.toContain(fields.MAC);
});

test('two key versions serve at once, and a retired one ends its logins', async () => {
  const party = await Service.add(site, ['--auto-login', '11111111']);
  const next = 'the second key, ä included';
  await site.cli('brokers', 'update', party.id, '--secret-file', site.file('next', next), '--secret-version', '0002');
  const second = await eventually(async () =>
    party.read((await party.send(party.request({ KEYVERS: '0002' }, next))).answer, next),
  );
  expect(second).toMatchObject({ KEYVERS: '0002', CUSTID: '070770-905D', isAuthentic: true });
  expect(party.read((await party.send()).answer)).toMatchObject({ KEYVERS: '0001', isAuthentic: true });
  expect(problemOf(await party.send(party.request({}, next)))).toBe('tupas-mac-invalid');

  await site.cli('brokers', 'update', party.id, '--unset', 'auto-login');
  const { approve } = await eventually(() => reachApproval(party));
  await site.cli('brokers', 'update', party.id, '--retire-secret-version', '0001');
  await eventually(async () => expect(problemOf(await party.send())).toBe('tupas-key-version-unknown'));
  expect(problemOf(await approve())).toBe('broker-changed');
});

describe('the demo', () => {
  async function run(approval) {
    const person = new DemoUser(site.issuer);
    const { form } = await person.post(`${site.issuer}/demo`, { protocol: 'tupas' });
    const url = approval.scenario ? `${form.action}?login_hint=auto:12345678:${approval.scenario}` : form.action;
    const page = await person.post(url, form.hidden);
    return person.deliver(page.answer ?? (await person.identify(page, TERO, approval)));
  }

  test('identifies a person, and tells a cancel', async () => {
    expect((await run({})).text).toMatch(/Identified The answer is verified.*Äyrämö Tero Testi.*010170-999R/);
    expect(failedChecks(await run({ action: 'cancel' }))).toEqual(['error']);
  });

  test.each(['expired-token', 'wrong-nonce', 'wrong-issuer', 'missing-identity', 'bad-signature', 'unknown-key'])(
    'catches %s with one check',
    async (scenario) => expect(failedChecks(await run({ scenario }))).toEqual([CAUGHT_BY[scenario]]),
  );
});
