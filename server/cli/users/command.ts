import { Option, type Command } from 'commander';
import type { Core } from '../../app.js';
import { InvalidValue } from '../../ftn/identifier.js';
import type { Mode } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';
import { choosePasskey, deletePasskey } from '../../users/passkeys.js';
import { parsePassword } from '../../users/passwords.js';
import { enrolmentOf, newTotpSecret } from '../../users/second-factor.js';
import { shown } from '../../users/shown.js';
import type { Account } from '../../users/user.js';
import { confirm } from '../confirm.js';
import { recordReveal, recordSearch } from '../disclosure.js';
import { operator } from '../operator.js';
import { print, printNote, printResult } from '../output.js';
import { wholeNumber } from '../parsers.js';
import { readNewPassword } from '../password-prompt.js';
import { withCore } from '../run.js';
import { addAddCommand } from './add.js';
import { addGenerateCommand } from './generate.js';
import { addImportCommand } from './import.js';
import { addInviteCommand } from './invite.js';
import { formatCount, printJsonArray, TABLE_ROWS } from './output.js';
import { accountDetails, accountJson, accountTable, enrolmentText } from './view.js';

interface Flags {
  json?: boolean;
  yes?: boolean;
  reveal?: boolean;
  /** Of a passkey. */
  id?: string;
}

interface ListFlags extends Flags {
  search?: string;
  locked?: boolean;
  limit?: number;
}

interface Outcome {
  account: Account;
  text: string;
  extra?: object;
}

const REVEAL_HELP = 'show the HETU and other identifiers in full in production';

const yesOption = (): Option => new Option('-y, --yes', 'do not ask first');

const visible = ({ config }: Core, flags: Flags, account: Account): Account =>
  shown(account, flags.reveal ?? config.mode === 'test');

async function list(core: Core, flags: ListFlags): Promise<void> {
  const { search, locked, json, limit = json ? Infinity : TABLE_ROWS } = flags;
  let hasMore = false;
  async function disclosed(batch: Account[]): Promise<Account[]> {
    if (flags.reveal) await recordReveal(core, batch);
    return batch.map((account) => visible(core, flags, account));
  }
  async function* accounts(): AsyncGenerator<Account> {
    const batch: Account[] = [];
    let count = 0;
    for await (const account of core.users.list({ search, lockedOnly: locked })) {
      hasMore = ++count > limit;
      if (hasMore) break;
      if (batch.push(account) === TABLE_ROWS) yield* await disclosed(batch.splice(0));
    }
    yield* await disclosed(batch);
  }
  await recordSearch(core, 'user.searched', search);
  if (json) return printJsonArray(accounts(), accountJson);

  const rows: Account[] = [];
  for await (const account of accounts()) rows.push(account);
  const whenEmpty = search || locked ? 'No user matches.' : 'There are no users. Add one with: ftn-idp users add';
  await print(`${accountTable(rows, whenEmpty)}\n`);
  if (hasMore) printNote(`These are the first ${formatCount(limit)}. See others with --search, --limit or --json.`);
}

async function readValidPassword(mode: Mode): Promise<string> {
  try {
    return parsePassword(await readNewPassword(), mode);
  } catch (error) {
    throw error instanceof InvalidValue ? new OperatorError(`The password ${error.message}. Choose another.`) : error;
  }
}

async function remove({ users }: Core, username: string, flags: Flags): Promise<Outcome> {
  await users.get(username);
  await confirm(flags, `Remove the user ${username}? This cannot be undone.`);
  const account = await users.remove(username, operator());
  return { account, text: `Removed ${account.username}.` };
}

async function resetPassword({ users, config }: Core, username: string): Promise<Outcome> {
  await users.get(username);
  const account = await users.setPassword(username, await readValidPassword(config.mode), operator());
  const isLocked = account.lockedByOperator || account.lockedUntil;
  const note = isLocked ? ` The account is still locked; to open it: ftn-idp users unlock ${account.username}` : '';
  return { account, text: `Set a new password for ${account.username}.${note}` };
}

async function enrol({ users, config }: Core, username: string, flags: Flags): Promise<Outcome> {
  if ((await users.get(username)).secondFactor === 'totp') {
    await confirm(flags, `Replace the TOTP secret of ${username}? The present authenticator stops working.`);
  }
  const secret = newTotpSecret();
  const account = await users.setTotpSecret(username, secret, operator());
  const enrolment = enrolmentOf(secret, config.bank.name, account.username);
  return { account, extra: enrolment, text: `Enrolled ${account.username}. ${await enrolmentText(enrolment)}` };
}

async function removePasskey(core: Core, username: string, flags: Flags): Promise<Outcome> {
  const owner = await core.users.get(username);
  const { id } = choosePasskey(owner, flags.id);
  await confirm(flags, `Remove the passkey of ${owner.username}? It stops working, and their logins under way end.`);
  await deletePasskey(core, owner, id, operator());
  return { account: await core.users.get(username), text: `Removed the passkey ${id} of ${owner.username}.` };
}

export function addUsersCommands(program: Command): void {
  const group = program.command('users').description('manage the people who can log in');

  /** A command about one user, whose JSON result is that user. */
  function userCommand(
    name: string,
    description: string,
    work: (core: Core, username: string, flags: Flags) => Promise<Outcome>,
  ): Command {
    return group
      .command(name)
      .description(description)
      .argument('<username>')
      .option('--reveal', REVEAL_HELP)
      .option('--json', 'print the user as JSON')
      .action((username: string, flags: Flags) =>
        withCore(async (core) => {
          const { account, text, extra } = await work(core, username, flags);
          if (flags.reveal) await recordReveal(core, [account]);
          printResult(flags, { ...accountJson(visible(core, flags, account)), ...extra }, text);
        }),
      );
  }

  group
    .command('list')
    .description('list the users')
    .option('--search <text>', 'part of a username or name, or a whole HETU')
    .option('--locked', 'only locked users')
    .option('--limit <count>', `at most this many (default: ${TABLE_ROWS}, or all with --json)`, wholeNumber(1e9))
    .option('--reveal', REVEAL_HELP)
    .option('--json', 'print them as JSON')
    .action((flags: ListFlags) => withCore((core) => list(core, flags)));

  userCommand('show', "show a user's state and attributes", async (core, username, flags) => {
    const account = await core.users.get(username);
    return { account, text: accountDetails(visible(core, flags, account)) };
  });

  addAddCommand(group);
  addInviteCommand(group);

  userCommand('lock', 'keep a user from logging in until unlocked', async ({ users }, username) => {
    const account = await users.lock(username, operator());
    return { account, text: `Locked ${account.username}.` };
  });

  userCommand('unlock', "end an operator's lock or one that failures caused", async ({ users }, username) => {
    const account = await users.unlock(username, operator());
    return { account, text: `Unlocked ${account.username}.` };
  });

  userCommand('remove', 'remove a user; the audit records stay', remove).addOption(yesOption());
  userCommand('reset-password', 'set a new password, from a prompt or standard input', resetPassword);
  userCommand('enrol', 'make a new TOTP secret and show its QR code', enrol).addOption(yesOption()).alias('enroll');
  userCommand('remove-passkey', 'remove a passkey that "users show" lists', removePasskey)
    .addOption(yesOption())
    .option('--id <id>', 'which one; without it, the only one');

  addImportCommand(group);
  addGenerateCommand(group);
}
