import { randomBytes } from 'node:crypto';
import { liesUnder } from '../../dist/server/brokers/shared-secret/return-prefixes.js';
import { createSecretCache } from '../../dist/server/brokers/shared-secret/secrets.js';
import { SEALED_COLUMNS } from '../../dist/server/cli/keys/master.js';
import { applySetup } from '../../dist/server/cli/serve/setup.js';
import { changeMasterKey } from '../../dist/server/keys/master-key-change.js';
import { createUsers } from '../../dist/server/users/users.js';
import { addService } from '../doors/signed-link/service.js';
import { Service } from '../doors/tupas/service.js';
import { addCustomers, createProductionSite } from '../operations/support/production.js';
import { Person } from '../support/person.js';
import { ACTOR, auditOf, newId, openInstance } from './support.js';

const SECRET = 'a secret that is long enough';
const PREFIX = 'https://shop.example/login';

let site, instance;
beforeAll(async () => {
  site = await createProductionSite();
  instance = await openInstance(site);
});
afterAll(() => Promise.all([site.stop(), instance.close()]));

const shop = { name: 'Shop', protocol: 'tupas', returnPrefixes: [PREFIX], allowLegacyProtocol: true };
const add = async (more) =>
  (await instance.brokers.add({ id: newId(), ...shop, secretFile: SECRET, ...more }, ACTOR)).broker;

async function secretsOf(id) {
  const secrets = await createSecretCache(instance.sealer)((await instance.brokers.get(id)).broker);
  return secrets.map(({ version, key }) => `${version} ${key}`);
}

test.each([
  ['https://shop.example/login', true],
  ['HTTPS://SHOP.example:443/login/a/../b?c=/../#d', true],
  ['https://shop.example/login-other', false],
  ['https://shop.example/login/../other', false],
  ['https://shop.example/login/%2E%2e/other', false],
  ['https://shop.example/login/..%2Fother', false],
  ['https://shop.example/login/..;/other', false],
  ['https://shop.example/login/..\\other', false],
  ['https://shop.example/log\tin', false],
  ['https://shop.example:8443/login', false],
  ['https://shop.example.other.example/login', false],
  ['https://shop.example@other.example/login', false],
  ['https://user@shop.example/login', false],
  ['https:shop.example/login', false],
  ['http://shop.example/login', false],
  ['/login', false],
])('%j lies under the prefix: %s', (link, holds) => expect(liesUnder(PREFIX, link)).toBe(holds));

test.each([
  [{ allowLegacyProtocol: false }, /does not count as strong identification.*give --allow-legacy-protocol/],
  [{ protocol: 'signed-link', linkAttribute: 'HETU', allowLegacyProtocol: false }, /give --allow-legacy-protocol/],
  [{ protocol: 'signed-link' }, /Name it with --link-attribute/],
  [{ protocol: 'signed-link', linkAttribute: 'Gender', allowedAttributes: ['HETU'] }, /Give --allow-attribute Gender/],
  [{ protocol: 'signed-link', linkAttribute: 'undefinedOne' }, /after "attributes add" if it is not defined/],
  [{ protocol: 'signed-link', linkAttribute: 'all' }, /--link-attribute all is not an attribute/],
  [{ secretFile: undefined }, /Give --secret-file/],
  [{ secretFile: '' }, /is empty/],
  [
    { secretFile: 'hush\nhush' },
    /^--secret-file has several lines or an invisible character\. Leave only the secret in it\.$/,
  ],
  [{ secretFile: 'hush€' }, /outside ISO-8859-1/],
  [{ secretFile: 'abc', secretFormat: 'hex' }, /pairs of hexadecimal digits/],
  [{ secretVersion: '1' }, /--secret-version must be four digits/],
  [{ returnPrefixes: [] }, /has no return prefix\. Give --return-prefix/],
  [{ returnPrefixes: ['http://shop.example/'] }, /is not https/],
  [{ returnPrefixes: [`${PREFIX}?a=1`] }, /has a query/],
  [{ redirectUris: [PREFIX] }, /--return-prefix in place of --redirect-uri/],
  [{ requireSpname: true }, /Leave out --require-spname/],
  [{ allowedAttributes: ['ftn_satu'] }, /Add HETU to --allow-attribute/],
  [{ tupasIdTypes: ['04'] }, /--tupas-id-type must be one of 01, 02, 03/],
])('a registration with %j is refused', (more, message) => expect(add(more)).rejects.toThrow(message));

