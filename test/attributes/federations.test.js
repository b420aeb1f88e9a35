import { SETS } from '../../dist/server/attributes/sets.js';
import { parseValue } from '../../dist/server/attributes/values.js';
import { checkAttributes } from '../../dist/server/cli/doctor/attributes.js';
import { readBrokerMetadata } from '../../dist/server/doors/saml/broker/metadata.js';
import { all, first, parse, SAML, SamlBroker } from '../doors/saml/broker.js';
import { SCHEMA_TOOLS, validate } from '../doors/saml/schemas.js';
import { actor, startSamlSite } from '../doors/saml/site.js';
import { verifyWithXmlsec } from '../doors/saml/xmlsec.js';
import { HETU } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { SHIBBOLETH, startShibboleth } from '../support/shibboleth.js';
import { eventually } from '../support/site.js';
import { importUser, refusalOf, user } from './support.js';

const MEMBERS = Object.fromEntries([...SETS.virtu, ...SETS.haka].map((each) => [each.name, each]));
const [SN, O, SATU] = ['urn:oid:2.5.4.4', 'urn:oid:2.5.4.10', 'urn:oid:1.2.246.22'];
const [EPPN, AFFILIATION] = ['urn:oid:1.3.6.1.4.1.5923.1.1.1.6', 'urn:oid:1.3.6.1.4.1.5923.1.1.1.9'];
const MAIL = 'urn:oid:0.9.2342.19200300.100.1.3';

const requested = (uri, values = '') =>
  `<md:RequestedAttribute Name="${uri}" isRequired="true">${values}</md:RequestedAttribute>`;
const only = (value) => `<AttributeValue xmlns="${SAML}:assertion">${value}</AttributeValue>`;
const service = (attributes, ...content) =>
  `<md:AttributeConsumingService ${attributes}><md:ServiceName xml:lang="en">Test</md:ServiceName>${content.join('')}</md:AttributeConsumingService>`;

let site, broker;

function register(id, metadata, services, options) {
  const xml = metadata.replace('</md:SPSSODescriptor>', `${services.join('')}$&`);
  const samlMetadata = readBrokerMetadata(Buffer.from(xml), id, new Date());
  return site.core.brokers.add({ id, name: id, samlMetadata, attributesFromMetadata: true, ...options }, actor);
}

async function scopesBecome(expected) {
  await eventually(async () => {
    await broker.pinProvider();
    expect(all(parse(broker.providerMetadata), 'Scope').map((scope) => scope.textContent)).toEqual(expected);
  });
}

async function released(sender, options) {
  const { assertion } = await sender.identify({ username: 'bob', ...options });
  const valuesOf = (attribute) => all(attribute, 'AttributeValue').map((value) => value.textContent);
  return all(assertion, 'Attribute').map((attribute) => [attribute.getAttribute('Name'), ...valuesOf(attribute)]);
}

beforeAll(async () => {
  site = await startSamlSite();
  broker = await SamlBroker.create(site.issuer);
  await broker.pinProvider();
  for (const set of ['haka', 'virtu', 'haka']) await site.cli('attributes', 'add-set', set);
  const { stderr } = await importUser(site, 'bob', {
    eduPersonPrincipalName: 'bob@Student.Example.org',
    eduPersonScopedAffiliation: 'Student@student.example.org|member@example.org',
    virtuHomeOrganization: 'virastoy.fi',
    mail: 'bob@mail.example',
  });
  expect(stderr).toBe('New scopes in our SAML metadata: student.example.org, example.org, virastoy.fi.\n');
  const services = [
    service('index="1"', requested(AFFILIATION, only('member@example.org')), requested(SN, only('Other'))),
    service(
      'index="2" isDefault="true"',
      ...[SN, SN, EPPN, AFFILIATION, MAIL, HETU, SATU, 'urn:unknown'].map((uri) => requested(uri)),
    ),
    service('index="3"', requested(O)),
  ];
  const allowedAttributes = [
    'sn',
    'o',
    'SATU',
    'FirstNames',
    EPPN,
    'eduPersonScopedAffiliation',
    'virtuHomeOrganization',
  ];
  await register(broker.id, broker.metadata(), services, { allowedAttributes, defaultScope: 'virtuHomeOrganization' });
  await scopesBecome(['example.org', 'student.example.org']);
});
afterAll(() => site.stop());

