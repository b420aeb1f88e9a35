import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { readDefinitions } from '../../attributes/store.js';
import type { Queryable } from '../../platform/database.js';
import type { Counts } from '../../users/import/check.js';
import type { ImportResult } from '../../users/import/import.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { printNote, printResult } from '../output.js';
import { withCore } from '../run.js';
import { formatCount, showProgress } from './output.js';

interface ImportFlags {
  json?: boolean;
  yes?: boolean;
  dryRun?: boolean;
  encoding?: string;
  changeIdentifiers?: boolean;
}

function printImport(flags: ImportFlags, result: ImportResult & { guessedEncoding?: string }): void {
  const { ignoredColumns, nullColumns, withoutSecondFactor, keptOwnFactors } = result;
  if (ignoredColumns.length > 0) printNote(`Unknown columns were ignored: ${ignoredColumns.join(', ')}.`);
  if (nullColumns) printNote(`Null markers were read as empty cells in: ${nullColumns.join(', ')}.`);
  if (keptOwnFactors) {
    printNote(
      `Users who keep the factors that they chose, in place of the file's: ${formatCount(keptOwnFactors)}. ` +
        'To replace those, run: ftn-idp users invite USERNAME',
    );
  }
  if (withoutSecondFactor > 0) {
    printNote(
      `Users without a TOTP secret: ${formatCount(withoutSecondFactor)}. ` +
        'They cannot log in until you run: ftn-idp users invite USERNAME, or ftn-idp users enrol USERNAME',
    );
  }
  const [added, updated, unchanged] = [result.added, result.updated, result.unchanged].map(formatCount);
  const text = flags.dryRun
    ? `Dry run, nothing was stored: ${added} to add, ${updated} to update, ${unchanged} unchanged.`
    : `Imported the users: ${added} added, ${updated} updated, ${unchanged} unchanged.`;
  printResult(flags, { ...result, dryRun: Boolean(flags.dryRun) }, text);
}

/** By default V8 lets the heap grow to four times what is in use before it collects. */
function collectGarbageEarly(): void {
  setFlagsFromString('--heap-growing-percent=20');
}

async function publishedScopes(db: Queryable): Promise<string[]> {
  return [...new Set((await readDefinitions(db)).flatMap(({ scopes = [] }) => scopes))];
}

async function runImport(file: string, flags: ImportFlags): Promise<void> {
  collectGarbageEarly();
  const { openSource } = await import('../../users/import/file.js');
  const { importUsers } = await import('../../users/import/import.js');
  const { BadRows } = await import('../../users/import/bad-rows.js');
  const source = await openSource(file, flags.encoding);
  const { guessedEncoding } = source;
  if (guessedEncoding) {
    printNote(
      `${file} is not UTF-8, so its encoding was guessed to be Windows-1252. ` +
        'Check a name that has accents; if it is wrong, import again with --encoding.',
    );
  }
  await withCore(async (core) => {
    // An old file would bring back a password or secret that was replaced because it leaked.
    async function approve({ updated }: Counts): Promise<void> {
      if (core.config.mode === 'test' || updated === 0) return;
      await confirm(
        flags,
        `Replace what is stored of existing users (${formatCount(updated)}) with the file's values?`,
      );
    }
    try {
      const { dryRun, changeIdentifiers } = flags;
      const options = { actor: operator(), dryRun, changeIdentifiers, approve, progress: showProgress() };
      const knownScopes = await publishedScopes(core.db);
      printImport(flags, { ...(await importUsers(core, source, options)), guessedEncoding });
      const newScopes = (await publishedScopes(core.db)).filter((scope) => !knownScopes.includes(scope));
      if (newScopes.length > 0) printNote(`New scopes in our SAML metadata: ${newScopes.join(', ')}.`);
    } catch (error) {
      if (flags.json && error instanceof BadRows) {
        const { first, count, rowCount } = error.faults;
        const errors = first.map(({ line, column, cause }) => ({ line, column, cause }));
        const totals = count > errors.length ? { errorCount: count, badRows: rowCount } : {};
        printResult(flags, { errors, ...totals }, '');
      }
      throw error;
    }
  });
}

export function addImportCommand(users: Command): void {
  users
    .command('import')
    .description('add and update users from a CSV or JSON file, all or nothing')
    .argument('<file>')
    .option('--dry-run', 'check the file and count the changes, but store nothing')
    .option('--encoding <name>', 'for a file that is not UTF-8, UTF-16 or Windows-1252')
    .option('--change-identifiers', 'let a row give an existing user another HETU, SATU or eIDAS identifier')
    .option('-y, --yes', 'do not ask before changing existing users in production')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      `
Columns: username,password,code,hetu,family_name,first_names, then optional ones (see docs/import.md).
  password  a password or a ready argon2 hash
  code      a base32 TOTP secret, or in test mode a fixed code of 4 to 8 digits
With neither, a new user is one to invite, and a stored user keeps their factors.`,
    )
    .action(runImport);
}
