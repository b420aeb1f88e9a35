import { ATTRIBUTES } from '../../../dist/server/ftn/attributes.js';
import { LOATEST2, LOATEST3 } from '../../support/broker.js';
import { TERO } from '../../support/person.js';
import { all, first, parse, requestedLevels, RSA_SHA256, SAML, SHA256, TRANSIENT, verifySigned } from './broker.js';
import { actor, startSamlSite } from './site.js';

const TERO_ATTRIBUTES = {
  FamilyName: 'Äyrämö',
  FirstNames: 'Tero Testi',
  DateOfBirth: '1970-01-01',
  HETU: '010170-999R',
};
const EVERYTHING = ['ftn_hetu', ...Object.values(ATTRIBUTES)].join(' ');

let site, broker, curious, usual;
beforeAll(async () => {
  // Under a path, so that every address is seen to follow the issuer.
  site = await startSamlSite((port) => ({ FTN_ISSUER: `http://127.0.0.1:${port}/bank` }));
  broker = await site.addBroker();
  curious = await site.addBroker({ defaultScope: EVERYTHING });
  usual = await broker.identify({ ID: '_usual' });
});
afterAll(() => site.stop());

const attributesOf = (element) => Object.fromEntries([...element.attributes].map(({ name, value }) => [name, value]));
const childNames = (element) => [...element.childNodes].map((child) => child.localName);
const algorithms = (parent, name) => all(parent, name).map((element) => element.getAttribute('Algorithm'));

describe('the response', () => {
  test('is posted to the consumer URL and answers the request', () => {
    expect(usual.answer).toMatchObject({ method: 'POST', url: broker.consumerUrl });
    expect(Object.keys(usual.answer.params)).toEqual(['SAMLResponse']);
    expect(usual.status).toBe('Success');
    expect(attributesOf(usual.response)).toMatchObject({
      InResponseTo: '_usual',
      Destination: broker.consumerUrl,
      Version: '2.0',
    });
    const { entityID } = attributesOf(parse(broker.providerMetadata));
    for (const part of [usual.response, usual.assertion]) expect(first(part, 'Issuer').textContent).toBe(entityID);
  });

  test('is signed whole with rsa-sha256 by a key in the metadata', () => {
    const sent = parse(usual.xml);
    expect(algorithms(sent, 'SignatureMethod')).toEqual([RSA_SHA256]);
    expect(algorithms(first(sent, 'Reference'), 'DigestMethod')).toEqual([SHA256]);
    expect(childNames(verifySigned(usual.xml, [broker.pinned[0]]))).toEqual(['Issuer', 'Status', 'EncryptedAssertion']);
  });

  test('holds one assertion, encrypted with rsa-oaep-mgf1p and aes128-gcm', () => {
    expect(algorithms(usual.response, 'EncryptionMethod')).toEqual([
      'http://www.w3.org/2009/xmlenc11#aes128-gcm',
      'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
    ]);
    expect(all(usual.response, 'Assertion')).toEqual([]);
    expect(usual.xml).not.toMatch(/010170-999R|Äyrämö/);
    expect(childNames(usual.assertion)).toEqual([
      'Issuer',
      'Subject',
      'Conditions',
      'AuthnStatement',
      'AttributeStatement',
    ]);
  });

  test("takes OP's form, aes256-cbc and a signed assertion, for a broker that is set so", async () => {
    const metadata = { role: { WantAssertionsSigned: 'true' } };
    const { response, assertionXml } = await (
      await site.addBroker({ metadata, assertionEncryption: 'aes256-cbc' })
    ).identify();
    expect(algorithms(response, 'EncryptionMethod')[0]).toBe('http://www.w3.org/2001/04/xmlenc#aes256-cbc');
    const signed = verifySigned(assertionXml, broker.pinned);
    expect(signed.getAttribute('xmlns:xs')).toBe('http://www.w3.org/2001/XMLSchema');
    expect(signed.textContent).toContain('010170-999R');
  });

  test.each(['a&b=c+d "e" <f> \'g\' %41 ä €', ' spaced ', 'x'.repeat(2048)].map((text, index) => [index + 1, text]))(
    'returns RelayState unchanged in both bindings (%i)',
    async (_, relayState) => {
      expect((await broker.identify({ relayState })).answer.params.RelayState).toBe(relayState);
      const encode = (text) => encodeURIComponent(text).replaceAll("'", '%27');
      const answer = await broker.person().identify(broker.redirectUrl(broker.request(), { relayState, encode }));
      expect(answer.params.RelayState).toBe(relayState);
    },
  );
});