test('the sets define each URI once, and none that the profile has', async () => {
  const uris = (await site.cli('attributes', 'list')).map(({ uri }) => uri);
  expect(uris.toSorted()).toEqual(
    Object.values(MEMBERS)
      .map(({ uri }) => uri)
      .sort(),
  );
  expect(uris.filter((uri) => [SN, O, HETU, SATU].includes(uri))).toEqual([]);
});

describe("the federations' values are checked on import", () => {
  test.each([
    ['virtuEmployeeType', 'Työntekijä', 'tyontekija'],
    ['virtuHomeOrganizationType', 'VÄLILLINEN-hallinto', 'valillinen-hallinto'],
    [
      'virtuPersonEntitlement',
      'http://example.org/vk?paikka=3244&rooli=x',
      'http://example.org/vk?paikka=3244&rooli=x',
    ],
    ['businessCode', 'FI02048198', '0204819-8'],
  ])('%s reads %s', (name, text, value) => expect(parseValue(MEMBERS[name], text)).toBe(value));

  test.each([
    ['virtuEmployeeType', 'johtaja', 'one of virkamies'],
    ['virtuHomeOrganization', 'Virasto Y', 'a domain'],
    ['virtuPersonEntitlement', 'hyväksyjä', 'a URI'],
    ['businessCode', '204819-7', 'check digit'],
    ['eduPersonPrincipalName', 'bob', 'a scoped value'],
    ['eduPersonPrincipalName', '@example.org', 'a scoped value'],
    ['eduPersonPrincipalName', 'bob@a.example@example.org', 'a scoped value'],
    ['eduPersonScopedAffiliation', 'king@example.org', 'before the @'],
  ])('%s refuses %s', (name, text, cause) => expect(() => parseValue(MEMBERS[name], text)).toThrow(cause));
});

test("our metadata lists Virtu's home organisations", () => {
  const attribute = first(parse(broker.providerMetadata), 'Attribute');
  expect([attribute.parentNode.localName, attribute.getAttribute('Name'), attribute.textContent]).toEqual([
    'IDPSSODescriptor',
    'urn:oid:1.3.6.1.4.1.31350.1.5',
    'virastoy.fi',
  ]);
});

describe('--attributes-from-metadata', () => {
  test('releases what is requested and allowed, and nothing else', async () => {
    expect(await released(broker)).toEqual([
      [SN, 'Väinö'],
      [EPPN, 'bob@student.example.org'],
      [AFFILIATION, 'student@student.example.org', 'member@example.org'],
    ]);
  });

  test('follows AttributeConsumingServiceIndex, and the values that are requested', async () => {
    expect(await released(broker, { AttributeConsumingServiceIndex: '1' })).toEqual([
      [AFFILIATION, 'member@example.org'],
    ]);
    expect(await released(broker, { AttributeConsumingServiceIndex: '3' })).toEqual([]);
    expect(await released(broker, { AttributeConsumingServiceIndex: '3', username: 'company' })).toEqual([
      [O, expect.any(String)],
    ]);
    expect((await broker.identify({ AttributeConsumingServiceIndex: '4' })).status).toBe(
      'Requester/RequestUnsupported',
    );
  });

  test('releases nothing, and warns, when the metadata requests nothing', async () => {
    const silent = await site.addBroker({ attributesFromMetadata: true });
    expect(await released(silent)).toEqual([]);
    expect((await site.cli('brokers', 'show', silent.id)).warnings).toEqual([
      expect.stringContaining('no RequestedAttribute'),
    ]);
  });
});

