// A response is plain data until these stages render, sign and encrypt it.
import type { SamlAttribute } from './attributes.js';
import { encryptXml, type Recipient } from './encryption.js';
import { HOLDER_OF_KEY_METHOD } from './holder-of-key.js';
import type { NameId } from './name-id.js';
import { ENTITY_FORMAT, NS, STATUS_PREFIX, URI_NAME_FORMAT } from './names.js';
import { signXml, type Signer } from './signing.js';
import { SUCCESS, type Status } from './status.js';
import { element, Markup, newId } from './xml-writing.js';

/** What a response and its assertion both state. */
export interface Addressing {
  issuer: string;
  issuedAt: Date;
  consumerUrl: string;
  inResponseTo: string;
}

export interface Assertion extends Addressing {
  audience: string;
  expiresAt: Date;
  nameId: NameId;
  holderCertificate?: string;
  level: string;
  authenticatedAt: Date;
  attributes: SamlAttribute[];
}

export interface Protection {
  signer: Signer;
  signsAssertion: boolean;
  recipient: Recipient;
}

const BEARER = 'urn:oasis:names:tc:SAML:2.0:cm:bearer';
const SCHEMA_NAMESPACES = {
  'xmlns:xs': 'http://www.w3.org/2001/XMLSchema',
  'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance',
};

const issuerElement = (issuer: string): Markup => element('saml:Issuer', { Format: ENTITY_FORMAT }, issuer);

/** A holder's assertion gets no bearer confirmation beside it, which would let anyone present it. */
function confirmationElement({ inResponseTo, consumerUrl, expiresAt, holderCertificate }: Assertion): Markup {
  const limits = { InResponseTo: inResponseTo, NotOnOrAfter: expiresAt, Recipient: consumerUrl };
  if (!holderCertificate) {
    return element('saml:SubjectConfirmation', { Method: BEARER }, element('saml:SubjectConfirmationData', limits));
  }
  const certificate = element('ds:X509Data', {}, element('ds:X509Certificate', {}, holderCertificate));
  const data = element(
    'saml:SubjectConfirmationData',
    { ...limits, 'xsi:type': 'saml:KeyInfoConfirmationDataType' },
    element('ds:KeyInfo', { 'xmlns:ds': NS.signature }, certificate),
  );
  return element('saml:SubjectConfirmation', { Method: HOLDER_OF_KEY_METHOD }, data);
}

function subjectElement(assertion: Assertion): Markup {
  const { issuer, audience, nameId } = assertion;
  return element(
    'saml:Subject',
    {},
    element('saml:NameID', { Format: nameId.format, NameQualifier: issuer, SPNameQualifier: audience }, nameId.value),
    confirmationElement(assertion),
  );
}

function attributeElement({ name, friendlyName, value, type }: SamlAttribute): Markup {
  return element(
    'saml:Attribute',
    { Name: name, NameFormat: URI_NAME_FORMAT, FriendlyName: friendlyName },
    ...[value].flat().map((each) => element('saml:AttributeValue', { 'xsi:type': type }, each)),
  );
}

/** It declares its own namespaces, because it is decrypted apart from the response. */
export function renderAssertion(assertion: Assertion): string {
  const { issuer, issuedAt, expiresAt, audience, authenticatedAt, level, attributes } = assertion;
  return element(
    'saml:Assertion',
    { 'xmlns:saml': NS.assertion, ...SCHEMA_NAMESPACES, ID: newId(), IssueInstant: issuedAt, Version: '2.0' },
    issuerElement(issuer),
    subjectElement(assertion),
    element(
      'saml:Conditions',
      { NotOnOrAfter: expiresAt },
      element('saml:AudienceRestriction', {}, element('saml:Audience', {}, audience)),
    ),
    element(
      'saml:AuthnStatement',
      // There is no session, but some clients refuse an assertion without the index of one.
      { AuthnInstant: authenticatedAt, SessionIndex: newId() },
      element('saml:AuthnContext', {}, element('saml:AuthnContextClassRef', {}, level)),
    ),
    attributes.length > 0 && element('saml:AttributeStatement', {}, ...attributes.map(attributeElement)),
  ).xml;
}

export function signAssertion(xml: string, signer: Signer): Promise<string> {
  return signXml(xml, signer, { prefixesInValues: ['xs'] });
}

async function encryptAssertion(xml: string, recipient: Recipient): Promise<string> {
  return element('saml:EncryptedAssertion', {}, new Markup(await encryptXml(xml, recipient))).xml;
}

function renderStatusResponse(
  name: string,
  addressing: Addressing,
  { code, subcode, message }: Status,
  content = '',
): string {
  const { issuer, issuedAt, consumerUrl, inResponseTo } = addressing;
  const inner = subcode && element('samlp:StatusCode', { Value: STATUS_PREFIX + subcode });
  return element(
    name,
    {
      'xmlns:samlp': NS.protocol,
      'xmlns:saml': NS.assertion,
      ID: newId(),
      InResponseTo: inResponseTo,
      Destination: consumerUrl,
      IssueInstant: issuedAt,
      Version: '2.0',
    },
    issuerElement(issuer),
    element(
      'samlp:Status',
      {},
      element('samlp:StatusCode', { Value: STATUS_PREFIX + code }, inner),
      message && element('samlp:StatusMessage', {}, message),
    ),
    new Markup(content),
  ).xml;
}

/** `content` is XML: what `encryptAssertion` gave, or nothing in an error response. */
export function renderResponse(addressing: Addressing, status: Status, content?: string): string {
  return renderStatusResponse('samlp:Response', addressing, status, content);
}

export function renderLogoutResponse(addressing: Addressing, status: Status): string {
  return renderStatusResponse('samlp:LogoutResponse', addressing, status);
}

/** All the stages of a successful response, in order. */
export async function sealResponse(
  assertion: Assertion,
  { signer, signsAssertion, recipient }: Protection,
): Promise<string> {
  const plain = renderAssertion(assertion);
  const encrypted = await encryptAssertion(signsAssertion ? await signAssertion(plain, signer) : plain, recipient);
  return signXml(renderResponse(assertion, SUCCESS, encrypted), signer);
}