describe('the assertion', () => {
  test('has a transient NameID that is new each time', async () => {
    const [one, other] = [usual, await broker.identify()].map(({ assertion }) => first(assertion, 'NameID'));
    expect(attributesOf(one)).toMatchObject({ Format: TRANSIENT, SPNameQualifier: broker.entityId });
    expect(one.textContent).toMatch(/^[\w-]{32,256}$/);
    expect(other.textContent).not.toBe(one.textContent);
  });

  test('has a SessionIndex that links it to nothing', async () => {
    const [one, other] = [usual, await broker.identify()].map(({ assertion }) =>
      first(assertion, 'AuthnStatement').getAttribute('SessionIndex'),
    );
    expect(one).toMatch(/^_[0-9a-f]{40}$/);
    expect([other, first(usual.assertion, 'NameID').textContent]).not.toContain(one);
  });

  test('has one bearer confirmation with InResponseTo, Recipient and NotOnOrAfter', () => {
    expect(all(usual.assertion, 'SubjectConfirmation').map(attributesOf)).toEqual([{ Method: `${SAML}:cm:bearer` }]);
    expect(attributesOf(first(usual.assertion, 'SubjectConfirmationData'))).toEqual({
      InResponseTo: '_usual',
      Recipient: broker.consumerUrl,
      NotOnOrAfter: first(usual.assertion, 'Conditions').getAttribute('NotOnOrAfter'),
    });
  });

  test('is for the broker alone, for five minutes, without NotBefore', () => {
    const { NotOnOrAfter, ...others } = attributesOf(first(usual.assertion, 'Conditions'));
    expect(Date.parse(NotOnOrAfter) - Date.parse(usual.assertion.getAttribute('IssueInstant'))).toBe(300_000);
    expect(others).toEqual({});
    expect(all(usual.assertion, 'Audience').map((audience) => audience.textContent)).toEqual([broker.entityId]);
  });

  test('gives every time in UTC to the second', () => {
    const times = [...(usual.xml + usual.assertionXml).matchAll(/(?:Instant|NotOnOrAfter)="([^"]*)"/g)];
    expect(times.map(([, time]) => time)).toEqual(
      Array(5).fill(expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/)),
    );
  });

  test('states a level that was asked for by AuthnContextDeclRef, and no default stands in for an unknown one', async () => {
    const lenient = await site.addBroker({ defaultAcr: LOATEST2 });
    const declaring = (level) => ({ context: requestedLevels([level]).replaceAll('ClassRef', 'DeclRef') });
    expect((await lenient.identify(declaring(LOATEST3))).level).toBe(LOATEST3);
    expect((await lenient.identify(declaring('urn:example:declaration'))).status).toBe('Requester/NoAuthnContext');
  });

  test('states the first requested level that the person meets, never a higher one', async () => {
    const context = requestedLevels([LOATEST3, LOATEST2]);
    expect(usual.level).toBe(LOATEST2);
    expect((await broker.identify({ context })).level).toBe(LOATEST3);
    expect((await broker.identify({ context, username: 'substantial' })).level).toBe(LOATEST2);
    const tooHigh = await broker.identify({ context: requestedLevels([LOATEST3]), username: 'substantial' });
    expect(tooHigh.status).toBe('Responder/NoAuthnContext');
  });
});

