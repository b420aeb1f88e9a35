import { z } from 'zod';
import { flag, listOf, oneOf, text } from '../../../brokers/schema.js';
import { isUrl } from '../../../brokers/sources.js';
import { ASSERTION_ENCRYPTIONS, NAME_IDS } from './broker.js';

export const optionsSchema = z.object({
  assertionEncryption: oneOf(ASSERTION_ENCRYPTIONS).optional(),
  signAssertion: flag.optional(),
  nameId: oneOf(NAME_IDS).optional(),
  allowUnsignedRequests: flag.optional(),
  attributesFromMetadata: flag.optional(),
});

/** As `readBrokerMetadata` gives it. */
const pinnedMetadata = z.object({
  entityId: text.min(1),
  consumerUrls: listOf(text),
  logoutServices: listOf(z.object({ binding: oneOf(['post', 'redirect']), url: text })).optional(),
  attributeServices: listOf(
    z.object({ index: text, requested: listOf(z.object({ uri: text, values: listOf(text) })) }),
  ).optional(),
  signingCertificates: listOf(text),
  encryptionCertificates: listOf(text).min(1),
  wantsAssertionsSigned: flag,
  validUntil: text.refine((time) => !Number.isNaN(Date.parse(time)), 'must be a time').optional(),
});

export const sourceSchema = z.object({
  samlMetadata: z.union([text.refine(isUrl), pinnedMetadata], 'must be metadata or its URL').optional(),
  /** These two go with a URL. */
  entityId: text.optional(),
  /** PEM. */
  metadataCert: listOf(text).optional(),
});

export type SamlOptions = z.output<typeof optionsSchema>;
export type SamlSource = z.output<typeof sourceSchema>;
