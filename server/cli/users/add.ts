import { Option, type Command } from 'commander';
import { loadConfig, type Mode } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';
import { COMPANY_FIELDS, USER_FIELDS, type Cell, type Field } from '../../users/import/columns.js';
import { readDraft } from '../../users/import/draft.js';
import { enrolmentOf, newTotpSecret } from '../../users/second-factor.js';
import type { UserDraft } from '../../users/user.js';
import { recordReveal } from '../disclosure.js';
import { operator } from '../operator.js';
import { printResult } from '../output.js';
import { ask, readNewPassword } from '../password-prompt.js';
import { withCore } from '../run.js';
import { accountJson, enrolmentText, shown } from './view.js';

type Values = Partial<Record<Field, string>>;

/** Secrets are no arguments, and a lock has its own command. */
const NOT_FLAGS: Field[] = ['password', 'password_hash', 'totp_secret', 'locked'];

/** The other columns of the import are flags too, but `--help` only names them. */
const DESCRIBED: Values = {
  hetu: 'the personal identity code, which also gives the date of birth',
  family_name: 'the family name',
  first_names: 'all first names, separated by spaces',
  satu: 'the electronic client identifier, beside or in place of a HETU',
  person_identifier: 'the eIDAS identifier, beside or in place of a HETU',
  date_of_birth: 'needed when there is no HETU',
  code: 'a fixed code in place of TOTP (test mode)',
  level: 'substantial, or in test mode high',
  company_name: 'a company that the person represents',
  business_id: "that company's business ID",
};

const QUESTIONS: Values = {
  username: 'Username',
  hetu: 'HETU',
  family_name: 'Family name',
  first_names: 'First names',
};

const flagOf = (field: string): string => `--${field.replaceAll('_', '-')}`;

async function askForMissing(values: Values): Promise<Values> {
  const hasOtherIdentifier = values.satu ?? values.person_identifier;
  const missing = Object.entries(QUESTIONS).filter(
    ([field]) => !values[field as Field] && !(field === 'hetu' && hasOtherIdentifier),
  );
  if (!process.stdin.isTTY || missing.length === 0) return values;
  const answers = await ask(missing.map(([, question]) => question));
  return { ...values, ...Object.fromEntries(missing.map(([field], index) => [field, answers[index]])) };
}

function check(values: Values, mode: Mode): UserDraft {
  const cells = (Object.entries(values) as [Field, string | undefined][]).map(([field, text = '']): Cell => {
    const company = (COMPANY_FIELDS as Field[]).includes(field) ? 1 : 0;
    return { column: { field, company, heading: field }, text, isTyped: field === 'password' };
  });
  const { draft, faults } = readDraft(cells, mode, new Date());
  if (draft && values.code && !draft.secondFactor?.fixedCode) {
    faults.push({ column: 'code', cause: 'takes a fixed code only; leave it out to enrol TOTP, or import the secret' });
  } else if (draft) return draft;
  const nameOf = (field = ''): string => (['username', 'password'].includes(field) ? `the ${field}` : flagOf(field));
  const lines = faults.map(({ column, cause }) => `  - ${nameOf(column)} ${cause}.`);
  throw new OperatorError(`The user was not added:\n${lines.join('\n')}\nSee: ftn-idp users add --help`);
}

async function add(given: Values, flags: { json?: boolean; reveal?: boolean }): Promise<void> {
  const { mode, bank } = loadConfig(process.env);
  const values = await askForMissing(given);
  // Once without the password, so that nobody types it twice only to hear of a wrong HETU.
  const standIns = { password: 'not asked yet', totp_secret: values.code ? undefined : 'A'.repeat(32) };
  const { username } = check({ ...values, ...standIns }, mode);
  const enrolment = values.code ? undefined : enrolmentOf(newTotpSecret(), bank.name, username);
  values.totp_secret = enrolment?.secret;
  const draft = check({ ...values, password: await readNewPassword() }, mode);

  const account = await withCore(async (core) => {
    const added = await core.users.add(draft, operator());
    if (flags.reveal) await recordReveal(core, [added]);
    return added;
  });
  const data = { ...accountJson(shown(account, flags.reveal ?? mode === 'test')), ...enrolment };
  const next = enrolment ? await enrolmentText(enrolment) : `The fixed code is ${account.fixedCode}.`;
  printResult(flags, data, `Added the user ${account.username}. ${next}`);
}

export function addAddCommand(users: Command): void {
  const command = users
    .command('add')
    .description('add a user and enrol TOTP; the password comes from a prompt or standard input')
    .argument('[username]', 'also as --username');
  const fields = [...USER_FIELDS, ...COMPANY_FIELDS].filter((field) => !NOT_FLAGS.includes(field));
  const options = fields.map((field) => {
    const option = new Option(`${flagOf(field)} <value>`, DESCRIBED[field]).hideHelp(!DESCRIBED[field]);
    command.addOption(option);
    return [field, option.attributeName()] as const;
  });
  command
    .option('--reveal', 'show the HETU in full in production')
    .option('--json', 'print the user, and the TOTP secret and URI, as JSON')
    .addHelpText(
      'after',
      `
The other attribute columns of "users import" are flags too, such as --given-name and --postal-code.

Example:
  ftn-idp users add tero --hetu 010170-999R --family-name Äyrämö --first-names "Tero Testi" < password.txt`,
    )
    .action((username: string | undefined, flags: Record<string, string> & { json?: boolean; reveal?: boolean }) => {
      const values: Values = Object.fromEntries(options.map(([field, name]) => [field, flags[name]]));
      return add({ ...values, username: username ?? values.username }, flags);
    });
}
