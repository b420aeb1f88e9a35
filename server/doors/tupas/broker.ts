import { z } from 'zod';
import { listOf, oneOf, text } from '../../brokers/schema.js';
import type { SecretBroker } from '../../brokers/shared-secret/broker.js';
import { sharedSecretKind } from '../../brokers/shared-secret/kind.js';
import { OperatorError } from '../../platform/errors.js';

/** The identifier hashed, whole, or its last four characters. */
const ID_TYPES = ['01', '02', '03'] as const;
export type IdType = (typeof ID_TYPES)[number];

/** Aktia's. Clients refuse a number that they do not know. */
const DEFAULT_BANK_NUMBER = '410';

export const OF_PERSON = ['FamilyName', 'FirstNames', 'HETU'] as const;
export const OF_COMPANY = ['LegalName', 'VATRegistration'] as const;

export interface TupasBroker extends SecretBroker {
  protocol: 'tupas';
  tupasIdTypes: IdType[];
  tupasBankNumber: string;
}

const optionsSchema = z.object({
  tupasIdTypes: listOf(oneOf(ID_TYPES)).min(1, 'must name at least one type').optional(),
  tupasBankNumber: text.regex(/^\d{3}$/, 'must be three digits, such as 410').optional(),
});

export function servesCompanies({ allowedAttributes }: TupasBroker): boolean {
  return OF_COMPANY.every((name) => allowedAttributes.includes(name));
}

export const tupasBrokers = sharedSecretKind<TupasBroker, z.output<typeof optionsSchema>>({
  protocol: 'tupas',
  title: 'TUPAS',
  textEncoding: 'latin1',
  weakness: 'TUPAS does not encrypt its answers, and does not count as strong identification.',
  options: optionsSchema.shape,
  flags: {
    options: {
      '--tupas-id-type <type>...': 'an A01Y_IDTYPE of the contract: 01 hashed, 02 whole, 03 the end; default: all',
      '--tupas-bank-number <number>': `begins B02K_TIMESTMP; default: ${DEFAULT_BANK_NUMBER}`,
    },
    lists: { tupasIdTypes: '--tupas-id-type' },
    idName: 'A01Y_RCVID',
    examples: [
      '--id 2222222222222 --name Shop --protocol tupas --secret-file shop.key \\\n    --return-prefix https://shop.example/login/',
    ],
  },

  settingsOf(shared, { tupasIdTypes = [...ID_TYPES], tupasBankNumber = DEFAULT_BANK_NUMBER }) {
    const withheld = OF_PERSON.filter((name) => !shared.allowedAttributes.includes(name));
    if (withheld.length > 0) {
      throw new OperatorError(
        `Every TUPAS answer is made from the name and the HETU. Add ${withheld.join(', ')} to --allow-attribute, and limit what leaves with --tupas-id-type.`,
      );
    }
    const types = ID_TYPES.filter((type) => tupasIdTypes.includes(type));
    return { protocol: 'tupas', ...shared, tupasIdTypes: types, tupasBankNumber };
  },

  describeOptions: (broker) => ({
    'Identifier types': broker.tupasIdTypes,
    'Bank number': broker.tupasBankNumber,
    'Answers for companies': servesCompanies(broker),
  }),
});
