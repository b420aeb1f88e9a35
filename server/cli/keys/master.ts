import type { Command } from 'commander';
import type { Core } from '../../app.js';
import { changeMasterKey } from '../../keys/master-key-change.js';
import { SEALED_APP_KEYS, SEALED_KEYS } from '../../keys/store.js';
import { SEALED_SECRETS } from '../../platform/sealing.js';
import { SEALED_TOTP_SECRETS } from '../../users/second-factor.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { printNote, printResult } from '../output.js';
import { withCore } from '../run.js';

/** Every column that the master key seals. */
export const SEALED_COLUMNS = [SEALED_SECRETS, SEALED_KEYS, SEALED_APP_KEYS, SEALED_TOTP_SECRETS];

const PROGRESS_STEP = 50_000;

const HELP = `
The new key is FTN_NEXT_MASTER_KEY or FTN_NEXT_MASTER_KEY_FILE. Without those, it is the
master key's file name with ".next" added; that file is made if it is missing, and takes
the old file's place at the end. Every running instance needs the new key first.

If the command is interrupted, run it again: it continues where it stopped.`;

async function change(core: Core, options: { yes?: boolean; json?: boolean }): Promise<void> {
  await confirm(options, 'Seal everything with a new master key? The present one will no longer open this database.');
  let reported = 0;
  const result = await changeMasterKey(core, {
    actor: operator(),
    columns: SEALED_COLUMNS,
    onProgress(resealed) {
      if (resealed - reported < PROGRESS_STEP) return;
      reported = resealed;
      printNote(`Resealed ${resealed} values so far.`);
    },
  });
  const { masterKeyId, resealed, files } = result;
  const advice = files
    ? `The new key is in ${files.current}; back it up now. The old one is in ${files.old}; store it elsewhere for as long as you keep older database backups.`
    : 'Make the new key FTN_MASTER_KEY or FTN_MASTER_KEY_FILE everywhere, and unset the next key. Keep the old one for as long as you keep older database backups.';
  printResult(options, result, `Resealed ${resealed} values. The master key's ID is now ${masterKeyId}.\n${advice}`);
}

export function addMasterKeyCommand(keys: Command): void {
  keys
    .command('change-master-key')
    .description('reseal private keys and secrets with a new master key')
    .option('--json', 'print the result as JSON')
    .option('--yes', 'do not ask first')
    .addHelpText('after', HELP)
    .action((options: { yes?: boolean; json?: boolean }) => withCore((core) => change(core, options)));
}
