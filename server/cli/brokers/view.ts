import { X509Certificate } from 'node:crypto';
import type { Core } from '../../app.js';
import { rootFingerprintOf } from '../../brokers/audit-detail.js';
import type { Broker, OidcBroker, SamlBroker } from '../../brokers/broker.js';
import type { BrokerRecord } from '../../brokers/brokers.js';
import { encryptionKeyFor, keyStrength } from '../../doors/oidc/broker/public-keys.js';
import { expiryOf, keysExpiryOf } from '../../brokers/store.js';
import { statementOf, type Trust } from '../../doors/oidc/broker/trust.js';
import { brokerWarnings, healthOf } from '../../brokers/warnings.js';
import { ATTRIBUTE_NAMES, SCOPES } from '../../ftn/attributes.js';
import { offeredLevels } from '../../ftn/levels.js';
import { PATHS } from '../../platform/paths.js';
import { ourEntityId } from '../../doors/saml/names.js';
import { details, formatTime, printable, table, type Cell } from '../output.js';

const MECHANISMS: Record<Trust['mechanism'], string> = {
  'statement-url': 'entity statement URL',
  'pinned-statement': 'pinned entity statement',
  'pinned-keys': 'pinned keys',
  'jwks-uri': 'JWKS URI (deprecated)',
  'saml-metadata': 'pinned SAML metadata',
};

/** Each value of a section under its name in JSON and its label in text. */
type Facts = [name: string, label: string, value: Cell][];

const dataOf = (facts: Facts): object => Object.fromEntries(facts.map(([name, , value]) => [name, value]));
const textOf = (facts: Facts): string => details(Object.fromEntries(facts.map(([, label, value]) => [label, value])));

function trustFacts({ trust, broker, refreshedAt, nextRefreshAt }: BrokerRecord): Facts {
  const statement = statementOf(trust);
  return [
    ['url', 'URL', 'url' in trust ? trust.url : undefined],
    ['entityId', 'Entity ID', 'metadata' in trust ? trust.metadata.entityId : statement?.entityId],
    ['fingerprint', 'Statement SHA-256', statement?.fingerprint],
    ['statementExpiresAt', 'Statement expires', statement && expiryOf(trust)],
    ['trustRoot', 'Root SHA-256', rootFingerprintOf(trust)],
    ['federationKids', 'Federation keys', statement?.federationKeys.map(({ kid }) => kid)],
    ['signedJwksUri', 'Signed JWKS', statement?.metadata.signed_jwks_uri],
    ['signedJwksExpiresAt', 'Signed JWKS expires', keysExpiryOf(trust)],
    ['refreshedAt', 'Last refreshed', refreshedAt],
    ['nextRefreshAt', 'Next refresh', nextRefreshAt],
    ['trustedUntil', 'Trusted until', broker.trustedUntil],
  ];
}

async function connectionFacts(broker: Broker, core: Core): Promise<Facts> {
  const { issuer, baseUrl, mode, bank } = core.config;
  const shared: Facts = [
    ['levels', 'Levels', offeredLevels(mode, broker.grantedLevels)],
    ['idpId', 'Provider ID', bank.idpId],
    ['errors', 'Error catalogue', baseUrl + PATHS.errors],
  ];
  if (broker.protocol === 'saml') {
    return [
      ['entityId', 'Our entity ID', ourEntityId(core.config)],
      ['metadata', 'Our metadata', baseUrl + PATHS.samlMetadata],
      ['singleSignOn', 'Requests (POST, Redirect)', baseUrl + PATHS.samlSso],
      ...shared,
    ];
  }
  const { currentStatement } = await import('../../doors/oidc/federation.js');
  const scopes = Object.entries(SCOPES).filter(([, names]) =>
    names.every((name) => broker.allowedAttributes.includes(name)),
  );
  return [
    ['clientId', 'Client ID', broker.id],
    ['issuer', 'Issuer', issuer],
    ['discovery', 'Discovery', baseUrl + PATHS.discovery],
    ['authorizationEndpoint', 'Authorization endpoint', baseUrl + PATHS.authorization],
    ['tokenEndpoint', 'Token endpoint', baseUrl + PATHS.token],
    ['userinfoEndpoint', 'Userinfo endpoint', baseUrl + PATHS.userinfo],
    ['jwksUri', 'Our JWKS', baseUrl + PATHS.jwks],
    ['signedJwksUri', 'Our signed JWKS', baseUrl + PATHS.signedJwks],
    ['entityStatement', 'Our entity statement', baseUrl + PATHS.entityStatement],
    ['fingerprint', 'Its SHA-256', (await currentStatement(core)).fingerprint],
    ['clientAuthentication', 'Client authentication', 'private_key_jwt'],
    ['scopes', 'Scopes', ['openid', ...scopes.map(([scope]) => scope)]],
    ...shared,
  ];
}

