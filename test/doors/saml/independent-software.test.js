import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { randomUUID } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { SAML as NodeSaml } from '@node-saml/node-saml';
import { ATTRIBUTES } from '../../../dist/server/ftn/attributes.js';
import { readBrokerMetadata } from '../../../dist/server/doors/saml/broker/metadata.js';
import { SCENARIOS } from '../../../dist/server/testing/index.cjs';
import { examples, expectRefusals } from '../../sandbox/support.js';
import { HETU, LOATEST2 } from '../../support/broker.js';
import { TERO } from '../../support/person.js';
import { describeWith } from '../../support/programs.js';
import { SHIBBOLETH, startShibboleth } from '../../support/shibboleth.js';
import { eventually } from '../../support/site.js';
import { ENVELOPED, EXCLUSIVE, parse, RSA_SHA256, SAML, SHA256, TRANSIENT } from './broker.js';
import { logoutRequest, logoutService, readLogout, sendLogout } from './logout.js';
import { SCHEMA_TOOLS, validate } from './schemas.js';
import { actor, startSamlSite } from './site.js';
import { runXmlsec, verifyWithXmlsec } from './xmlsec.js';

const RELAY_STATE = "/back?to=a b&c='ä'";
const TERO_BY_URI = {
  [HETU]: '010170-999R',
  'urn:oid:2.5.4.4': 'Äyrämö',
  'urn:oid:1.2.246.575.1.14': 'Tero Testi',
  'urn:oid:1.3.6.1.5.5.7.9.1': '1970-01-01',
};

let site, broker, likeOp, files;
beforeAll(async () => {
  site = await startSamlSite();
  const services = ['HTTP-Redirect', 'HTTP-POST'].map((binding) =>
    logoutService(binding, 'Location="https://broker.example/slo"'),
  );
  broker = await site.addBroker({
    metadata: { services: services.join('') },
    defaultScope: Object.values(ATTRIBUTES).join(' '),
  });
  likeOp = await site.addBroker({ assertionEncryption: 'aes256-cbc', signAssertion: true, nameId: 'persistent' });
  files = {
    signingKey: site.file('signing.key', broker.signing.key),
    signingCertificate: site.file('signing.crt', broker.signing.certificate),
    encryptionKey: site.file('encryption.key', broker.encryption.key),
    encryptionCertificate: site.file('encryption.crt', broker.encryption.certificate),
    providerMetadata: site.file('provider.xml', broker.providerMetadata),
  };
});
afterAll(() => site.stop());

const logOut = async (binding, options) =>
  readLogout(broker, (await sendLogout(broker, binding, logoutRequest(broker, options))).answer).xml;

function register(id, metadata, options) {
  const samlMetadata = readBrokerMetadata(Buffer.from(metadata), id, new Date());
  return site.core.brokers.add({ id, name: id, samlMetadata, ...options }, actor);
}

/** `libraryReasons` are the library's own. The documented clients add the other checks. */
function expectSamlRefusals(libraryReasons, attempt) {
  const reasons = {
    ...libraryReasons,
    'wrong-state': /RelayState belongs to another/,
    'lower-level': /The level is not/,
    'missing-identity': /is missing/,
    'unencrypted-token': /not encrypted/,
  };
  expect(SCENARIOS.filter((name) => !reasons[name])).toEqual(['token-error', 'slow-token']);
  return expectRefusals(reasons, attempt);
}

test('the client in docs/saml.md identifies a person once, and refuses every scenario', async () => {
  symlinkSync(resolve('node_modules'), join(site.home, 'node_modules'));
  const { connect } = await import(site.file('client.mjs', examples('js', 'saml')[0]));
  const client = connect({ ...broker, entityId: 'https://acme.example', idpCertificates: broker.pinned });
  await register('acme', client.metadata);
  async function logIn(scenario) {
    const { url, session } = await client.begin();
    return [(await broker.person().identify(url, TERO, { scenario })).params, session];
  }

  const answer = await logIn('');
  expect(Object.values(await client.finish(...answer))).toEqual(Object.values(TERO_BY_URI));
  await expect(client.finish(...answer)).rejects.toThrow('InResponseTo');
  const reasons = {
    'expired-token': /expired|subject confirmation/,
    'wrong-nonce': /InResponseTo/,
    'wrong-audience': /audience mismatch/,
    'wrong-issuer': /Unknown SAML issuer/,
    'bad-signature': /signature/,
    'unknown-key': /signature/,
  };
  await expectSamlRefusals(reasons, async (scenario) => client.finish(...(await logIn(scenario))));
});

