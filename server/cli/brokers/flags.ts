import { Option, type Command } from 'commander';
import { ASSERTION_ENCRYPTIONS } from '../../brokers/broker.js';
import type { BrokerChanges } from '../../brokers/brokers.js';
import { flagOf, OPTION_NAMES } from '../../brokers/registration.js';
import {
  CONTENT_ENCRYPTION_ALGORITHMS,
  KEY_ENCRYPTION_ALGORITHMS,
  PURPOSES,
  SIGNING_ALGORITHMS,
} from '../../ftn/profile.js';
import { OperatorError } from '../../platform/errors.js';

export interface SourceFlags {
  jwks?: string[];
  signingKey?: string[];
  encryptionKey?: string[];
  generateKeys?: string;
  entityStatement?: string;
  fingerprint?: string;
  trustRoot?: string;
  trustStatement?: string;
  jwksUri?: string;
  allowDeprecatedJwksUri?: boolean;
  samlMetadata?: string;
}

/** The options are not named here: `optionsFrom` passes them on to the registration's schema. */
export type BrokerFlags = SourceFlags & { unset?: string[]; json?: boolean } & Record<string, unknown>;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** A help section: each flag with its description. A flag that ends in `...` may be repeated. */
const SECTIONS: Record<string, Record<string, string>> = {
  'Keys, from one source:': {
    '--entity-statement <file|url>': 'an entity statement; the broker then rolls its own keys',
    '--fingerprint <sha256>': 'the SHA-256 of the statement; a URL needs this or one of the next two',
    '--trust-root <file>': "the root certificate of the statement's x5c chain",
    '--trust-statement <file>': "a copy of the statement; a key that it lists must have signed the URL's",
    '--jwks <file>...': 'public keys to pin: a JWKS, a JWK, a client registration or certificates',
    '--signing-key <file>...': 'a signing key to pin, such as a PEM public key or certificate',
    '--encryption-key <file>...': 'an encryption key to pin, likewise',
    '--generate-keys <file>': 'make key pairs, pin them, and write the private JWKS to a new file',
    '--jwks-uri <url>': 'a plain JWKS to follow (deprecated)',
    '--allow-deprecated-jwks-uri': 'accept that only TLS vouches for the keys of --jwks-uri',
    '--saml-metadata <file>': "a SAML broker's metadata to pin",
  },
  'Any broker:': {
    '--redirect-uri <uri>...': 'an exact address for answers; default: from the statement or metadata',
    '--purpose <purpose>': `${PURPOSES.join(', ')}; default: the first`,
    '--default-acr <level>': 'the level of a request that names none',
    '--default-scope <scope>': 'added when a request asks for no personal data',
    '--require-spname': "refuse a request without the service's name and type",
    '--allow-attribute <name>...':
      'an attribute, claim name or scope that may be released, or "all"; default: all in test mode, the required ' +
      'ones of a person in production',
    '--grant-level <level>...': 'a real level (loa2, loa3) that the broker may ask for in test mode',
    '--auto-login <username>': 'in test mode, answer every request for this user with no page',
  },
  'OpenID Connect:': {
    '--allow-unsigned-requests': 'accept authorization requests without a signed request object',
    '--allow-request-without-exp': 'accept request objects without exp',
    '--signing-alg <alg>': `how we sign: ${SIGNING_ALGORITHMS.join(', ')}`,
    '--encryption-alg <alg>': `how we encrypt the key: ${KEY_ENCRYPTION_ALGORITHMS.join(', ')}`,
    '--encryption-enc <enc>': `how we encrypt the content: ${CONTENT_ENCRYPTION_ALGORITHMS.join(', ')}`,
  },
  'SAML:': {
    '--assertion-encryption <cipher>': `${ASSERTION_ENCRYPTIONS.join(', ')}; default: the first`,
    '--sign-assertion': "also sign the assertion; default: the metadata's WantAssertionsSigned",
  },
};

/** The flags that `add` and `update` share. Each switch among the options also has a `--no-` form. */
export function addRegistrationFlags(command: Command): Command {
  const optionFlags = OPTION_NAMES.map(flagOf);
  for (const [heading, flags] of Object.entries(SECTIONS)) {
    for (const [usage, description] of Object.entries(flags)) {
      const option = usage.endsWith('...')
        ? new Option(usage.slice(0, -3), `${description} (repeatable)`).argParser(collect)
        : new Option(usage, description);
      command.addOption(option.helpGroup(heading));
      if (optionFlags.includes(usage)) command.addOption(new Option(usage.replace('--', '--no-')).hideHelp());
    }
  }
  return command;
}

export function addUnsetFlag(command: Command): Command {
  return command.option(
    '--unset <option>',
    'return an option, such as default-acr, to its default (repeatable)',
    collect,
  );
}

/** The options that were given, with those of `--unset` present but undefined. */
export function optionsFrom(flags: BrokerFlags): BrokerChanges {
  const changes: Record<string, unknown> = {};
  for (const name of OPTION_NAMES) {
    const value = flags[new Option(flagOf(name)).attributeName()];
    if (value !== undefined) changes[name] = value;
  }
  const unsettable = OPTION_NAMES.filter((name) => name !== 'name');
  for (const word of new Set(flags.unset)) {
    const name = unsettable.find((one) => flagOf(one) === `--${word.replace(/^--/, '')}`);
    if (!name) {
      const known = unsettable.map((one) => flagOf(one).slice(2));
      throw new OperatorError(`--unset does not know "${word}". Use one of ${known.join(', ')}.`);
    }
    if (changes[name] !== undefined) throw new OperatorError(`${flagOf(name)} is both set and unset. Give only one.`);
    changes[name] = undefined;
  }
  return changes;
}
