import { Option, type Command } from 'commander';
import { readDefinitions } from '../../attributes/store.js';
import { loadConfig, type Config, type Mode } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';
import {
  COMPANY_FIELDS,
  definedColumns,
  USER_FIELDS,
  VALUE_SEPARATOR,
  type Cell,
  type CompanyField,
  type UserField,
} from '../../users/import/columns.js';
import { readDraft } from '../../users/import/draft.js';
import { enrolmentOf, newTotpSecret, type Enrolment } from '../../users/second-factor.js';
import { shown } from '../../users/shown.js';
import type { Account, UserDraft } from '../../users/user.js';
import { recordReveal } from '../disclosure.js';
import { operator } from '../operator.js';
import { printResult } from '../output.js';
import { collect } from '../parsers.js';
import { ask, readNewPassword } from '../password-prompt.js';
import { withCore } from '../run.js';
import { accountJson, enrolmentText } from './view.js';

type Field = UserField | CompanyField;
type Values = Partial<Record<Field, string>>;

interface Flags {
  json?: boolean;
  reveal?: boolean;
  withoutFactors?: boolean;
  attribute?: string[];
}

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

const flagOf = (field: string): string => (field.startsWith('--') ? field : `--${field.replaceAll('_', '-')}`);

async function askForMissing(values: Values): Promise<Values> {
  const hasOtherIdentifier = values.satu ?? values.person_identifier;
  const missing = Object.entries(QUESTIONS).filter(
    ([field]) => !values[field as Field] && !(field === 'hetu' && hasOtherIdentifier),
  );
  if (!process.stdin.isTTY || missing.length === 0) return values;
  const answers = await ask(missing.map(([, question]) => question));
  return { ...values, ...Object.fromEntries(missing.map(([field], index) => [field, answers[index]])) };
}

/** From each `--attribute NAME=VALUE`. A name that is repeated has several values. */
async function definedCells(given: string[] = []): Promise<Cell[]> {
  if (given.length === 0) return [];
  const definedColumnOf = definedColumns(await withCore(({ db }) => readDefinitions(db)));
  const cells = new Map<string, Cell>();
  for (const pair of given) {
    const [, name = '', value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    const column = definedColumnOf?.(name);
    if (!column) throw new OperatorError('--attribute takes NAME=VALUE, with a name that "attributes list" shows.');
    const earlier = cells.get(column.field)?.text;
    const text = earlier ? earlier + VALUE_SEPARATOR + value : value;
    cells.set(column.field, { column: { ...column, heading: `--attribute ${name}` }, text });
  }
  return [...cells.values()];
}

function check(values: Values, defined: Cell[], mode: Mode): UserDraft {
  const cells = (Object.entries(values) as [Field, string | undefined][]).map(([field, text = '']): Cell => {
    const company = (COMPANY_FIELDS as Field[]).includes(field) ? 1 : 0;
    return { column: { field, company, heading: field }, text, isTyped: field === 'password' };
  });
  const { draft, faults } = readDraft([...cells, ...defined], mode, new Date());
  if (draft && values.code && !draft.secondFactor?.fixedCode) {
    faults.push({ column: 'code', cause: 'takes a fixed code only; leave it out to enrol TOTP, or import the secret' });
  } else if (draft) return draft;
  const nameOf = (field = ''): string => (['username', 'password'].includes(field) ? `the ${field}` : flagOf(field));
  const lines = faults.map(({ column, cause }) => `  - ${nameOf(column)} ${cause}.`);
  throw new OperatorError(`The user was not added:\n${lines.join('\n')}\nSee: ftn-idp users add --help`);
}

async function withFactors(
  values: Values,
  defined: Cell[],
  { mode, bank }: Config,
): Promise<{ draft: UserDraft; enrolment?: Enrolment }> {
  // Once without the password, so that nobody types it twice only to hear of a wrong HETU.
  const standIns = { password: 'not asked yet', totp_secret: values.code ? undefined : 'A'.repeat(32) };
  const { username } = check({ ...values, ...standIns }, defined, mode);
  const enrolment = values.code ? undefined : enrolmentOf(newTotpSecret(), bank.name, username);
  const draft = check({ ...values, totp_secret: enrolment?.secret, password: await readNewPassword() }, defined, mode);
  return { draft, enrolment };
}

async function nextStep(account: Account, enrolment?: Enrolment): Promise<string> {
  if (enrolment) return enrolmentText(enrolment);
  if (account.fixedCode) return `The fixed code is ${account.fixedCode}.`;
  return `To let them choose their credentials: ftn-idp users invite ${account.username}`;
}

async function add(given: Values, flags: Flags): Promise<void> {
  const config = loadConfig(process.env);
  const { mode } = config;
  const defined = await definedCells(flags.attribute);
  const values = await askForMissing(given);
  const { draft, enrolment } = flags.withoutFactors
    ? { draft: check(values, defined, mode) }
    : await withFactors(values, defined, config);

  const account = await withCore(async (core) => {
    const added = await core.users.add(draft, operator());
    if (flags.reveal) await recordReveal(core, [added]);
    return added;
  });
  const data = { ...accountJson(shown(account, flags.reveal ?? mode === 'test')), ...enrolment };
  printResult(flags, data, `Added the user ${account.username}. ${await nextStep(account, enrolment)}`);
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
    .addOption(new Option('--without-factors', 'ask no password: the user is to be invited').conflicts('code'))
    .option('--attribute <name=value>', 'of an attribute that you have defined (repeatable)', collect)
    .option('--reveal', 'show the HETU in full in production')
    .option('--json', 'print the user, and the TOTP secret and URI, as JSON')
    .addHelpText(
      'after',
      `
The other attribute columns of "users import" are flags too, such as --given-name and --postal-code.

Example:
  ftn-idp users add tero --hetu 010170-999R --family-name Äyrämö --first-names "Tero Testi" < password.txt`,
    )
    .action((username: string | undefined, flags: Record<string, string> & Flags) => {
      const values: Values = Object.fromEntries(options.map(([field, name]) => [field, flags[name]]));
      return add({ ...values, username: username ?? values.username }, flags);
    });
}