test.each([
  ['gender', 'Gender'],
  ['sn', 'FamilyName'],
  ['ipn', 'ipn'],
])('a signed link for %s is allowed just that, and an update allows no more', async (linkAttribute, name) => {
  if (name === 'ipn') await site.cli('attributes', 'add', 'ipn', '--uri', 'urn:example:ipn');
  const { id, allowedAttributes } = await add({ protocol: 'signed-link', linkAttribute });
  expect(allowedAttributes).toEqual([name]);
  await expect(instance.brokers.update(id, { linkAttribute: 'HETU' }, ACTOR)).rejects.toThrow('--allow-attribute HETU');
});

test('a secret is replaced under its version, and two versions are kept at most', async () => {
  const { id } = await add();
  const update = (changes) => instance.brokers.update(id, changes, ACTOR);
  await update({ secretFile: 'one' });
  await update({ secretFile: 'two', secretVersion: '0002' });
  expect(await secretsOf(id)).toEqual(['0001 one', '0002 two']);
  await update({ secretFile: 'three', secretVersion: '0003' });
  expect(await secretsOf(id)).toEqual(['0002 two', '0003 three']);

  await expect(update({ secretFile: 'four' })).rejects.toThrow('Say with --secret-version');
  await expect(update({ retireSecretVersion: '0001' })).rejects.toThrow('It has 0002 and 0003');
  await update({ retireSecretVersion: '0002' });
  await expect(update({ retireSecretVersion: '0003' })).rejects.toThrow('only secret');
  expect(await secretsOf(id)).toEqual(['0003 three']);
  expect((await auditOf(site, id)).map(({ detail }) => detail.secretIds.length)).toEqual([1, 1, 2, 2, 1]);
});

test('a setup file declares such a broker, and changes nothing the second time', async () => {
  site.file('shop.key', Buffer.from(`\ufeff ${SECRET}\r\n`, 'utf16le'));
  const broker = { ...shop, id: newId(), secretFile: 'shop.key', secretVersion: '0007', tupasIdTypes: ['01'] };
  const path = site.file('setup.json', { brokers: [broker] });
  for (let starts = 0; starts < 2; starts++) await applySetup({ ...instance, users: createUsers(instance) }, path);
  expect(await secretsOf(broker.id)).toEqual([`0007 ${SECRET}`]);
  expect(await auditOf(site, broker.id)).toMatchObject([{ detail: { tupasIdTypes: ['01'] } }]);
});

test('in production a secret is never printed or stored bare, and serves after a change of the master key', async () => {
  const service = await Service.add(site, ['--allow-legacy-protocol'], { key: SECRET });
  const links = await addService(site, ['--allow-legacy-protocol', '--link-attribute', 'hetu']);
  const [customer, another] = await addCustomers(site, 2);
  const FTN_NEXT_MASTER_KEY = randomBytes(32).toString('base64');
  const changer = await openInstance(site, { FTN_NEXT_MASTER_KEY });
  await changeMasterKey(changer, { actor: ACTOR, columns: SEALED_COLUMNS, followMs: 0 }).finally(changer.close);
  site.env.FTN_MASTER_KEY = FTN_NEXT_MASTER_KEY;

  const server = await site.serve(site.tls);
  const person = new Person(site.issuer, { fetch: site.fetch });
  const answer = await person.identify(await service.send(service.request(), person), customer);
  expect(service.read(answer)).toMatchObject({ CUSTID: customer.person.HETU, isAuthentic: true });
  expect(links.read(await person.identify(links.link(), another))).toEqual({ hetu: another.person.HETU });

  const doctor = (await site.run(['doctor'])).stdout;
  expect(doctor).toContain(`${service.id}: The broker uses a legacy protocol.`);
  expect(doctor).not.toContain('--require-spname');
  const printed = [
    service.shown,
    await site.cli('brokers', 'list'),
    await auditOf(site, service.id),
    doctor,
    server.output,
  ];
  const [row] = await site.sql('SELECT * FROM brokers WHERE id = $1', [service.id]);
  expect(JSON.stringify(printed)).not.toContain(row.settings.sealed[0].split('.')[1]);
  for (const encoding of ['utf8', 'hex', 'base64url'])
    expect(JSON.stringify([printed, row])).not.toContain(Buffer.from(SECRET).toString(encoding));
});
