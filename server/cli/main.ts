import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';
import { addBrokersCommands } from './brokers.js';
import { addNoticeCommands } from './notice.js';
import { printNote } from './output.js';
import { addServeCommand } from './serve.js';

function buildProgram(): Command {
  const manifest = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')) as {
    version: string;
    description: string;
  };
  const program = new Command('ftn-idp')
    .description(manifest.description)
    .version(manifest.version)
    .enablePositionalOptions()
    .showHelpAfterError('Add --help to see the usage.');
  addServeCommand(program);
  addBrokersCommands(program);
  addNoticeCommands(program);
  return program;
}

export async function main(argv: string[]): Promise<void> {
  // A reader such as `head` may leave early; the command still has to release the database.
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });
  try {
    await buildProgram().parseAsync(argv);
  } catch (error) {
    printNote(
      error instanceof OperatorError ? error.message : `The command failed: ${messageOf(error)}. Run ftn-idp doctor.`,
    );
    if (process.env.FTN_LOG_LEVEL === 'debug' && error instanceof Error) printNote(error.stack ?? '');
    process.exitCode = 1;
  }
}
