import { z } from 'zod';
import { flag, listOf, oneOf, text } from '../../../brokers/schema.js';
import { ASSERTION_ENCRYPTIONS } from './broker.js';

export const optionsSchema = z.object({
  assertionEncryption: oneOf(ASSERTION_ENCRYPTIONS).optional(),
  signAssertion: flag.optional(),
});

export const sourceSchema = z.object({
  /** As `readBrokerMetadata` gives it. */
  samlMetadata: z
    .object({
      entityId: text.min(1),
      consumerUrls: listOf(text),
      signingCertificates: listOf(text).min(1),
      encryptionCertificates: listOf(text).min(1),
      wantsAssertionsSigned: flag,
      validUntil: text.refine((time) => !Number.isNaN(Date.parse(time)), 'must be a time').optional(),
    })
    .optional(),
});

export type SamlOptions = z.output<typeof optionsSchema>;
export type SamlSource = z.output<typeof sourceSchema>;