describe('the attributes', () => {
  test('are the names, the date of birth and the HETU, named by URI', () => {
    const described = all(usual.assertion, 'Attribute').map((attribute) => {
      const { Name, FriendlyName, NameFormat } = attributesOf(attribute);
      expect(NameFormat).toBe(`${SAML}:attrname-format:uri`);
      return [Name, FriendlyName, attribute.firstChild.getAttribute('xsi:type'), attribute.textContent];
    });
    expect(described).toEqual([
      ['urn:oid:2.5.4.4', 'FamilyName', 'xs:string', 'Äyrämö'],
      ['urn:oid:1.2.246.575.1.14', 'FirstNames', 'xs:string', 'Tero Testi'],
      ['urn:oid:1.3.6.1.5.5.7.9.1', 'DateOfBirth', null, '1970-01-01'],
      ['urn:oid:1.2.246.21', 'HETU', 'xs:string', '010170-999R'],
    ]);
  });

  test('always have the agreed identifier, or the login fails', async () => {
    const bySatu = await site.addBroker({ defaultScope: 'ftn_satu' });
    expect((await bySatu.identify({ username: 'satu' })).attributes).toEqual({
      FamilyName: 'Testikortti',
      FirstNames: 'Satu',
      DateOfBirth: '1985-04-12',
      SATU: '99999999D',
    });
    expect(await bySatu.identify()).toMatchObject({
      status: 'Responder/AuthnFailed',
      message: expect.stringContaining('none of the identifiers'),
    });
  });

  test('stay within those that the broker is allowed', async () => {
    const limited = await site.addBroker({ allowedAttributes: ['FamilyName', 'SATU', 'Gender'] });
    const { attributes } = await limited.identify({ username: 'satu' });
    expect(attributes).toEqual({ FamilyName: 'Testikortti', SATU: '99999999D' });
  });

  test('give the address as base64 of eIDAS elements', async () => {
    const { attributes } = await curious.identify();
    expect(Buffer.from(attributes.CurrentAddress, 'base64').toString().split('\r\n')).toEqual([
      '<eidas:Thoroughfare>Testikatu</eidas:Thoroughfare>',
      '<eidas:LocatorDesignator>1 A 2</eidas:LocatorDesignator>',
      '<eidas:PostName>Helsinki</eidas:PostName>',
      '<eidas:PostCode>00100</eidas:PostCode>',
      '<eidas:AdminunitFirstline>FI</eidas:AdminunitFirstline>',
      '',
    ]);
  });

  test("of a company come with the person's required ones", async () => {
    const forCompanies = await site.addBroker({
      defaultScope: `${ATTRIBUTES.LegalName} ${ATTRIBUTES.VATRegistration}`,
    });
    expect((await forCompanies.identify({ username: 'company' })).attributes).toEqual({
      FamilyName: 'Testiyrittäjä',
      FirstNames: 'Yrjö',
      DateOfBirth: '1975-05-12',
      HETU: '120575-951T',
      LegalName: 'Testipaja Oy',
      VATRegistration: 'FI99999028',
    });
  });

  test('of a company always have its name and one identifier, or the request is refused', async () => {
    const ofCompany = async (registration) => {
      const { attributes } = await (await site.addBroker(registration)).identify({ username: 'company' });
      return Object.keys(attributes).slice(4).sort();
    };
    const person = ['FamilyName', 'FirstNames', 'DateOfBirth', 'HETU'];
    const defaultScope = ATTRIBUTES.LEI;
    expect(await ofCompany({ defaultScope })).toEqual(['LEI', 'LegalName', 'VATRegistration']);
    const allowedAttributes = [...person, 'LEI', 'LegalPersonIdentifier'];
    expect(await ofCompany({ defaultScope, allowedAttributes: [...allowedAttributes, 'LegalName'] })).toEqual([
      'LEI',
      'LegalName',
      'LegalPersonIdentifier',
    ]);
    const withoutName = await site.addBroker({ defaultScope, allowedAttributes });
    expect((await withoutName.read((await withoutName.start()).answer)).message).toContain('need LegalName');
  });

  test('keep &, < and quotes as text', async () => {
    const names = { FamilyName: `O'Testi & "Poika" ]]> $&`, FirstNames: '</saml:AttributeValue><!-- Áŋŧe &amp;' };
    const CurrentAddress = { street: 'A & <B>', postalCode: '00100', locality: 'Helsinki', country: 'FI' };
    const person = { ...TERO_ATTRIBUTES, ...names, CurrentAddress, AuthCachingDisabled: true };
    const factors = { password: { plain: '123456' }, secondFactor: { fixedCode: '1234' } };
    await site.core.users.add(
      { username: 'markup', person, companies: [], assurance: 'high', lockedByOperator: false, ...factors },
      actor,
    );

    const signing = await site.addBroker({ defaultScope: EVERYTHING, signAssertion: true });
    const { attributes, assertionXml } = await signing.identify({ username: 'markup' });
    expect(attributes).toMatchObject({ ...names, AuthCachingDisabled: 'true' });
    expect(verifySigned(assertionXml, signing.pinned).textContent).toContain(names.FirstNames);
    expect(Buffer.from(attributes.CurrentAddress, 'base64').toString()).toMatch(
      /^<eidas:Thoroughfare>A &amp; &lt;B&gt;<.*\r\n<eidas:PostName>/,
    );
  });
});

