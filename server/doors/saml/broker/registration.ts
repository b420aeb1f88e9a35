import { z } from 'zod';
import { flag, listOf, oneOf, text } from '../../../brokers/schema.js';
import { ASSERTION_ENCRYPTIONS, NAME_IDS } from './broker.js';

export const optionsSchema = z.object({
  assertionEncryption: oneOf(ASSERTION_ENCRYPTIONS).optional(),
  signAssertion: flag.optional(),
  nameId: oneOf(NAME_IDS).optional(),
  allowUnsignedRequests: flag.optional(),
});

export const sourceSchema = z.object({
  /** As `readBrokerMetadata` gives it. */
  samlMetadata: z
    .object({
      entityId: text.min(1),
      consumerUrls: listOf(text),
      logoutServices: listOf(z.object({ binding: oneOf(['post', 'redirect']), url: text })).optional(),
      signingCertificates: listOf(text).min(1),
      encryptionCertificates: listOf(text).min(1),
      wantsAssertionsSigned: flag,
      validUntil: text.refine((time) => !Number.isNaN(Date.parse(time)), 'must be a time').optional(),
    })
    .optional(),
});

export type SamlOptions = z.output<typeof optionsSchema>;
export type SamlSource = z.output<typeof sourceSchema>;
