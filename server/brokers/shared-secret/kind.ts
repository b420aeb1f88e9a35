// What the doors with a shared secret and return prefixes have in common.
import type { z } from 'zod';
import { OperatorError } from '../../platform/errors.js';
import type { BrokerSettings, CommonSettings } from '../broker.js';
import type { BrokerKind, Description, Detail, KindFlags } from '../kind.js';
import type { BrokerOptions } from '../options.js';
import type { Site } from '../redirect-uris.js';
import type { SecretBroker } from './broker.js';
import { flags, optionsSchema, sourceSchema, type SecretOptions, type SecretSource } from './registration.js';
import { checkReturnPrefixes, liesUnder } from './return-prefixes.js';
import { idOfSealed } from './secrets.js';
import { establishSecrets, SOUND_SECRET_BYTES, type SecretTrust, type TextEncoding } from './trust.js';

export type SharedSettings = Omit<BrokerSettings<SecretBroker>, 'protocol'>;

/** The door's own part. */
export interface SecretProtocol<B extends SecretBroker, Options> extends Pick<BrokerKind, 'protocol' | 'title'> {
  textEncoding: TextEncoding;
  /** Why production needs `--allow-legacy-protocol`, as a sentence. */
  weakness: string;
  options: z.ZodRawShape;
  flags: Pick<KindFlags, 'options' | 'lists' | 'idName' | 'examples'>;
  impliedAllowance?: (options: Options) => string[];
  settingsOf(shared: SharedSettings, options: BrokerOptions & Options): BrokerSettings<B>;
  warnings?(broker: B): string[];
  describeOptions(broker: B): Description['options'];
}

function sharedSettings(
  common: CommonSettings,
  { redirectUris, returnPrefixes = [], allowLegacyProtocol = false }: BrokerOptions & SecretOptions,
  { secrets }: SecretTrust,
  site: Site,
): SharedSettings {
  if (redirectUris)
    throw new OperatorError("This broker's addresses are prefixes. Give --return-prefix in place of --redirect-uri.");
  if (common.requireSpname)
    throw new OperatorError("This broker's requests cannot name a service. Leave out --require-spname.");
  if (common.defaultScope)
    throw new OperatorError("This broker's answers have fixed fields. Leave out --default-scope.");
  return {
    ...common,
    redirectUris: checkReturnPrefixes(returnPrefixes, site),
    allowLegacyProtocol,
    secretVersions: secrets.map(({ version }) => version),
    sealed: secrets.map(({ sealed }) => sealed),
  };
}

function secretWarnings({ secrets }: SecretTrust): string[] {
  const short = secrets
    .filter(({ isShort }) => isShort)
    .map(
      ({ version }) =>
        `The secret of version ${version} is shorter than ${SOUND_SECRET_BYTES} bytes, so it may be guessed from one request. Agree on a longer one.`,
    );
  const [older, newer] = secrets;
  if (!older || !newer) return short;
  const ending = `Once the broker uses only ${newer.version}, give brokers update --retire-secret-version ${older.version}.`;
  return [...short, `Two secrets are in use. ${ending}`];
}

export function sharedSecretKind<B extends SecretBroker, Options>(
  own: SecretProtocol<B, Options>,
): BrokerKind<B, SecretTrust, SecretOptions & Options, SecretSource> {
  return {
    protocol: own.protocol,
    title: own.title,
    isOutsideProfile: true,
    impliedAllowance: own.impliedAllowance,
    options: { ...optionsSchema.shape, ...own.options },
    source: sourceSchema.shape,
    matchesAddress: liesUnder,
    trust: {
      establish: (source, context, old) => establishSecrets(source, own.textEncoding, context, old),
      expiryOf: () => undefined,
    },
    flags: {
      ...flags,
      ...own.flags,
      options: { ...flags.options, ...own.flags.options },
      lists: { ...flags.lists, ...own.flags.lists },
    },

    settingsOf(common, options, trust, site) {
      if (site.mode === 'production' && !options.allowLegacyProtocol) {
        throw new OperatorError(`${own.weakness} To accept that in production, give --allow-legacy-protocol.`);
      }
      return own.settingsOf(sharedSettings(common, options, trust, site), options);
    },

    auditFacts: (settings, { mechanism, secrets }) => ({
      ...(settings as Partial<Detail>),
      sealed: undefined,
      mechanism,
      secretIds: secrets.map(({ sealed }) => idOfSealed(sealed)),
    }),

    warnings: (broker, trust) => [
      `The broker uses a legacy protocol. ${own.weakness} Move it to a protocol of the FTN profile.`,
      ...secretWarnings(trust),
      ...(own.warnings?.(broker) ?? []),
    ],

    describe: (broker, { secrets }) => ({
      mechanism: 'shared secret',
      addressesLabel: 'Return prefixes',
      options: own.describeOptions(broker),
      trust: [],
      keys: secrets.map(({ version, addedAt }) => ({ version, added: new Date(addedAt) })),
    }),
  };
}
