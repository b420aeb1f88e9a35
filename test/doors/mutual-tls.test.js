import { createHash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { connect } from 'node:tls';
import * as client from 'openid-client';
import { loadConfig } from '../../dist/server/platform/config.js';
import { mutualTlsUrl } from '../../dist/server/platform/config/mutual-tls.js';
import { startNginx } from '../operations/support/nginx.js';
import { fetchTrusting, makeCertificate } from '../operations/support/tls.js';
import { addBroker, HETU, problemOf } from '../support/broker.js';
import { Person } from '../support/person.js';
import { describeWith } from '../support/programs.js';
import { createPreparedSite, eventually, freePort, runProgram } from '../support/site.js';
import { all, bodyOf, first, parse, SAML, SamlBroker } from './saml/broker.js';
import { SCHEMA_TOOLS, validate } from './saml/schemas.js';

const HOLDER_OF_KEY = `${SAML}:cm:holder-of-key`;
const PROFILE = `${SAML}:profiles:holder-of-key:SSO:browser`;

let site, mtlsUrl, serverCertificate, mine, spare, stranger, broker, saml;

const presenting = (own) => fetchTrusting(serverCertificate.cert, own);
const pin = (...owns) => owns.flatMap(({ cert }, index) => ['--tls-client-cert', site.file(`own${index}.crt`, cert)]);
const asHeader = ({ cert }) => ({ 'x-client-certificate': encodeURIComponent(cert) });

beforeAll(async () => {
  [serverCertificate, mine, spare, stranger] = await Promise.all(
    [{ name: 'localhost' }, {}, {}, {}].map((options) => makeCertificate(90, options)),
  );
  // Another host than the issuer's, so that no cookie is shared.
  const port = await freePort();
  site = await createPreparedSite((main) => ({
    FTN_ISSUER: `https://127.0.0.1:${main}/ftn`,
    FTN_MTLS_PORT: String(port),
    FTN_MTLS_URL: `https://localhost:${port}`,
    FTN_TRUSTED_PROXIES: '127.0.0.1',
  }));
  mtlsUrl = `https://localhost:${port}/ftn`;
  site.tls = {
    FTN_TLS_CERT_FILE: site.file('tls.crt', serverCertificate.cert),
    FTN_TLS_KEY_FILE: site.file('tls.key', serverCertificate.key),
  };
  Object.assign(site.env, site.tls);
  site.fetch = presenting();
  broker = await addBroker(site, pin(mine, spare), { fetch: presenting(mine) });
  saml = await SamlBroker.create(site.issuer, { fetch: site.fetch, ssoUrl: `${mtlsUrl}/saml/holder-of-key` });
  const metadata = saml
    .metadata()
    .replace(/Binding=("[^"]*POST")/, `xmlns:h="${PROFILE}" Binding="${PROFILE}" h:ProtocolBinding=$1`);
  await site.cli(
    'brokers',
    'add',
    '--id',
    saml.id,
    '--name',
    'Holder',
    '--saml-metadata',
    site.file('sp.xml', metadata),
  );
  site.server = await site.serve();
  await saml.pinProvider();
});
afterAll(() => site.stop());

/** A request of the broker's server by hand, with the certificate `own` or none. */
async function call(path, own, fields, { base = mtlsUrl, headers } = {}) {
  const sender = Object.assign(Object.create(broker), { fetch: presenting(own) });
  return sender.redeem(undefined, fields, { url: base + path, headers });
}

async function userinfoProblem(token, own, base = mtlsUrl) {
  const response = await presenting(own)(`${base}/userinfo`, { headers: { authorization: `Bearer ${token}` } });
  return response.ok ? undefined : `${response.status} ${problemOf(await response.json())}`;
}

/** A browser that keeps each host's cookies apart. Gives the first page at which it stops. */
function browser(own) {
  const [atIssuer, atMtls] = [site.issuer, mtlsUrl].map((base) => new Person(base, { fetch: presenting(own) }));
  async function follow(page) {
    const next = page.answer?.method === 'GET' && [atIssuer, atMtls].find((at) => at.isProvider(page.answer.url));
    return next ? follow(await next.open(page.answer.url)) : page;
  }
  return { atIssuer, atMtls, follow };
}

async function identifyHolder(own, options) {
  const { atIssuer, atMtls, follow } = browser(own);
  const page = await follow(await saml.start(options, atMtls));
  return saml.read(page.answer ?? (await atIssuer.identify(page)));
}

async function expectBoundIdentification() {
  const configuration = await broker.client();
  const metadata = configuration.serverMetadata();
  expect(metadata.tls_client_certificate_bound_access_tokens).toBe(true);
  const authentication = client.PrivateKeyJwt({ key: broker.signingKey.privateKey, kid: broker.signingKey.kid });
  const aliased = new client.Configuration(metadata, broker.id, { use_mtls_endpoint_aliases: true }, authentication);
  aliased[client.customFetch] = presenting(mine);
  const { privateKey: key, kid, alg } = broker.encryptionKey;
  client.enableDecryptingResponses(aliased, undefined, { key, kid, alg });

  const { tokens, claims } = await Object.assign(Object.create(broker), { configuration: aliased }).identify();
  expect(await client.fetchUserInfo(aliased, tokens.access_token, claims.sub)).toMatchObject({ [HETU]: '010170-999R' });
  const thumbprint = createHash('sha256').update(new X509Certificate(mine.cert).raw).digest('base64url');
  expect((await client.tokenIntrospection(aliased, tokens.access_token)).cnf['x5t#S256']).toBe(thumbprint);
  return tokens.access_token;
}

describe('a broker with --tls-client-cert', () => {
  test('identifies through openid-client, and its token serves with that certificate alone', async () => {
    const token = await expectBoundIdentification();
    for (const [own, base] of [[spare], [stranger], [], [mine, site.issuer]]) {
      expect(await userinfoProblem(token, own, base)).toBe('401 access-token-certificate');
    }
    expect(await userinfoProblem(token, mine)).toBeUndefined();
  });

  test("finds the second port's endpoints in that port's discovery, without knowing of aliases", async () => {
    const discover = async (base) => (await presenting(mine)(`${base}/.well-known/openid-configuration`)).json();
    const ordinary = await discover(site.issuer);
    expect(ordinary.token_endpoint).toBe(`${site.issuer}/token`);
    expect(await discover(mtlsUrl)).toEqual({
      ...ordinary,
      token_endpoint: `${mtlsUrl}/token`,
      userinfo_endpoint: `${mtlsUrl}/userinfo`,
      introspection_endpoint: `${mtlsUrl}/introspect`,
    });
  });

  test('needs both the certificate and the assertion, and a refusal does not spend the code', async () => {
    const { code } = await broker.authorize();
    const cases = [
      [undefined, {}, {}, 'client-certificate-missing'],
      [stranger, {}, {}, 'client-certificate-wrong'],
      [mine, {}, { base: site.issuer, headers: asHeader(mine) }, 'client-certificate-missing'],
      [undefined, {}, { headers: asHeader(mine) }, 'client-certificate-missing'],
      [mine, { client_assertion: undefined }, {}, 'assertion-missing'],
    ];
    for (const path of ['/token', '/introspect']) {
      for (const [own, fields, how, problem] of cases) {
        const { status, body } = await call(path, own, { code, token: 'x', ...fields }, how);
        expect([status, problemOf(body)]).toEqual([401, problem]);
      }
    }
    const addressedTo = async (path) => ({
      code,
      token: 'x',
      client_assertion: await broker.assertion({ aud: mtlsUrl + path }),
    });
    expect((await call('/introspect', spare, await addressedTo('/introspect'))).status).toBe(200);
    const { body } = await call('/token', spare, await addressedTo('/token'));
    expect(await userinfoProblem(body.access_token, spare)).toBeUndefined();

    await site.cli('brokers', 'update', broker.id, ...pin(mine));
    await eventually(async () =>
      expect(await userinfoProblem(body.access_token, spare)).toBe('401 access-token-invalid'),
    );
  });

  test('is registered from PEM or DER, and not from an expired certificate or a private key', async () => {
    const update = (content) => site.cli('brokers', 'update', broker.id, '--tls-client-cert', site.file('c', content));
    await expect(update((await makeCertificate(-1)).cert)).rejects.toThrow('expired on');
    await expect(update(mine.cert + mine.key)).rejects.toThrow('holds a private key');
    await expect(update('')).rejects.toThrow('holds no certificate');
    await expect(site.cli('brokers', 'update', saml.id, ...pin(mine))).rejects.toThrow('Leave out --tls-client-cert');
    const { raw, fingerprint256 } = new X509Certificate(mine.cert);
    expect(JSON.stringify(await update(raw))).toContain(`${mtlsUrl}/token`);
    const { stdout } = await site.run(['brokers', 'show', broker.id]);
    expect(stdout).toContain(fingerprint256.replaceAll(':', '').toLowerCase());
  });
});

test('only the second port asks for a certificate', async () => {
  async function asks(url) {
    const socket = connect({ host: '127.0.0.1', port: new URL(url).port, ca: serverCertificate.cert, ...mine });
    await once(socket, 'secureConnect');
    // The list of signature algorithms comes with the request for a certificate.
    const wasAsked = socket.getSharedSigalgs().length > 0;
    socket.destroy();
    return wasAsked;
  }
  expect([await asks(site.issuer), await asks(mtlsUrl)]).toEqual([false, true]);
});

describe('holder-of-key', () => {
  const naming = ({ cert }, name = '') => ({
    extensions: `<saml:Subject>${name}<saml:SubjectConfirmation Method="${HOLDER_OF_KEY}"><saml:SubjectConfirmationData>
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>${bodyOf(cert)}</X509Certificate>
      </X509Data></KeyInfo></saml:SubjectConfirmationData></saml:SubjectConfirmation></saml:Subject>`,
  });

  test("is in our metadata, and confirms the assertion by the browser's certificate and in no other way", async () => {
    const services = all(parse(saml.providerMetadata), 'SingleSignOnService');
    const ofProfile = services.filter((service) => service.getAttribute('Binding') === PROFILE);
    expect(ofProfile.map((service) => service.getAttribute('Location'))).toEqual([saml.ssoUrl, saml.ssoUrl]);
    for (const options of [{}, naming(stranger)]) {
      const { assertion, attributes } = await identifyHolder(stranger, options);
      const confirmations = all(assertion, 'SubjectConfirmation');
      expect(confirmations.map((one) => one.getAttribute('Method'))).toEqual([HOLDER_OF_KEY]);
      expect(first(confirmations[0], 'X509Certificate').textContent).toBe(bodyOf(stranger.cert));
      expect(attributes.HETU).toBe('010170-999R');
    }
  });

  test('gives an error without a certificate, with another than the request names, and at the other endpoint', async () => {
    for (const [own, options, status, message] of [
      [undefined, {}, 'Responder/AuthnFailed', 'no TLS client certificate'],
      [stranger, naming(mine), 'Responder/AuthnFailed', 'names no X509Certificate'],
      [mine, naming(mine, '<saml:NameID>x</saml:NameID>'), 'Requester/RequestUnsupported', 'names a Subject'],
    ]) {
      expect(await identifyHolder(own, options)).toMatchObject({ status, message: expect.stringContaining(message) });
    }
    const SAMLRequest = Buffer.from(saml.sign(saml.request())).toString('base64');
    const post = (path) => browser(mine).atIssuer.post(site.issuer + path, { SAMLRequest });
    expect(problemOf(await post('/saml/sso'))).toBe('saml-destination-wrong');
    expect((await saml.read((await post('/saml/holder-of-key')).answer)).status).toBe('Responder/AuthnFailed');
  });

  test('no link takes a login from the browser that showed the certificate to another', async () => {
    const [holder, victim] = [browser(stranger), browser(mine)];
    const begun = await holder.atMtls.open(saml.redirectUrl(saml.request()));
    expect(problemOf(await victim.follow(begun))).toBe('cookies-blocked');
    const ownLogin = await holder.follow(await saml.start({}, holder.atMtls));
    expect(ownLogin.step).toBe('credentials');
    const link = { answer: { method: 'GET', url: ownLogin.url.replace(/\?.*/, '/handover') } };
    expect((await holder.follow(link)).step).toBe('credentials');
    expect(problemOf(await victim.follow(link))).toBe('cookies-blocked');
  });

  describeWith([...SCHEMA_TOOLS, 'xmlsec1'], 'with xmlsec1 and the OASIS schemas', () => {
    test('the metadata and the signed assertion are valid', async () => {
      const { assertionXml } = await identifyHolder(mine);
      const key = ['--pubkey-cert-pem', site.file('idp.crt', saml.pinned[0]), '--enabled-key-data', 'key-name'];
      for (const [xml, schema, root] of [
        [saml.providerMetadata, 'metadata', 'EntityDescriptor'],
        [assertionXml, 'assertion', 'Assertion'],
      ]) {
        await validate(site, xml, schema);
        const args = ['--verify', ...key, '--id-attr:ID', `${SAML}:${schema}:${root}`, site.file('signed.xml', xml)];
        expect(await runProgram('xmlsec1', args)).toMatchObject({ status: 0 });
      }
    });
  });
});

describeWith(['nginx'], 'behind the shipped nginx files', () => {
  let nginx, ordinary, second;
  beforeAll(async () => {
    await site.server.stop();
    const [port, instancePort] = [await freePort(), await freePort()];
    [ordinary, second] = [port, instancePort].map((one) => `http://127.0.0.1:${one}/ftn`);
    const plain = { FTN_TLS_CERT_FILE: '', FTN_TLS_KEY_FILE: '', FTN_MTLS_PROXY_HEADER: 'X-Client-Certificate' };
    await site.serve({ ...plain, PORT: String(port), FTN_MTLS_PORT: String(instancePort) });
    nginx = await startNginx(site, [port, port], { port: site.env.FTN_MTLS_PORT, instancePort });
  });
  afterAll(() => nginx?.stop());

  test('both protocols get the certificate', async () => {
    await expectBoundIdentification();
    const { assertion } = await identifyHolder(stranger);
    expect(first(first(assertion, 'Subject'), 'X509Certificate').textContent).toBe(bodyOf(stranger.cert));
  });

  test('the header counts only on the second port, and only from the proxy', async () => {
    async function statusOf(base, value, localAddress) {
      const { request } = base.startsWith('https') ? https : http;
      const headers = { 'content-type': 'application/x-www-form-urlencoded', 'x-client-certificate': value };
      const client_assertion_type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
      const form = new URLSearchParams({
        token: 'x',
        client_assertion_type,
        client_assertion: await broker.assertion(),
      });
      const options = { method: 'POST', headers, localAddress, ca: serverCertificate.cert, agent: false };
      const [answer] = await once(request(`${base}/introspect`, options).end(String(form)), 'response');
      return answer.resume().statusCode;
    }
    const [pem, der] = [encodeURIComponent(mine.cert), bodyOf(mine.cert)];
    for (const value of [pem, der, `:${der}:`]) expect(await statusOf(second, value)).toBe(200);
    for (const value of ['', '%', 'AAAA', [pem, pem], `${pem},${pem}`]) expect(await statusOf(second, value)).toBe(401);
    for (const base of [site.issuer, mtlsUrl, ordinary]) expect(await statusOf(base, pem)).toBe(401);
    expect(await statusOf(second, pem, '127.0.0.2')).toBe(401);
  });
});

test('a configuration that could not work is refused, and the address has a default', () => {
  const files = { FTN_MTLS_CERT_FILE: 'a', FTN_MTLS_KEY_FILE: 'b' };
  const usable = { ...files, FTN_MTLS_PORT: '3443', FTN_ISSUER: 'https://idp.example/ftn/' };
  expect(mutualTlsUrl(loadConfig(usable))).toBe('https://idp.example:3443/ftn');
  for (const [env, message] of [
    [{ FTN_MTLS_URL: 'https://m.example' }, 'needs FTN_MTLS_PORT'],
    [{ FTN_MTLS_PORT: '3443' }, 'needs a server certificate'],
    [{ ...usable, FTN_MTLS_KEY_FILE: '' }, 'must be set together'],
    [{ ...usable, FTN_MTLS_PORT: '3000' }, 'must differ from PORT'],
    [{ ...usable, FTN_MTLS_URL: 'http://m.example' }, 'must be an https URL'],
    [{ ...usable, FTN_MTLS_URL: 'https://idp.example/ftn' }, 'another host or port'],
    [{ ...usable, FTN_MTLS_URL: 'https://m.example/other' }, 'the same path'],
    [{ ...usable, FTN_MTLS_PROXY_HEADER: 'X-Cert' }, 'in FTN_TRUSTED_PROXIES'],
  ]) {
    expect(() => loadConfig(env)).toThrow(message);
  }
});
