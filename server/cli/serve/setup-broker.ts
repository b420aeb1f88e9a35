// A setup file's broker is the flags of `brokers add` as JSON. The command's own list says which there are.
import { resolve } from 'node:path';
import { Command, type Option } from 'commander';
import type { Core } from '../../app.js';
import type { Registration } from '../../brokers/brokers.js';
import { chooseKind } from '../../brokers/choose-kind.js';
import { flagOf } from '../../brokers/flag-names.js';
import type { Members } from '../../brokers/kind.js';
import { memberNames } from '../../brokers/registration.js';
import { isUrl } from '../../brokers/sources.js';
import { BROKER_KINDS } from '../../doors/index.js';
import { OperatorError } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { addRegistrationFlags, optionsFrom, type BrokerFlags } from '../brokers/flags.js';
import { printNote } from '../output.js';

const MEMBERS = memberNames(BROKER_KINDS);
const FLAGS = addRegistrationFlags(new Command().option('--id <id>').option('--name <name>')).options.filter(
  (flag) => !flag.negate,
);

/** A list has a plural name of its own, such as `redirectUris`. */
const memberOf = (flag: Option): string =>
  MEMBERS.find((member) => flagOf(member, BROKER_KINDS) === flag.long) ?? flag.attributeName();

/** The registry words its errors for the command line. */
export function inSetupTerms(message: string): string {
  return message.replace(/--[a-z-]+/g, (long) => {
    const flag = FLAGS.find((one) => one.long === long);
    return flag ? `"${memberOf(flag)}"` : long;
  });
}

function flagNamed(member: string): Option {
  const flag = FLAGS.find((one) => memberOf(one) === member || one.attributeName() === member);
  if (flag) return flag;
  const members = new Set([...MEMBERS, ...FLAGS.map(memberOf)]);
  throw new OperatorError(`"${member}" is unknown. The members are ${[...members].join(', ')}.`);
}

function valueOf(flag: Option, given: unknown, folder: string): unknown {
  const one = (value: unknown): unknown => {
    if (!flag.flags.includes('<file')) return value;
    if (typeof value !== 'string' || !value) throw new OperatorError(`${flag.long} must be the path of a file.`);
    return isUrl(value) ? value : resolve(folder, value);
  };
  // Only a repeatable flag has a parser.
  return flag.parseArg ? [given].flat().map(one) : one(given);
}

/** `inline` has the documents that stand in the file in place of their paths. */
function flagsOf(broker: Members, folder: string): { flags: BrokerFlags; inline: Members } {
  const flags: Members = {};
  const inline: Members = {};
  for (const [member, value] of Object.entries(broker)) {
    const flag = flagNamed(member);
    const name = flag.attributeName();
    if (name in flags) throw new OperatorError(`${flag.long} is given under two names. Keep one of them.`);
    if (isObject(value) && MEMBERS.includes(member)) inline[member] = value;
    else flags[name] = valueOf(flag, value, folder);
  }
  return { flags, inline };
}

/** Paths are relative to `folder`. */
export async function declareBroker(core: Core, broker: Members, folder: string): Promise<void> {
  const { flags, inline } = flagsOf(broker, folder);
  const options = optionsFrom(flags);
  const kind = chooseKind(BROKER_KINDS, { ...flags, ...inline });
  await kind.flags.read(flags, {
    now: core.clock(),
    known: { ...options, ...inline },
    isSetup: true,
    note: printNote,
    save(members) {
      const registration = { ...options, ...members, ...inline, id: flags.id, protocol: kind.protocol };
      return core.brokers.declare(registration as Registration, 'system');
    },
  });
}
