import type { BrokerSettings, CommonSettings } from '../../../brokers/broker.js';
import type { BrokerOptions } from '../../../brokers/options.js';
import { checkRedirectUris, isUsableAddress, type Site } from '../../../brokers/redirect-uris.js';
import { OperatorError } from '../../../platform/errors.js';
import type { SamlBroker } from './broker.js';
import type { SamlOptions } from './registration.js';
import type { SamlTrust } from './trust.js';

export function settingsOf(
  common: CommonSettings,
  options: BrokerOptions & SamlOptions,
  { metadata }: SamlTrust,
  site: Site,
): BrokerSettings<SamlBroker> {
  const consumerUrls = options.redirectUris ?? metadata.consumerUrls;
  const stranger = consumerUrls.find((url) => !metadata.consumerUrls.includes(url));
  if (stranger !== undefined) {
    throw new OperatorError(
      `A SAML broker's addresses come from its metadata, which does not list ${stranger}. Leave out --redirect-uri, ` +
        `or choose among ${metadata.consumerUrls.join(', ')}.`,
    );
  }
  if (metadata.signingCertificates.length === 0 && !options.allowUnsignedRequests) {
    throw new OperatorError(
      "The broker's metadata has no signing certificate. Ask it for one, or give --allow-unsigned-requests.",
    );
  }
  // A broker that has no usable one can still identify people.
  const logoutServices = metadata.logoutServices?.filter(({ url }) => isUsableAddress(url, site));
  return {
    protocol: 'saml',
    ...common,
    redirectUris: checkRedirectUris(consumerUrls, 'assertion consumer URL', site),
    metadata: { ...metadata, consumerUrls, logoutServices },
    assertionEncryption: options.assertionEncryption ?? 'aes128-gcm',
    signAssertion: options.signAssertion ?? metadata.wantsAssertionsSigned,
    nameId: options.nameId,
    allowUnsignedRequests: options.allowUnsignedRequests,
    attributesFromMetadata: options.attributesFromMetadata,
  };
}