describe('chaining', () => {
  let bank;
  beforeAll(async () => (bank = await site.addBroker({ purpose: 'strong-chaining' })));
  const ftn = { chainlevel: LOATEST2 };

  test('returns the chain level when it was asked for, and only then', async () => {
    const { assertion, level } = await bank.identify({ ftn, context: requestedLevels([LOATEST3]) });
    const attribute = all(assertion, 'Attribute').at(-1);
    expect(attributesOf(attribute)).toMatchObject({ Name: 'urn:oid:1.2.246.575.1.17', FriendlyName: 'FINChainLevel' });
    expect([attribute.textContent, level]).toEqual([LOATEST2, LOATEST3]);
    expect((await bank.identify()).attributes).toEqual(TERO_ATTRIBUTES);
  });

  test('is refused to a broker that does not issue strong credentials', async () => {
    expect((await broker.identify({ ftn })).status).toBe('Requester/RequestDenied');
  });

  test('needs ForceAuthn', async () => {
    expect((await bank.identify({ ftn, ForceAuthn: undefined })).message).toContain('ForceAuthn');
  });

  test('needs a Finnish level that is no higher than that of the login', async () => {
    expect((await bank.identify({ ftn: { chainlevel: LOATEST3 } })).message).toContain('is higher than');
    const eidas = { chainlevel: 'http://eidas.europa.eu/LoA/substantial' };
    expect((await bank.identify({ ftn: eidas })).message).toContain('not one Finnish level');
  });
});

describe('the login', () => {
  test('asks for both factors every time, with or without ForceAuthn', async () => {
    const person = broker.person();
    for (const ForceAuthn of ['true', 'false', undefined]) {
      const page = await broker.start({ ForceAuthn }, person);
      expect(page.step).toBe('credentials');
      expect((await broker.read(await person.identify(page, TERO))).status).toBe('Success');
    }
  });

  test('speaks the language of lg and shows spname as text', async () => {
    const page = await broker.start({ ftn: { lg: 'sv-FI', spname: 'Bok &amp; &lt;b&gt;Papper' } });
    expect(page.html).toContain('<html lang="sv"');
    expect(page.html).toContain('Bok &amp; &lt;b&gt;Papper');
    expect((await broker.start({ ftn: { lg: 'en' }, Destination: undefined })).html).toContain('<html lang="en"');
  });

  test('posts an error response when the person acknowledges an error page', async () => {
    const person = broker.person();
    const page = await broker.start({}, person);
    await site.sql("UPDATE logins SET ends_at = now() - interval '1 second' WHERE id = $1", [page.loginId]);
    const notice = await person.open(page.url);
    expect(notice.answer).toBeUndefined();
    const action = /<button[^>]*name="action" value="(\w+)"/.exec(notice.html)[1];
    const { status, message } = await broker.read((await person.submit(notice, { action })).answer);
    expect([status, message]).toEqual(['Responder/AuthnFailed', expect.stringContaining('within 10 minutes')]);
  });

  test('is audited with the extensions, and without the messages', async () => {
    const audited = await site.addBroker();
    await audited.identify({ ftn: { spname: 'Kauppa', sptype: 'private', clientid: 'abcdef123' } });
    const events = await site.sql(
      "SELECT body FROM audit_events WHERE broker_id = $1 AND type LIKE 'ident%' ORDER BY id",
      [audited.id],
    );
    expect(events[0].body).toMatchObject({
      serviceName: 'Kauppa',
      serviceType: 'private',
      detail: { clientId: 'abcdef123' },
    });
    expect(JSON.stringify(events) + site.server.output).not.toMatch(/010170-999R|Äyrämö|SAMLRe/);
  });
});
