import { z } from 'zod';
import { sharedAttribute } from '../../attributes/shared-names.js';
import { text } from '../../brokers/schema.js';
import type { SecretBroker } from '../../brokers/shared-secret/broker.js';
import { sharedSecretKind } from '../../brokers/shared-secret/kind.js';
import { OperatorError } from '../../platform/errors.js';

export interface LinkBroker extends SecretBroker {
  protocol: 'signed-link';
  /** As the operator wrote it, which is the name of the answer's parameter. */
  linkAttribute: string;
}

/** What an answer adds beside the attribute. */
export const OWN_PARAMETERS = ['err', 'mac'];

const optionsSchema = z.object({
  linkAttribute: text
    .regex(/^[\w.-]+$/, 'must be the name of an attribute, such as HETU or one that "attributes list" shows')
    .refine((name) => !OWN_PARAMETERS.includes(name.toLowerCase()), 'cannot be err or mac, which answers use')
    .optional(),
});

/** The attribute's own spelling, if the broker is allowed it. */
export function allowedName({
  allowedAttributes,
  linkAttribute,
}: Pick<LinkBroker, 'allowedAttributes' | 'linkAttribute'>): string | undefined {
  const wanted = (sharedAttribute(linkAttribute) ?? linkAttribute).toLowerCase();
  return allowedAttributes.find((name) => name.toLowerCase() === wanted);
}

const notAllowed = (name: string): string =>
  `--link-attribute ${name} is not an attribute that the broker is allowed. Give --allow-attribute ${name}, after "attributes add" if it is not defined.`;

export const linkBrokers = sharedSecretKind<LinkBroker, z.output<typeof optionsSchema>>({
  protocol: 'signed-link',
  title: 'signed link',
  textEncoding: 'utf8',
  weakness: 'A signed link does not encrypt its answer, and the answer never expires.',
  options: optionsSchema.shape,
  flags: {
    options: { '--link-attribute <name>': 'the one attribute that is returned, as the parameter of this name' },
    examples: [
      '--id music --name Music --protocol signed-link --secret-file music.key \\\n    --return-prefix https://music.example/ --link-attribute ipn',
    ],
  },

  impliedAllowance: ({ linkAttribute }) => (linkAttribute ? [linkAttribute] : []),

  settingsOf(shared, { linkAttribute }) {
    if (!linkAttribute) throw new OperatorError('A signed link returns one attribute. Name it with --link-attribute.');
    const settings = { protocol: 'signed-link', ...shared, linkAttribute } as const;
    if (!allowedName(settings)) throw new OperatorError(notAllowed(linkAttribute));
    return settings;
  },

  // The attribute's definition may have been removed since.
  warnings: (broker) => (allowedName(broker) ? [] : [notAllowed(broker.linkAttribute)]),
  describeOptions: ({ linkAttribute }) => ({ 'Returned attribute': linkAttribute }),
});
