// A setup file's broker is the flags of `brokers add` as JSON. The command's own list says which there are.
import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, type Option } from 'commander';
import type { JWK } from 'jose';
import type { Core } from '../../app.js';
import type { Registration } from '../../brokers/brokers.js';
import { flagOf, registrationSchema } from '../../brokers/registration.js';
import { isUrl } from '../../doors/oidc/broker/trust.js';
import { OperatorError } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { addRegistrationFlags, optionsFrom, type BrokerFlags } from '../brokers/flags.js';
import { sourceFrom, withGeneratedKeys } from '../../doors/oidc/broker/sources.js';
import { readPrivateKeys } from '../../doors/oidc/client/key-file.js';

type Members = Record<string, unknown>;

const FLAGS = addRegistrationFlags(new Command().option('--id <id>').option('--name <name>')).options.filter(
  (flag) => !flag.negate,
);

/** A list has a plural name of its own, such as `redirectUris`. */
const memberOf = (flag: Option): string =>
  Object.keys(registrationSchema.shape).find((member) => flagOf(member) === flag.long) ?? flag.attributeName();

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
  const members = new Set([...Object.keys(registrationSchema.shape), ...FLAGS.map(memberOf)]);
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
  const [flags, inline]: [Members, Members] = [{}, {}];
  for (const [member, value] of Object.entries(broker)) {
    const flag = flagNamed(member);
    const name = flag.attributeName();
    if (name in flags) throw new OperatorError(`${flag.long} is given under two names. Keep one of them.`);
    if (isObject(value) && Object.hasOwn(registrationSchema.shape, member)) inline[member] = value;
    else flags[name] = valueOf(flag, value, folder);
  }
  return { flags, inline };
}

function publicHalfOf(key: JWK): JWK {
  const { kty, kid, use, alg } = key;
  return {
    kty,
    kid,
    use,
    alg,
    ...createPublicKey({ format: 'jwk', key: key as JsonWebKey }).export({ format: 'jwk' }),
  };
}

/** Paths are relative to `folder`. */
export async function declareBroker(core: Core, broker: Members, folder: string): Promise<void> {
  const { flags, inline } = flagsOf(broker, folder);
  const changes = { ...optionsFrom(flags), ...(await sourceFrom(flags, core.clock())), ...inline };
  const declare = (keys = {}): Promise<unknown> =>
    core.brokers.declare({ ...changes, ...keys, id: flags.id } as Registration, 'system');

  const keyFile = flags.generateKeys;
  if (keyFile === undefined) return void (await declare());
  if (inline.jwks) throw new OperatorError("A broker's keys come from one source. Give --jwks or --generate-keys.");
  if (!existsSync(keyFile))
    return void (await withGeneratedKeys(keyFile, changes.encryptionAlg, (jwks) => declare({ jwks })));
  // The broker goes on using the keys that an earlier start wrote.
  const { signingKey, encryptionKeys } = await readPrivateKeys(keyFile);
  await declare({ jwks: { keys: [signingKey, ...encryptionKeys].map(publicHalfOf) } });
}