describe('@node-saml/node-saml', () => {
  async function connect(id, options) {
    const client = new NodeSaml({
      issuer: `https://${id}.example`,
      callbackUrl: `https://${id}.example/acs`,
      entryPoint: broker.ssoUrl,
      idpCert: broker.pinned,
      idpIssuer: parse(broker.providerMetadata).getAttribute('entityID'),
      privateKey: broker.signing.key,
      decryptionPvk: broker.encryption.key,
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
      identifierFormat: TRANSIENT,
      authnContext: [LOATEST2],
      validateInResponseTo: 'always',
      samlAuthnRequestExtensions: { ftn: { '@xmlns': 'http://ftn.ficora.fi/2017/req_ext', spname: 'Solmukauppa' } },
      ...options,
    });
    await register(
      id,
      client.generateServiceProviderMetadata(broker.encryption.certificate, broker.signing.certificate),
    );
    return client;
  }

  test.each([
    ['Redirect', {}],
    ['POST', { authnRequestBinding: 'HTTP-POST', skipRequestCompression: true, wantAssertionsSigned: false }],
    ['deflated-POST', { authnRequestBinding: 'HTTP-POST' }],
  ])('logs in by %s', async (name, options) => {
    const client = await connect(name.toLowerCase(), options);
    const person = broker.person();
    const page = options.authnRequestBinding
      ? await person.post(broker.ssoUrl, await client.getAuthorizeMessageAsync(RELAY_STATE))
      : await person.open(await client.getAuthorizeUrlAsync(RELAY_STATE, undefined, {}));
    expect(page.text).toContain('Solmukauppa');
    const { params } = await person.identify(page);
    const { profile } = await client.validatePostResponseAsync(params);
    expect(profile).toMatchObject({ nameIDFormat: TRANSIENT, attributes: TERO_BY_URI });
    expect(params.RelayState).toBe(RELAY_STATE);
  });

  test('understands a cancellation', async () => {
    const client = await connect('cancelling');
    const person = broker.person();
    const page = await person.open(await client.getAuthorizeUrlAsync('', undefined, {}));
    const { answer } = await person.submit(page, { action: 'cancel' });
    await expect(client.validatePostResponseAsync(answer.params)).rejects.toThrow(
      /Responder error: The person cancelled/,
    );
  });
});

