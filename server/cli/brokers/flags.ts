import { Option, type Command } from 'commander';
import type { BrokerChanges } from '../../brokers/brokers.js';
import { flagIn, flagOf, flagsIn } from '../../brokers/flag-names.js';
import type { Members } from '../../brokers/kind.js';
import { optionNames } from '../../brokers/registration.js';
import { BROKER_KINDS as KINDS } from '../../doors/index.js';
import { PURPOSES } from '../../ftn/profile.js';
import { OperatorError } from '../../platform/errors.js';
import { collect } from '../parsers.js';

/** The rest is not named here: it is passed on to the doors and to the registration's schema. */
export type BrokerFlags = { unset?: string[]; json?: boolean } & Members;

/** Each flag with its description. A flag that ends in `...` may be repeated. */
const COMMON_FLAGS = {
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
};

const OPTION_NAMES = optionNames(KINDS);
const SOURCES_HEADING = 'Keys, from one source:';

const flagFor = (member: string): string => flagOf(member, KINDS);

function optionOf(usage: string, description: string): Option {
  return usage.endsWith('...')
    ? new Option(usage.slice(0, -3), `${description} (repeatable)`).argParser(collect)
    : new Option(usage, description);
}

/** The source of keys tells the protocol, so the help offers this only when two doors share a source. */
function protocolOption(): Option {
  const sources = KINDS.flatMap(({ flags }) => flagsIn(flags.source));
  const protocols = KINDS.map(({ protocol }) => protocol).join(', ');
  return new Option('--protocol <protocol>', `${protocols}; default: the one that the keys are for`)
    .helpGroup(SOURCES_HEADING)
    .hideHelp(new Set(sources).size === sources.length);
}

/** A door's option stands under the names of all the doors that have it. */
function headingOf(usage: string): string {
  const owners = KINDS.filter(({ flags }) => flagsIn(flags.options).includes(flagIn(usage)));
  return `${owners.map(({ title }) => title).join(' and ')}:`;
}

/** The flags that `add` and `update` share. Each switch among the options also has a `--no-` form. */
export function addRegistrationFlags(command: Command): Command {
  const optionFlags = OPTION_NAMES.map(flagFor);
  function add(section: Record<string, string>, heading?: string): void {
    for (const [usage, description] of Object.entries(section)) {
      if (command.options.some(({ long }) => long === flagIn(usage))) continue;
      command.addOption(optionOf(usage, description).helpGroup(heading ?? headingOf(usage)));
      if (optionFlags.includes(usage)) command.addOption(new Option(usage.replace('--', '--no-')).hideHelp());
    }
  }
  command.addOption(protocolOption());
  for (const { flags } of KINDS) add(flags.source, SOURCES_HEADING);
  add(COMMON_FLAGS, 'Any broker:');
  for (const { flags } of KINDS) add(flags.options);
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
  const changes: Members = {};
  for (const name of OPTION_NAMES) {
    const value = flags[new Option(flagFor(name)).attributeName()];
    if (value !== undefined) changes[name] = value;
  }
  const unsettable = OPTION_NAMES.filter((name) => name !== 'name');
  for (const word of new Set(flags.unset)) {
    const name = unsettable.find((one) => flagFor(one) === `--${word.replace(/^--/, '')}`);
    if (!name) {
      const known = unsettable.map((one) => flagFor(one).slice(2));
      throw new OperatorError(`--unset does not know "${word}". Use one of ${known.join(', ')}.`);
    }
    if (changes[name] !== undefined) throw new OperatorError(`${flagFor(name)} is both set and unset. Give only one.`);
    changes[name] = undefined;
  }
  return changes;
}
