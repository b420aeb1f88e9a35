import type { Definition, Definitions } from '../../attributes/definition.js';
import type { KeyRing, KeySet } from '../../keys/key.js';
import { DAY } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import type { Platform } from '../../platform/platform.js';
import { digest } from '../../platform/random.js';
import { signerOf } from './answers.js';
import { certificateBody } from './certificates.js';
import {
  BINDINGS,
  holderOfKeyUrl,
  NS,
  ourEntityId,
  singleLogoutUrl,
  singleSignOnUrl,
  TRANSIENT_FORMAT,
} from './names.js';
import { hakaScopes, virtuScopes } from './scopes.js';
import { DIGESTS, SIGNATURES } from './signature-form.js';
import { signXml } from './signing.js';
import { element, type Markup } from './xml-writing.js';

/** Long enough for a broker that pins the file by hand. */
const VALIDITY_DAYS = 90;

/** For a broker that follows the address: well within the time for which a new key is published before its use. */
const CACHE_DURATION = 'PT1H';

function keyDescriptor(certificate: string): Markup {
  const data = element('ds:X509Data', {}, element('ds:X509Certificate', {}, certificateBody(certificate)));
  return element('md:KeyDescriptor', { use: 'signing' }, element('ds:KeyInfo', {}, data));
}

/** Without these, Shibboleth signs with SHA-1. */
function algorithms(): Markup {
  return element(
    'md:Extensions',
    { 'xmlns:alg': NS.algorithms },
    ...DIGESTS.map((Algorithm) => element('alg:DigestMethod', { Algorithm })),
    ...SIGNATURES.map((Algorithm) => element('alg:SigningMethod', { Algorithm })),
  );
}

function holderOfKeyServices(config: Config): Markup[] {
  const Location = holderOfKeyUrl(config);
  if (!Location) return [];
  const profile = { 'xmlns:hoksso': NS.holderOfKey, Binding: NS.holderOfKey, Location };
  return Object.values(BINDINGS).map((binding) =>
    element('md:SingleSignOnService', { ...profile, 'hoksso:ProtocolBinding': binding }),
  );
}

function organization({ bank, baseUrl }: Config): Markup {
  const inFinnish = { 'xml:lang': 'fi' };
  return element(
    'md:Organization',
    {},
    element('md:OrganizationName', inFinnish, bank.name),
    element('md:OrganizationDisplayName', inFinnish, bank.name),
    element('md:OrganizationURL', inFinnish, baseUrl),
  );
}

/**
 * The active key signs. After a rotation that is the key which the previous metadata listed as the next, so a broker
 * can verify each version with the one before it. Nothing in it is random: all instances serve the same bytes.
 */
async function renderMetadata(
  config: Config,
  keys: KeySet,
  definitions: readonly Definition[],
  validUntil: Date,
): Promise<string> {
  const certificates = keys.of('saml').flatMap(({ state, certificate }) => (state !== 'retired' && certificate) || []);
  const id = `_${digest([validUntil.toISOString(), ...certificates].join()).toString('hex')}`;
  const entity = element(
    'md:EntityDescriptor',
    {
      'xmlns:md': NS.metadata,
      'xmlns:ds': NS.signature,
      ID: id,
      entityID: ourEntityId(config),
      validUntil,
      cacheDuration: CACHE_DURATION,
    },
    algorithms(),
    element(
      'md:IDPSSODescriptor',
      { WantAuthnRequestsSigned: 'true', protocolSupportEnumeration: NS.protocol },
      hakaScopes(definitions),
      ...certificates.map(keyDescriptor),
      ...[BINDINGS.redirect, BINDINGS.post].map((binding) =>
        element('md:SingleLogoutService', { Binding: binding, Location: singleLogoutUrl(config) }),
      ),
      element('md:NameIDFormat', {}, TRANSIENT_FORMAT),
      ...Object.values(BINDINGS).map((binding) =>
        element('md:SingleSignOnService', { Binding: binding, Location: singleSignOnUrl(config) }),
      ),
      ...holderOfKeyServices(config),
      virtuScopes(definitions),
    ),
    organization(config),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${await signXml(entity.xml, signerOf(keys), { position: 'first' })}\n`;
}

/** Returns a function that gives our signed metadata. It signs anew once a day, and when the keys or scopes change. */
export function createMetadata({
  config,
  clock,
  keyRing,
  definitions: currentDefinitions,
}: Pick<Platform, 'config' | 'clock'> & { keyRing: KeyRing; definitions: Definitions }): () => Promise<string> {
  let cached: { keys: KeySet; definitions: readonly Definition[]; day: number; xml: string } | undefined;
  return async () => {
    const keys = keyRing.current();
    const definitions = currentDefinitions();
    const day = Math.floor(clock().getTime() / DAY);
    if (cached?.keys !== keys || cached.definitions !== definitions || cached.day !== day) {
      cached = {
        keys,
        definitions,
        day,
        xml: await renderMetadata(config, keys, definitions, new Date((day + VALIDITY_DAYS) * DAY)),
      };
    }
    return cached.xml;
  };
}