describeWith(['/usr/bin/python3', '/usr/lib/python3/dist-packages/saml2', 'xmlsec1'], 'pysaml2', () => {
  const script = fileURLToPath(new URL('pysaml2_broker.py', import.meta.url));
  let python, lines, exited;

  // One process for all steps, because pysaml2 takes seconds to load.
  beforeAll(() => {
    python = spawn('/usr/bin/python3', [script], { stdio: ['pipe', 'pipe', 'inherit'] });
    exited = once(python, 'exit');
    lines = createInterface({ input: python.stdout.setEncoding('utf8') })[Symbol.asyncIterator]();
    python.stdin.on('error', () => {});
  });
  afterAll(() => (python.stdin.end(), exited));

  async function run(settings) {
    python.stdin.write(`${JSON.stringify(settings)}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error('pysaml2 failed. Its traceback is above.');
    const result = JSON.parse(value);
    if (result.error) throw new Error(result.error);
    return result;
  }

  const finish = (settings, { id }, { SAMLResponse, RelayState }) =>
    run({ ...settings, step: 'finish', id, response: SAMLResponse, returnedRelayState: RelayState });

  const settingsOf = (id, binding, wantsAssertionsSigned) => ({
    ...files,
    entityId: `https://${id}.example`,
    consumerUrl: `https://${id}.example/acs`,
    binding: `${SAML}:bindings:HTTP-${binding}`,
    relayState: RELAY_STATE,
    level: LOATEST2,
    wantsAssertionsSigned,
  });

  test('refuses every scenario', async () => {
    const settings = settingsOf('python-strict', 'Redirect', false);
    await register('python-strict', (await run({ ...settings, step: 'start' })).metadata);
    const reasons = {
      'expired-token': /ResponseLifetimeExceed/,
      'wrong-nonce': /Unsolicited/,
      'wrong-audience': /AudienceRestriction/,
      'wrong-issuer': /MissingKey/,
      'bad-signature': /SignatureError/,
      'unknown-key': /SignatureError/,
    };
    await expectSamlRefusals(reasons, async (scenario) => {
      const started = await run({ ...settings, step: 'start' });
      return finish(settings, started, (await broker.person().identify(started.location, TERO, { scenario })).params);
    });
  });

  test.each([
    ['POST', false],
    ['Redirect', true],
  ])('logs in by %s', async (binding, wantsAssertionsSigned) => {
    const id = `python-${binding.toLowerCase()}`;
    const settings = settingsOf(id, binding, wantsAssertionsSigned);
    const started = await run({ ...settings, step: 'start' });
    await register(id, started.metadata);
    const person = broker.person();
    const page = started.location
      ? await person.open(started.location)
      : await person.post(broker.ssoUrl, {
          SAMLRequest: /name="SAMLRequest" value="([^"]*)"/.exec(started.page)[1],
          RelayState: RELAY_STATE,
        });
    expect(page.text).toContain('Käärmekauppa & Co');
    const { params } = await person.identify(page);
    expect(params.RelayState).toBe(RELAY_STATE);
    expect(await finish(settings, started, params)).toEqual({
      level: LOATEST2,
      attributes: TERO_BY_URI,
    });
  });
});

describeWith(SHIBBOLETH, 'Shibboleth SP, set up as the manual says', () => {
  const PERSISTENT_ID = `<Attribute name="${SAML}:nameid-format:persistent" id="persistentId">
    <AttributeDecoder xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="NameIDAttributeDecoder" formatter="$Name"/>
  </Attribute>`;
  let shibboleth;
  beforeAll(async () => {
    shibboleth = await startShibboleth({
      ...broker,
      edit: (settings) =>
        settings
          .replace(
            '<Handler',
            `<SessionInitiator type="SAML2" Location="/LoginPlain" entityID="${broker.issuer}/saml/metadata" signing="false"/>$&`,
          )
          .replace('</Attributes>', `${PERSISTENT_ID}$&`),
    });
    await register('shibboleth', await (await fetch(`${shibboleth.handlerUrl}/Metadata`)).text());
  });
  afterAll(() => shibboleth?.stop());

  async function logIn(binding, approval) {
    const person = broker.person();
    const start = await person.open(
      `${shibboleth.handlerUrl}/Login${{ POST: 'ByPost', plain: 'Plain' }[binding] ?? ''}`,
    );
    let page = start;
    if (binding === 'POST') {
      const field = (name) => new RegExp(`name="${name}" value="([^"]*)"`).exec(start.html)[1].replaceAll('&#58;', ':');
      page = await person.post(broker.ssoUrl, { SAMLRequest: field('SAMLRequest'), RelayState: field('RelayState') });
    }
    const answer = await person.identify(page, undefined, approval);
    const consumed = await person.post(answer.url, answer.params);
    return { person, consumed, session: JSON.parse((await person.open(`${shibboleth.handlerUrl}/Session`)).html) };
  }

  test.each(['Redirect', 'POST'])('logs in by %s', async (binding) => {
    const { session } = await logIn(binding);
    expect(session).toMatchObject({ authncontext_class: LOATEST2 });
    expect(Object.fromEntries(session.attributes.map(({ name, values }) => [name, values]))).toEqual({
      hetu: ['010170-999R'],
      familyName: ['Äyrämö'],
      firstNames: ['Tero Testi'],
      dateOfBirth: ['1970-01-01'],
    });
  });

  test('refuses a response with a bad signature', async () => {
    const { consumed, session } = await logIn('Redirect', { scenario: 'bad-signature' });
    expect(consumed.text).toMatch(/signature/i);
    expect(session).toEqual({});
  });

  test('logs out, and takes our LogoutResponse', async () => {
    const { person } = await logIn('Redirect');
    const { answer } = await person.open(`${shibboleth.handlerUrl}/Logout?return=${shibboleth.origin}/bye`);
    expect(readLogout(broker, answer).status).toBe('Success');
    expect((await person.open(answer.url.replace('Signature=', 'Signature=AAAA'))).text).toMatch(/signature/i);
    const again = await logIn('Redirect');
    const second = await again.person.open(`${shibboleth.handlerUrl}/Logout?return=${shibboleth.origin}/bye`);
    expect((await again.person.open(second.answer.url)).answer.url).toBe(`${shibboleth.origin}/bye`);
    expect((await again.person.open(`${shibboleth.handlerUrl}/Session`)).html.trim()).toBe('{}');
  });

  test('gets the same persistent identifier twice, with its default request unsigned', async () => {
    const flags = ['--name-id', 'persistent', '--default-acr', 'loatest2', '--allow-unsigned-requests'];
    await site.cli('brokers', 'update', 'shibboleth', ...flags);
    const idOf = ({ session }) => session.attributes.find(({ name }) => name === 'persistentId').values;
    const first = await eventually(async () => idOf(await logIn('plain')));
    expect(first).toEqual([expect.stringMatching(/^[0-9a-f]{64}$/)]);
    expect(idOf(await logIn('plain'))).toEqual(first);
  });
});

