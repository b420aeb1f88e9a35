// A SAML broker that shares no SAML code with the product: it writes its XML by hand, so that a test can bend it.
import { randomBytes, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { deflateRawSync } from 'node:zlib';
import { DOMParser } from '@xmldom/xmldom';
import { SignedXml } from 'xml-crypto';
import xmlEncryption from 'xml-encryption';
import { selfSign } from '../../../dist/server/keys/self-signed.js';
import { generatePrivateKey } from '../../../dist/server/platform/key-objects.js';
import { LOATEST2 } from '../../support/broker.js';
import { takeRsaKey } from '../../support/key-stock.js';
import { Person } from '../../support/person.js';

export const SAML = 'urn:oasis:names:tc:SAML:2.0';
export const TRANSIENT = `${SAML}:nameid-format:transient`;
export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
export const RSA_SHA1 = 'http://www.w3.org/2000/09/xmldsig#rsa-sha1';
export const SHA256 = 'http://www.w3.org/2001/04/xmlenc#sha256';
export const ENVELOPED = 'http://www.w3.org/2000/09/xmldsig#enveloped-signature';
export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const DAY = 86_400_000;

export const base64 = (content) => Buffer.from(content).toString('base64');
export const bodyOf = (pem) => pem.replace(/-----[A-Z ]+-----|\s/g, '');
export const fromNow = (milliseconds) => new Date(Date.now() + milliseconds);
export const parse = (xml) => new DOMParser().parseFromString(xml, 'text/xml').documentElement;
export const all = (parent, name) => [...parent.getElementsByTagNameNS('*', name)];
export const first = (parent, name) => all(parent, name)[0];

/** `{ key, certificate }` as PEM. The certificate lasts ten years and ends at `end`. */
export async function makeCredential({ bits = 2048, end = fromNow(3000 * DAY), name = 'Test Broker' } = {}) {
  const privateKey = await (bits === 2048 ? takeRsaKey() : generatePrivateKey('RSA', bits));
  const certificate = await selfSign(privateKey, name, new Date(end - 3650 * DAY));
  return { key: privateKey.export({ type: 'pkcs8', format: 'pem' }), certificate };
}

const attributesText = (attributes) =>
  Object.entries(attributes)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${value}"`))
    .join('');

export function keyDescriptor(use, ...credentials) {
  const certificates = credentials.map(
    ({ certificate }) => `<X509Certificate>${bodyOf(certificate)}</X509Certificate>`,
  );
  return `<md:KeyDescriptor${attributesText({ use })}>
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>${certificates.join('')}</X509Data></KeyInfo>
    </md:KeyDescriptor>`;
}

export const ftnExtensions = (values) =>
  `<samlp:Extensions><ftn xmlns="http://ftn.ficora.fi/2017/req_ext">${Object.entries(values)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('')}</ftn></samlp:Extensions>`;

export const requestedLevels = (levels, Comparison) =>
  `<samlp:RequestedAuthnContext${attributesText({ Comparison })}>${levels
    .map((level) => `<saml:AuthnContextClassRef>${level}</saml:AuthnContextClassRef>`)
    .join('')}</samlp:RequestedAuthnContext>`;

/** Gives the root as it was signed, or throws. */
export function verifySigned(xml, certificates) {
  for (const certificate of certificates) {
    const verifier = new SignedXml({ publicCert: certificate });
    verifier.loadSignature(first(parse(xml), 'Signature'));
    try {
      if (verifier.checkSignature(xml)) return parse(verifier.getSignedReferences()[0]);
    } catch {
      // Another certificate may match.
    }
  }
  throw new Error('No certificate verifies the signature.');
}

export function certificatesIn(metadata) {
  return all(parse(metadata), 'KeyDescriptor').map(
    (descriptor) => `-----BEGIN CERTIFICATE-----\n${descriptor.textContent}\n-----END CERTIFICATE-----\n`,
  );
}

let sharedCredentials;

export class SamlBroker {
  /** Options: `signing` and `encryption` from `makeCredential`, `level`, and `fetch` for every request. */
  static async create(issuer, options = {}) {
    const [signing, encryption] = await (sharedCredentials ??= Promise.all([makeCredential(), makeCredential()]));
    const id = `saml-${randomBytes(4).toString('hex')}`;
    const addresses = { entityId: `https://broker.example/${id}`, consumerUrl: 'https://broker.example/acs' };
    const defaults = { id, issuer, ssoUrl: `${issuer}/saml/sso`, signing, encryption, level: LOATEST2, fetch };
    return Object.assign(new SamlBroker(), addresses, defaults, options);
  }

  metadata({ keys, role, services = '', ...entity } = {}) {
    const outer = { entityID: this.entityId, validUntil: fromNow(365 * DAY).toISOString(), ...entity };
    return `<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor xmlns:md="${SAML}:metadata"${attributesText(outer)}>
  <md:SPSSODescriptor AuthnRequestsSigned="true" protocolSupportEnumeration="${SAML}:protocol"${attributesText(role ?? {})}>
    ${keys ?? keyDescriptor('signing', this.signing) + keyDescriptor('encryption', this.encryption)}${services}
    <md:AssertionConsumerService Binding="${SAML}:bindings:HTTP-POST" Location="${this.consumerUrl}" index="0"/>
    <md:AssertionConsumerService Binding="${SAML}:bindings:HTTP-Artifact" Location="https://broker.example/artifact" index="1"/>
  </md:SPSSODescriptor>
  <md:Organization>
    <md:OrganizationName xml:lang="fi">Testivälittäjä Oy</md:OrganizationName>
  </md:Organization>
</md:EntityDescriptor>
`;
  }

  async pinProvider() {
    this.providerMetadata = await (await this.fetch(`${this.issuer}/saml/metadata`)).text();
    this.pinned = certificatesIn(this.providerMetadata);
  }

  /** An unsigned request. Capitalised options are its attributes, which undefined removes; the others are XML. */
  request({
    issuer = `<saml:Issuer>${this.entityId}</saml:Issuer>`,
    ftn,
    extensions = ftn ? ftnExtensions(ftn) : '',
    policy = `<samlp:NameIDPolicy Format="${TRANSIENT}"/>`,
    context = requestedLevels([this.level], 'exact'),
    ...attributes
  } = {}) {
    const defaults = {
      ID: `_${randomBytes(20).toString('hex')}`,
      Version: '2.0',
      IssueInstant: new Date().toISOString(),
      Destination: this.ssoUrl,
      AssertionConsumerServiceURL: this.consumerUrl,
      ForceAuthn: 'true',
    };
    const start = `xmlns:samlp="${SAML}:protocol" xmlns:saml="${SAML}:assertion"${attributesText({ ...defaults, ...attributes })}`;
    return `<samlp:AuthnRequest ${start}>${issuer}${extensions}${policy}${context}</samlp:AuthnRequest>`;
  }

  sign(xml, { credential = this.signing, algorithm = RSA_SHA256, references = [{}] } = {}) {
    const signer = new SignedXml({
      privateKey: credential.key,
      publicCert: credential.certificate,
      signatureAlgorithm: algorithm,
      canonicalizationAlgorithm: EXCLUSIVE,
    });
    for (const reference of references) {
      signer.addReference({ xpath: '/*', transforms: [ENVELOPED, EXCLUSIVE], digestAlgorithm: SHA256, ...reference });
    }
    signer.computeSignature(xml, { prefix: 'ds', location: { reference: '/*/*[1]', action: 'after' } });
    return signer.getSignedXml();
  }

  redirectUrl(
    xml,
    { relayState, algorithm = RSA_SHA256, credential = this.signing, encode = encodeURIComponent } = {},
  ) {
    const query = Object.entries({
      SAMLRequest: base64(deflateRawSync(xml)),
      RelayState: relayState,
      SigAlg: algorithm,
    })
      .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encode(value)}`))
      .join('&');
    const signature = sign(/sha\d+$/.exec(algorithm)[0], Buffer.from(query), credential.key);
    return `${this.ssoUrl}?${query}&Signature=${encode(base64(signature))}`;
  }

  person() {
    return new Person(this.issuer, { fetch: this.fetch });
  }

  /** Posts the XML as it is, and gives the page. */
  post(xml, fields = {}, person = this.person()) {
    return person.post(this.ssoUrl, { SAMLRequest: base64(xml), ...fields });
  }

  /** Signs and posts a request, and gives the page. */
  start({ relayState, ...options } = {}, person = this.person()) {
    return this.post(this.sign(this.request(options)), relayState && { RelayState: relayState }, person);
  }

  /** Verifies and decrypts what the browser posts to the broker. */
  async read(answer) {
    const xml = Buffer.from(answer.params.SAMLResponse, 'base64').toString();
    const response = verifySigned(xml, this.pinned);
    const status = all(response, 'StatusCode').map((code) => code.getAttribute('Value').replace(`${SAML}:status:`, ''));
    const outcome = {
      answer,
      xml,
      response,
      status: status.join('/'),
      message: first(response, 'StatusMessage')?.textContent,
    };
    const encrypted = first(response, 'EncryptedData');
    if (!encrypted) return outcome;

    const options = {
      key: this.encryption.key,
      disallowDecryptionWithInsecureAlgorithm: false,
      warnInsecureAlgorithm: false,
    };
    const assertionXml = await promisify(xmlEncryption.decrypt)(String(encrypted), options);
    const assertion = parse(assertionXml);
    const attributes = all(assertion, 'Attribute').map((each) => [each.getAttribute('FriendlyName'), each.textContent]);
    const level = first(assertion, 'AuthnContextClassRef').textContent;
    return { ...outcome, assertionXml, assertion, level, attributes: Object.fromEntries(attributes) };
  }

  /** A whole login. The options are those of `start`, and a seeded `username`. */
  async identify({ username = '12345678', ...options } = {}) {
    const person = this.person();
    const page = await this.start(options, person);
    return this.read(page.answer ?? (await person.identify(page, { username, password: '123456', code: '1234' })));
  }
}
