import type { Command } from 'commander';
import { calendarDate } from '../../ftn/identifier.js';
import { LANGUAGES, type Language } from '../../login/language.js';
import { readNotice, writeNotice, type Notice } from '../../login/notice.js';
import { OperatorError } from '../../platform/errors.js';
import { operator } from '../operator.js';
import { details, printResult } from '../output.js';
import { withCore } from '../run.js';

const MAX_NOTICE_LENGTH = 500;

type Options = Record<Language, string> & { until?: string; json?: boolean };

function checkedText(options: Options, language: Language): string {
  const text = options[language].replace(/\s+/g, ' ').trim().normalize('NFC');
  if (!text || text.length > MAX_NOTICE_LENGTH || /[|\p{Cc}]/u.test(text)) {
    throw new OperatorError(
      `--${language} must be 1 to ${MAX_NOTICE_LENGTH} characters of text, without "|", which separates the languages.`,
    );
  }
  return text;
}

function checkedEnd(until: string, now: Date): string {
  const time = new Date(until);
  const [, year, month, day] = /^(\d{4})-(\d\d)-(\d\d)[T ]\d\d:\d\d.*(?:Z|[+-]\d\d:\d\d)$/.exec(until) ?? [];
  // `Date` takes 31 April for 1 May.
  if (!calendarDate(Number(year), Number(month), Number(day)) || !(time > now)) {
    throw new OperatorError('--until must be a future time with its offset, such as 2030-01-31T06:00+02:00.');
  }
  return time.toISOString();
}

function print(options: { json?: boolean }, notice: Notice | undefined): void {
  const texts = LANGUAGES.map((language) => [language, notice?.[language]] as const);
  const end = notice?.until ? new Date(notice.until) : 'cleared';
  printResult(
    options,
    notice ?? null,
    notice ? details({ ...Object.fromEntries(texts), 'shown until': end }) : 'There is no notice.',
  );
}

export function addNoticeCommands(program: Command): void {
  const group = program
    .command('notice')
    .description('the maintenance notice on the login page and at /maintenance.txt');
  const command = (name: string, description: string): Command =>
    group.command(name).description(description).option('--json', 'print JSON');

  command('set', 'show a notice, in all three languages')
    .requiredOption('--fi <text>', 'in Finnish')
    .requiredOption('--sv <text>', 'in Swedish')
    .requiredOption('--en <text>', 'in English')
    .option('--until <time>', 'when it disappears by itself, such as 2030-01-31T06:00+02:00')
    .action((options: Options) =>
      withCore(async (core) => {
        const until = options.until && checkedEnd(options.until, core.clock());
        const notice = {
          fi: checkedText(options, 'fi'),
          sv: checkedText(options, 'sv'),
          en: checkedText(options, 'en'),
          until,
        };
        await writeNotice(core, notice, operator());
        print(options, notice);
      }),
    );

  command('show', 'print the notice').action((options: Options) =>
    withCore(async ({ db }) => print(options, await readNotice(db))),
  );

  command('clear', 'remove the notice').action((options: Options) =>
    withCore(async (core) => {
      await writeNotice(core, undefined, operator());
      print(options, undefined);
    }),
  );
}
