import { Option, type Command } from 'commander';
import { toCsv } from '../../audit/csv.js';
import { finnishMonthOf, formatFinnishTime } from '../../platform/finnish-time.js';
import { countDelivered } from '../../audit/report.js';
import { verifyTrail, type Verdict } from '../../audit/verify.js';
import { later } from '../../platform/clock.js';
import { OperatorError } from '../../platform/errors.js';
import { addExportCommand } from './export.js';
import { boundsOf, notePruned, type PeriodOptions } from './period.js';
import { MAX_SEARCH_LIMIT, search } from './search.js';
import { details, printable, printNote, printResult, table } from '../output.js';
import { withExistingCore } from '../run.js';

async function report(options: PeriodOptions & { broker?: string; json?: boolean; csv?: boolean }): Promise<void> {
  const bounds = boundsOf(options);
  const { start, end, counts, pruned } = await withExistingCore(async ({ db, clock }) => {
    const month = finnishMonthOf(bounds.end ? later(bounds.end, -1) : clock());
    const period = { start: bounds.start ?? month.start, end: bounds.end ?? month.end };
    if (period.start >= period.end) throw new OperatorError('--from is after this month. Give --to as well.');
    const counts = await countDelivered(db, period, options.broker);
    return { ...period, counts, pruned: await notePruned(db, period) };
  });
  const [from, to] = [formatFinnishTime(start), formatFinnishTime(later(end, -1))];
  const rows = counts.map((row) => ({ ...row, from, to, pruned: pruned || undefined }));
  if (options.csv) {
    process.stdout.write(toCsv(['broker', 'serviceType', 'purpose', 'identifications', 'from', 'to'], rows));
    return;
  }
  const total = rows.reduce((sum, row) => sum + row.identifications, 0);
  const lines = table(
    rows,
    {
      broker: (row) => row.broker,
      'service type': (row) => row.serviceType,
      purpose: (row) => row.purpose,
      identifications: (row) => row.identifications,
    },
    pruned ? 'No record of a delivery remains.' : 'Nothing was delivered.',
  );
  const caveat = pruned ? ', not counting pruned records' : '';
  printResult(options, rows, `Delivered from ${from} to ${to}, Finnish time\n\n${lines}\n\nTotal: ${total}${caveat}`);
}

const HEAD_PRUNED =
  'The given head has been pruned, so it vouches for nothing that remains. If it is younger than the retention, records were deleted early: run ftn-idp audit search --type audit.pruned';

function describe({ ok, records, unsealed, head, keptHeadPruned, since, findings, findingCount }: Verdict): string {
  const intact = keptHeadPruned
    ? 'The given head has been pruned. What remains is intact.'
    : `The audit trail is intact${since ? ' after the given head. Earlier records were not read' : ''}.`;
  if (ok) return `${intact}\n${details({ Records: records, 'Not yet sealed': unsealed, Head: head })}`;
  const omitted = findingCount - findings.length;
  const lines = findings.map((finding) => printable(finding.message));
  return [...lines, ...(omitted > 0 ? [`... and ${omitted} more.`] : [])].join('\n');
}

function parseHead(option: string, text: string): { number: number; mac: string } {
  const [, number, mac] = /^(\d{1,15}):([0-9a-f]{64})$/.exec(text.trim().toLowerCase()) ?? [];
  if (!mac) throw new OperatorError(`${option} is not a head. Give it whole, as an earlier audit verify printed it.`);
  return { number: Number(number), mac };
}

async function verify(options: { head?: string; since?: string; json?: boolean }): Promise<void> {
  const onlyNewer = options.since !== undefined;
  const head = options.since ?? options.head;
  const kept = head === undefined ? undefined : parseHead(onlyNewer ? '--since' : '--head', head);
  await withExistingCore(async (core) => {
    const verdict = await verifyTrail(core, kept, { onlyNewer });
    printResult(options, verdict, describe(verdict));
    if (verdict.keptHeadPruned) printNote(HEAD_PRUNED);
    if (verdict.ok) return;
    throw new OperatorError(
      'The audit trail has been tampered with. Take a copy of the database as it is, and compare it with a backup.',
    );
  });
}

function withPeriod(command: Command): Command {
  return command
    .addOption(new Option('--month <month>', 'one month, such as 2026-05').conflicts(['from', 'to']))
    .option('--from <time>', 'the first day or moment, such as 2026-05-01 or "1.5.2026 14:30"')
    .option('--to <time>', 'the last day or moment, included');
}

export function addAuditCommands(program: Command): void {
  const audit = program
    .command('audit')
    .description('search, export and verify the audit trail, and count for billing');

  withPeriod(audit.command('search'))
    .description('list audit records; times are Finnish unless they end in Z or an offset')
    .option('--trace <id>', 'a trace ID, or the reference that the pages show')
    .option('--broker <id>', 'a broker')
    .option('--user <user>', 'a username or user ID, also of a removed user')
    .addOption(
      new Option(
        '--hetu <hetu>',
        'a HETU, or the SATU or eIDAS identifier of a person without; - reads standard input',
      ).conflicts('user'),
    )
    .option('--type <type>', 'such as identification.failed, or key for all key events')
    .option('--limit <count>', `how many of the newest matches to list, up to ${MAX_SEARCH_LIMIT}`, '100')
    .option('--json', 'print JSON, with every field')
    .action(search);

  addExportCommand(audit);

  audit
    .command('verify')
    .description('check that no record has been edited, removed or inserted')
    .option('--head <head>', 'a head from an earlier run, which the chain must still contain')
    .addOption(new Option('--since <head>', 'like --head, but read only the records after it').conflicts('head'))
    .option('--json', 'print JSON')
    .action(verify);

  withPeriod(audit.command('report'))
    .description('count delivered identifications in Finnish time; this month by default')
    .option('--broker <id>', 'one broker only')
    .option('--json', 'print JSON')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .action(report);
}
