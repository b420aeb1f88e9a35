import type { Command } from 'commander';
import type { Core } from '../../app.js';
import { acceptLeap, describeLeap, findLeap } from '../../platform/clock-leap.js';
import { requireAgreedClocks } from '../../platform/clock-skew.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { printResult } from '../output.js';
import { withExistingCore } from '../run.js';

interface Options {
  json?: boolean;
  yes?: boolean;
}

async function confirmTime({ db, config, clockSkew, audit }: Core, options: Options): Promise<void> {
  await requireAgreedClocks(clockSkew);
  const leap = await findLeap(db, config);
  if (!leap) return printResult(options, { confirmed: false }, 'The time has not leapt. There is nothing to confirm.');
  await confirm(options, `${describeLeap(leap)} Records will be pruned and keys rotated by this time. Is it right?`);
  const detail = { from: leap.from.toISOString(), to: leap.to.toISOString() };
  await db.transaction(async (tx) => {
    await acceptLeap(tx, leap);
    await tx.query(audit.record({ type: 'clock.confirmed', actor: operator(), detail }));
  });
  printResult(options, { confirmed: true, ...detail }, 'The time is confirmed. Each job goes on at its next turn.');
}

export function addClockCommands(program: Command): void {
  program
    .command('clock')
    .description('go on after a pause of over a week')
    .command('confirm')
    .description('say that the time is right, so that pruning and key changes go on')
    .option('-y, --yes', 'do not ask')
    .option('--json', 'print JSON')
    .action((options: Options) => withExistingCore((core) => confirmTime(core, options)));
}
