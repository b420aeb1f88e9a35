import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { withoutLineEnds } from '../platform/environment.js';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';
import { printNote } from './output.js';
import { acceptReasonEverywhere } from './reason.js';

/** Only the command that is run gets loaded, so that it starts sooner. */
const COMMANDS: Record<string, () => Promise<(program: Command) => void>> = {
  serve: async () => (await import('./serve/command.js')).addServeCommand,
  brokers: async () => (await import('./brokers/command.js')).addBrokersCommands,
  keys: async () => (await import('./keys/command.js')).addKeyCommands,
  users: async () => (await import('./users/command.js')).addUsersCommands,
  attributes: async () => (await import('./attributes/command.js')).addAttributeCommands,
  admins: async () => (await import('./admins/command.js')).addAdminsCommands,
  audit: async () => (await import('./audit/command.js')).addAuditCommands,
  identify: async () => (await import('./identify/command.js')).addIdentifyCommand,
  notice: async () => (await import('./notice/command.js')).addNoticeCommands,
  migrate: async () => (await import('./migrate/command.js')).addMigrateCommand,
  clock: async () => (await import('./clock/command.js')).addClockCommands,
  doctor: async () => (await import('./doctor/command.js')).addDoctorCommand,
};

/** Scripts give --yes to whatever might ask, so a command that never does takes it too. */
function acceptYesEverywhere(command: Command): void {
  command.commands.forEach(acceptYesEverywhere);
  const lacksIt = command.commands.length === 0 && !command.options.some((option) => option.long === '--yes');
  if (lacksIt) command.addOption(new Option('-y, --yes').hideHelp());
}

async function buildProgram(command: string | undefined): Promise<Command> {
  const manifest = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')) as {
    version: string;
    description: string;
  };
  const program = new Command('ftn-idp')
    .description(manifest.description)
    .version(manifest.version)
    .enablePositionalOptions()
    .showHelpAfterError('Add --help to see the usage.');
  const named = Object.entries(COMMANDS).filter(([name]) => name === command);
  const loaders = named.length > 0 ? named : Object.entries(COMMANDS);
  for (const addTo of await Promise.all(loaders.map(([, load]) => load()))) addTo(program);
  acceptYesEverywhere(program);
  acceptReasonEverywhere(program);
  return program;
}

export async function main(argv: string[]): Promise<void> {
  // In place, because libraries and child processes read variables too.
  Object.assign(process.env, withoutLineEnds(process.env));
  // A reader such as `head` may leave early; the command still has to release the database.
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });
  try {
    await (await buildProgram(argv[2])).parseAsync(argv);
  } catch (error) {
    printNote(
      error instanceof OperatorError ? error.message : `The command failed: ${messageOf(error)}. Run ftn-idp doctor.`,
    );
    if (process.env.FTN_LOG_LEVEL === 'debug' && error instanceof Error) printNote(error.stack ?? '');
    process.exitCode = 1;
  }
}
