import {
  attributeEntries,
  definedEntries,
  identifierOf,
  streetAddress,
  type Attributes,
} from '../../ftn/attributes.js';
import type { Enrolment } from '../../users/second-factor.js';
import { profileJson } from '../../users/shown.js';
import type { Account, PasskeySummary } from '../../users/user.js';
import { details, formatTime, table } from '../output.js';

export function accountJson(account: Account): object {
  const { hasPassword, passkeys, fixedCode } = account;
  return { ...profileJson(account), hasPassword, passkeys, code: fixedCode };
}

function stateOf({ lockedByOperator, lockedUntil, hasPassword, secondFactor, passkeys }: Account): string {
  if (lockedByOperator) return 'locked';
  if (lockedUntil) return `locked until ${formatTime(lockedUntil)}`;
  const canLogIn = passkeys.length > 0 || (hasPassword && secondFactor !== 'none');
  return canLogIn ? 'active' : 'not enrolled';
}

function secondFactorOf({ secondFactor, fixedCode }: Account): string {
  return { totp: 'TOTP', fixed: `fixed ${fixedCode}`, none: 'none' }[secondFactor];
}

export function accountTable(accounts: Account[], whenEmpty: string): string {
  return table(
    accounts,
    {
      Username: (account) => account.username,
      Identifier: ({ person }) => identifierOf(person),
      Level: (account) => account.assurance,
      Code: secondFactorOf,
      State: stateOf,
      Name: ({ person }) => `${person.FamilyName}, ${person.FirstNames}`,
    },
    whenEmpty,
  );
}

function attributeLines(attributes: Attributes): Record<string, string | boolean> {
  const ofProfile = Object.fromEntries(
    attributeEntries(attributes).map(([name, value]) => [
      name,
      typeof value === 'object'
        ? `${streetAddress(value)}, ${value.postalCode} ${value.locality}, ${value.country}`
        : value,
    ]),
  );
  const defined = definedEntries(attributes).map(([name, value]) => [name, [value].flat().join(' | ')] as const);
  return { ...ofProfile, ...Object.fromEntries(defined) };
}

function passkeyDetails({ id, deviceBound, createdAt, lastUsedAt }: PasskeySummary): string {
  return details({
    Passkey: id,
    Kind: deviceBound ? 'device-bound' : 'can be synced',
    Made: new Date(createdAt),
    'Last used': lastUsedAt ? new Date(lastUsedAt) : 'never',
  });
}

export function accountDetails(account: Account): string {
  const summary = details({
    Username: account.username,
    State: stateOf(account),
    Failures: account.failures,
    Level: account.assurance,
    Password: account.hasPassword ? 'set' : 'none',
    'Second factor': secondFactorOf(account),
    ID: account.id,
    Added: account.createdAt,
  });
  const attributes = [account.person, ...account.companies].map((each) => details(attributeLines(each)));
  return [summary, ...account.passkeys.map(passkeyDetails), ...attributes].join('\n\n');
}

export async function enrolmentText({ secret, uri }: Enrolment): Promise<string> {
  const { renderUnicodeCompact } = await import('uqr');
  const code = renderUnicodeCompact(uri, { border: 4 });
  // White on black whatever the terminal's theme: not every app reads an inverted code.
  const drawn = process.stdout.isTTY ? code.replace(/^.+$/gm, '\x1b[97;40m$&\x1b[0m') : code;
  const instruction = 'Scan the code with an authenticator app, or type in the secret. It is not shown again.';
  return [instruction, drawn, details({ Secret: secret, URI: uri })].join('\n\n');
}
