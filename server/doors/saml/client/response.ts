// A broker's checks of a SAML response.
import { promisify } from 'node:util';
import { XMLSerializer } from '@xmldom/xmldom';
import type { JWK } from 'jose';
import { decrypt } from 'xml-encryption';
import { equal, inspect, type Check, type Inspection, type Report } from '../../../client/inspection.js';
import { privateKeyOf } from '../../../client/private-key.js';
import { profileChecks } from '../../../client/profile-checks.js';
import { NS, STATUS_PREFIX, TRANSIENT_FORMAT } from '../names.js';
import { verifyXml } from '../signature.js';
import { attribute, child, children, parseXml, textOf, type Element } from '../xml-reading.js';
import { certificatesIn, readable, type SamlClient, type SamlPending, type SamlProvider } from './exchange.js';

/** Follows a path of single `saml:` children. */
function descend(from: Element | undefined, ...names: string[]): Element | undefined {
  return names.reduce((parent, name) => child(parent, NS.assertion, name), from);
}

/** Returns the response as it was signed. Nothing else is read after this. */
async function verifyResponse(inspection: Inspection, xml: string, { certificates }: SamlProvider): Promise<Element> {
  const named = await inspection.attempt('form', 'The response is well-formed XML.', () =>
    certificatesIn(child(parseXml(xml), NS.signature, 'Signature')).map(({ fingerprint256 }) => fingerprint256),
  );
  const known = certificates.map(({ fingerprint256 }) => fingerprint256);
  const rule = "A certificate in the signature is one of the provider's.";
  const holds = named.every((fingerprint) => known.includes(fingerprint));
  inspection.require({ id: 'key', rule, holds, expected: known, received: named });
  return inspection.attempt(
    'signature',
    "The signature covers the whole response, and verifies with a certificate from the provider's metadata.",
    () => verifyXml(xml, certificates).signed,
  );
}

function statusCheck(response: Element): Check {
  const status = child(response, NS.protocol, 'Status');
  const code = attribute(child(status, NS.protocol, 'StatusCode'), 'Value');
  const received = { code, message: textOf(child(status, NS.protocol, 'StatusMessage')) };
  return { id: 'error', rule: 'The status is Success.', holds: code === `${STATUS_PREFIX}Success`, received };
}

async function decryptAssertion(inspection: Inspection, response: Element, key: JWK): Promise<Element> {
  const encrypted = children(response, NS.assertion, 'EncryptedAssertion');
  const received = `${encrypted.length} encrypted, ${children(response, NS.assertion, 'Assertion').length} plain`;
  inspection.require(
    equal('encryption', 'It has one assertion, which is encrypted.', '1 encrypted, 0 plain', received),
  );
  return inspection.attempt('decryption', 'The assertion decrypts with our key.', async () => {
    const pem = privateKeyOf(key).export({ type: 'pkcs8', format: 'pem' });
    // The library calls CBC insecure, but the signature that was just verified covers the ciphertext.
    const options = { key: pem, disallowDecryptionWithInsecureAlgorithm: false, warnInsecureAlgorithm: false };
    const xml = await promisify(decrypt)(new XMLSerializer().serializeToString(encrypted[0] as Element), options);
    inspection.show('Assertion', "Decrypted with the broker's key.", readable(xml));
    return parseXml(xml);
  });
}

function attributesOf(assertion: Element): Record<string, unknown> {
  const claims: Record<string, unknown> = {};
  for (const one of children(descend(assertion, 'AttributeStatement'), NS.assertion, 'Attribute')) {
    const values = children(one, NS.assertion, 'AttributeValue').map(textOf);
    claims[attribute(one, 'Name') ?? ''] = values.length > 1 ? values : values[0];
  }
  return claims;
}

function assertionChecks(assertion: Element, client: SamlClient, pending: SamlPending): Check[] {
  const confirmation = descend(assertion, 'Subject', 'SubjectConfirmation', 'SubjectConfirmationData');
  const conditions = descend(assertion, 'Conditions');
  const statement = descend(assertion, 'AuthnStatement');
  const time = (of: Element | undefined, name: string): number => Date.parse(attribute(of, name) ?? '');
  const stated = {
    level: textOf(descend(statement, 'AuthnContext', 'AuthnContextClassRef')),
    issuedAt: time(assertion, 'IssueInstant'),
    expiresAt: Math.min(time(conditions, 'NotOnOrAfter'), time(confirmation, 'NotOnOrAfter')),
    authenticatedAt: time(statement, 'AuthnInstant'),
    claims: attributesOf(assertion),
  };
  const audience = textOf(descend(conditions, 'AudienceRestriction', 'Audience'));
  const format = attribute(descend(assertion, 'Subject', 'NameID'), 'Format');
  return [
    equal('issuer', 'The issuer is the provider.', client.provider.entityId, textOf(descend(assertion, 'Issuer'))),
    equal('audience', 'The audience is our entity ID.', client.entityId, audience),
    equal('recipient', 'The recipient is our consumer URL.', client.consumerUrl, attribute(confirmation, 'Recipient')),
    equal('nonce', "InResponseTo is our request's ID.", pending.requestId, attribute(confirmation, 'InResponseTo')),
    equal('subject', 'The NameID is transient, so it identifies nobody.', TRANSIENT_FORMAT, format),
    ...profileChecks(pending, stated, client.clock()),
  ];
}

/** `answer` is the form that the browser posted to the consumer URL. */
export function finishSamlIdentification(
  client: SamlClient,
  pending: SamlPending,
  answer: Record<string, string>,
): Promise<Report> {
  return inspect(async (inspection) => {
    const xml = Buffer.from(answer.SAMLResponse ?? '', 'base64').toString();
    inspection.show('Response', `The browser posts it to ${client.consumerUrl}.`, readable(xml));
    inspection.require(
      equal('state', "RelayState is that of this browser's request.", pending.state, answer.RelayState),
    );
    const response = await verifyResponse(inspection, xml, client.provider);
    const destination = attribute(response, 'Destination');
    inspection.require(equal('destination', 'It is addressed to our consumer URL.', client.consumerUrl, destination));
    inspection.require(statusCheck(response));

    const assertion = await decryptAssertion(inspection, response, client.encryptionKey);
    inspection.report.claims = attributesOf(assertion);
    inspection.require(...assertionChecks(assertion, client, pending));
  });
}
