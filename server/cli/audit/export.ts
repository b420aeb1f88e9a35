import type { Command } from 'commander';
import { openFeed } from '../../audit/feed.js';
import { print, printNote } from '../output.js';
import { wholeNumber } from '../parsers.js';
import { withExistingCore } from '../run.js';

/** JSON leaves these as they are, but a terminal obeys some, and some readers end a line at others. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const CHUNK_LENGTH = 64 * 1024;

const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

async function exportRecords({ after, limit }: { after?: string; limit?: number }): Promise<void> {
  await withExistingCore(async ({ db }) => {
    const { records, hasGap, holdsBack } = await openFeed(db, { after: after?.trim(), limit });
    if (hasGap)
      printNote('Some records after this cursor have been pruned. The export begins at the oldest that remains.');
    let lines = '';
    for await (const record of records) {
      lines += `${JSON.stringify(record).replace(UNSAFE, escape)}\n`;
      if (lines.length < CHUNK_LENGTH) continue;
      if (!(await print(lines))) return;
      lines = '';
    }
    if (!(await print(lines))) return;
    if (holdsBack)
      printNote('The newest records wait for a transaction that is still open. A later export gives them.');
  });
}

export function addExportCommand(audit: Command): void {
  audit
    .command('export')
    .description('print records as JSON Lines, oldest first, each with a cursor to resume from')
    .option('--after <cursor>', 'the cursor of the last record that you have')
    .option('--limit <count>', 'at most this many', wholeNumber(1e9))
    .option('--json', 'the output is JSON Lines with or without this')
    .action(exportRecords);
}