function optionsText(broker: Broker): string {
  const own =
    broker.protocol === 'oidc'
      ? {
          'Unsigned requests': broker.allowUnsignedRequests ? 'allowed' : 'refused',
          'Requests without exp': broker.allowRequestWithoutExp ? 'allowed' : 'refused',
          'ID token signature': broker.algorithms.signing,
          'ID token encryption': `${broker.algorithms.keyEncryption} with ${broker.algorithms.contentEncryption}`,
        }
      : { 'Assertion encryption': broker.assertionEncryption, 'Assertion signed': broker.signAssertion };
  return details({
    ID: broker.id,
    Name: broker.name,
    Status: broker.status,
    Protocol: broker.protocol === 'oidc' ? 'OpenID Connect' : 'SAML',
    Purpose: broker.purpose,
    [broker.protocol === 'oidc' ? 'Redirect URIs' : 'Consumer URLs']: broker.redirectUris,
    'Allowed attributes': broker.allowedAttributes.length === ATTRIBUTE_NAMES.length ? 'all' : broker.allowedAttributes,
    'Default level': broker.defaultAcr ?? null,
    'Default scope': broker.defaultScope ?? null,
    'Service name and type': broker.requireSpname ? 'required' : 'optional',
    'Automatic login': broker.autoLogin,
    ...own,
  });
}

function keysText({ keys, algorithms }: OidcBroker): string {
  const recipient = encryptionKeyFor(keys, algorithms.keyEncryption);
  return table(
    keys,
    {
      kid: (key) => (key.unnamed ? `none (thumbprint ${key.kid})` : key.kid),
      use: (key) => (key.use === 'sig' ? 'signing' : key === recipient ? 'encryption (in use)' : 'encryption'),
      type: keyStrength,
      alg: (key) => key.alg,
    },
    '',
  );
}

function certificatesText({ metadata }: SamlBroker): string {
  const uses = { signing: metadata.signingCertificates, encryption: metadata.encryptionCertificates };
  const rows = Object.entries(uses).flatMap(([use, pems]) =>
    pems.map((pem) => ({ use, certificate: new X509Certificate(pem) })),
  );
  return table(
    rows,
    {
      use: ({ use }) => use,
      subject: ({ certificate }) => certificate.subject,
      expires: ({ certificate }) => new Date(certificate.validTo),
      'sha-256': ({ certificate }) => certificate.fingerprint256.replaceAll(':', '').toLowerCase(),
    },
    '',
  );
}

/** A broker as every command gives it in JSON. */
export function brokerData(record: BrokerRecord, now: Date): object {
  const { broker, trust, createdAt, alert = null } = record;
  const origin = { mechanism: trust.mechanism, ...dataOf(trustFacts(record)) };
  return { ...broker, createdAt, health: healthOf(record, now), alert, trust: origin };
}

export function brokerTable(records: BrokerRecord[], now: Date): string {
  return table(
    records,
    {
      id: ({ broker }) => broker.id,
      name: ({ broker }) => broker.name,
      protocol: ({ broker }) => broker.protocol,
      status: ({ broker }) => broker.status,
      purpose: ({ broker }) => broker.purpose,
      keys: ({ trust }) => MECHANISMS[trust.mechanism],
      health: (record) => healthOf(record, now),
    },
    'No broker is registered. Add one with: ftn-idp brokers add',
  );
}

/** All about one broker, with what it needs to connect. */
export async function describeBroker(record: BrokerRecord, core: Core): Promise<{ data: object; text: string }> {
  const { broker, trust, alert } = record;
  const now = core.clock();
  const warnings = brokerWarnings(record, now);
  if (broker.protocol === 'saml') {
    const { metadataWarnings } = await import('../../doors/saml/broker/metadata.js');
    warnings.push(...metadataWarnings(broker.metadata, now));
  }
  const connection = await connectionFacts(broker, core);
  const notices = [
    ...(alert ? [`Alert since ${formatTime(alert.since)}: ${alert.message}`] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  const sections = [
    optionsText(broker),
    `The broker's keys: ${MECHANISMS[trust.mechanism]}\n${textOf(trustFacts(record))}`.trim(),
    broker.protocol === 'oidc' ? keysText(broker) : certificatesText(broker),
    `What the broker needs to connect\n${textOf(connection)}`,
    printable(notices.join('\n')),
  ];
  return {
    data: { ...brokerData(record, now), warnings, connection: dataOf(connection) },
    text: sections.filter(Boolean).join('\n\n'),
  };
}