describeWith(['xmlsec1'], 'xmlsec1', () => {
  const xmlsec = (args, xml) => runXmlsec(site, args, xml);
  const verify = (xml, element) => verifyWithXmlsec(site, broker.pinned[0], xml, element);

  const decrypt = (xml) => xmlsec(['--decrypt', '--privkey-pem', files.encryptionKey], xml);

  test('verifies the metadata and an error response, and not an altered one', async () => {
    await verify(broker.providerMetadata, 'metadata:EntityDescriptor');
    const { xml } = await broker.identify({ IsPassive: 'true' });
    await verify(xml, 'protocol:Response');
    await expect(verify(xml.replace('NoPassive', 'Success'), 'protocol:Response')).rejects.toThrow('xmlsec1 failed');
  });

  test('verifies a LogoutResponse', async () => {
    const xml = await logOut('POST');
    await verify(xml, 'protocol:LogoutResponse');
    await expect(verify(xml.replace('Success', 'Other'), 'protocol:LogoutResponse')).rejects.toThrow('xmlsec1 failed');
  });

  test('verifies and decrypts a response with the default algorithms', async () => {
    const { xml } = await broker.identify();
    await verify(xml, 'protocol:Response');
    expect(parse(await decrypt(xml)).textContent).toContain('Äyrämö');
  });

  test('decrypts aes256-cbc, and verifies the signed assertion', async () => {
    const { xml, assertionXml } = await likeOp.identify();
    expect(await decrypt(xml)).toContain('010170-999R');
    await verify(assertionXml, 'assertion:Assertion');
  });

  const MORE = 'http://www.w3.org/2001/04/xmldsig-more';
  const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';

  function signRequest({
    algorithm = RSA_SHA256,
    digest = SHA256,
    c14n = EXCLUSIVE,
    prefixes = '',
    extensions = '',
    ...attributes
  }) {
    const ID = `_${randomUUID()}`;
    const template = `
      <ds:Signature><ds:SignedInfo>
        <ds:CanonicalizationMethod Algorithm="${c14n}">${prefixes}</ds:CanonicalizationMethod>
        <ds:SignatureMethod Algorithm="${algorithm}"/>
        <ds:Reference URI="#${ID}">
          <ds:Transforms><ds:Transform Algorithm="${ENVELOPED}"/><ds:Transform Algorithm="${c14n}">${prefixes}</ds:Transform></ds:Transforms>
          <ds:DigestMethod Algorithm="${digest}"/><ds:DigestValue/>
        </ds:Reference>
      </ds:SignedInfo><ds:SignatureValue/></ds:Signature>`;
    const namespace = { 'xmlns:ds': 'http://www.w3.org/2000/09/xmldsig#' };
    const request = broker.request({ ID, ...namespace, ...attributes, extensions: template + extensions });
    return xmlsec(
      ['--sign', '--privkey-pem', files.signingKey, '--id-attr:ID', `${SAML}:protocol:AuthnRequest`],
      `<?xml version="1.0" encoding="UTF-8"?>${request}`,
    );
  }

  const upperCase = { 'xmlns:XS': 'urn:example:xs', 'XS:note': 'x' };
  const noted = (content) => ({
    extensions: `<samlp:Extensions><note xmlns="urn:example">${content}</note></samlp:Extensions>`,
  });

  test.each([
    ['inclusive prefixes', { prefixes: `<c:InclusiveNamespaces xmlns:c="${EXCLUSIVE}" PrefixList="samlp saml ds"/>` }],
    ['inclusive canonicalisation', { c14n: INCLUSIVE }],
    ['SHA-384', { algorithm: `${MORE}#rsa-sha384`, digest: `${MORE}#sha384` }],
    ['an upper-case prefix', upperCase],
    ['an upper-case prefix and inclusive canonicalisation', { ...upperCase, c14n: INCLUSIVE }],
    ['an upper-case prefix and comments', { ...upperCase, c14n: `${EXCLUSIVE}WithComments`, ...noted('<!-- x -->') }],
  ])('signs a request with %s that we accept', async (_, options) => {
    const signed = await signRequest(options);
    expect((await broker.post(signed)).step).toBe('credentials');
    expect((await broker.post(signed.replace('ForceAuthn="true"', 'ForceAuthn="1"'))).text).toContain(
      'content differs',
    );
  });

  const SEPARATED = 'a\u2028b\u0085c\u2029';
  test.each([
    ['text', noted(SEPARATED)],
    ['an attribute', { ProviderName: SEPARATED }],
    ['a CDATA section', noted(`<!-- <![CDATA[ -->${SEPARATED}<![CDATA[\u2028${SEPARATED}]]>`)],
  ])('signs U+2028 and U+0085 in %s, which we do not take for line feeds', async (_, options) => {
    const signed = await signRequest(options);
    expect(signed).toContain(SEPARATED);
    expect((await broker.post(signed)).step).toBe('credentials');
    expect((await broker.post(signed.replace('\u2028', '\n'))).text).toContain('content differs');
  });

  test("and xml-crypto sort an upper-case prefix differently, and we accept the latter's order too", async () => {
    expect((await broker.start(upperCase)).step).toBe('credentials');
  });
});

describeWith(SCHEMA_TOOLS, 'the OASIS schemas', () => {
  test('accept our metadata, responses and assertions', async () => {
    await validate(site, broker.providerMetadata, 'metadata');
    await validate(site, (await broker.identify({ IsPassive: 'true' })).xml, 'protocol');
    await validate(site, await logOut('POST'), 'protocol');
    await validate(site, await logOut('Redirect', { Version: '1.1' }), 'protocol');
    for (const { xml, assertionXml } of [
      await broker.identify(),
      await broker.identify({ username: 'company' }),
      await likeOp.identify({ policy: '' }),
    ]) {
      await validate(site, xml, 'protocol');
      await validate(site, assertionXml, 'assertion');
    }
    await expect(validate(site, broker.providerMetadata.replace('entityID', 'name'), 'metadata')).rejects.toThrow(
      'entityID',
    );
  });
});