test('without that flag, the default scope adds a defined attribute to those of the profile', async () => {
  const attributes = await released(await site.addBroker({ defaultScope: 'mail' }));
  expect(attributes.slice(3)).toEqual([
    [HETU, '070770-905D'],
    [MAIL, 'bob@mail.example'],
  ]);
});

describeWith([...SCHEMA_TOOLS, 'xmlsec1'], 'xmlsec1 and the OASIS schemas', () => {
  test('accept our metadata with scopes, and an assertion with several values', async () => {
    await verifyWithXmlsec(site, broker.pinned[0], broker.providerMetadata, 'metadata:EntityDescriptor');
    await validate(site, broker.providerMetadata, 'metadata');
    await validate(site, (await broker.identify({ username: 'bob' })).assertionXml, 'assertion');
  });
});

describeWith(SHIBBOLETH, "Shibboleth SP, with Debian's attribute map and policy", () => {
  test('accepts scoped values by the scopes in our metadata', async () => {
    const rules = `<AttributeExtractor type="XML" validate="true" path="attribute-map.xml"/>
      <AttributeFilter type="XML" validate="true" path="attribute-policy.xml"/>`;
    const edit = (settings) => settings.replace(/<AttributeExtractor.*<\/AttributeExtractor>/s, rules);
    const shibboleth = await startShibboleth({ ...broker, edit });
    try {
      const metadata = await (await fetch(`${shibboleth.handlerUrl}/Metadata`)).text();
      await register('shibboleth', metadata, [service('index="1"', requested(EPPN), requested(AFFILIATION))]);
      // Its copy of our metadata lacks this scope, which shows that it checks them.
      const eduPersonScopedAffiliation = 'staff@example.org|student@student.example.org|member@later.example';
      await importUser(site, 'ann', { eduPersonPrincipalName: 'ann@example.org', eduPersonScopedAffiliation });
      const person = broker.person();
      const answer = await person.identify(`${shibboleth.handlerUrl}/Login`, user('ann'));
      await person.post(answer.url, answer.params);
      const { attributes } = JSON.parse((await person.open(`${shibboleth.handlerUrl}/Session`)).html);
      expect(Object.fromEntries(attributes.map(({ name, values }) => [name, values]))).toEqual({
        eppn: ['ann@example.org'],
        affiliation: ['staff@example.org', 'student@student.example.org'],
      });
    } finally {
      await shibboleth.stop();
      await site.core.users.remove('ann', actor);
    }
  });
});

test('--scope fixes the scopes, and an import then takes no other', async () => {
  const narrow = ['attributes', 'add-set', 'haka', '--scope', 'Example.org'];
  expect(await refusalOf(site.run(narrow))).toContain('in student.example.org');
  await site.cli(...narrow, '--scope', 'student.example.org', '--scope', 'unused.example');
  await site.cli('attributes', 'add-set', 'haka');
  await scopesBecome(['example.org', 'student.example.org', 'unused.example']);
  const stranger = { eduPersonPrincipalName: 'eve@bad-example.org' };
  expect(await refusalOf(importUser(site, 'eve', stranger))).toContain('is outside our scopes');
  await site.cli('attributes', 'add-set', 'haka', '--any-scope');
  await scopesBecome(['example.org', 'student.example.org']);
});

test('doctor names different people who share an account name, and not one person with two usernames', async () => {
  const lines = [
    'username,hetu,family_name,first_names,eduPersonPrincipalName,virtuHomeOrganization,virtuLocalID',
    'a1,070770-905D,Väinö,Väärä,one@example.org,a.example,x',
    'a2,070770-905D,Väinö,Väärä,one@example.org,a.example,x',
    'b1,010170-999R,Äyrämö,Tero,two@example.org,b.example,x',
    'c1,291292-918R,Virtanen,Aino,Two@example.org,c.example,x',
  ];
  await site.cli('users', 'import', site.file('shared.csv', lines.join('\n')));
  expect(await checkAttributes(site.core.db)).toEqual([
    { status: 'warning', message: expect.stringMatching(/same eduPersonPrincipalName, .*: b1 and c1\. /) },
  ]);
});
