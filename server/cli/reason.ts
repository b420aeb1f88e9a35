import { Option, type Command } from 'commander';
import { OperatorError } from '../platform/errors.js';
import { printNote } from './output.js';

const MAX_LENGTH = 500;
const HETU_SHAPE = /(?<![0-9a-z])[0-3]\d[01]\d{3}[-+a-fu-y]\d{3}[0-9a-y](?![0-9a-z])/i;

let reason: string | undefined;

/** Why the operator runs this command, for its audit records. */
export const givenReason = (): string | undefined => reason;

/** Not commander's own error, which would repeat the text. */
function checked(text: string): string {
  const trimmed = text.trim();
  if (trimmed === '') throw new OperatorError('--reason is empty. Give it a value, or leave it out.');
  if (trimmed.startsWith('--')) throw new OperatorError('--reason is followed by another option. Give it a value.');
  if (trimmed.length > MAX_LENGTH) throw new OperatorError(`--reason is over ${MAX_LENGTH} characters. Shorten it.`);
  if (HETU_SHAPE.test(trimmed))
    throw new OperatorError("--reason holds a HETU, which no audit record may. Give a case's number in its place.");
  return trimmed;
}

/** A server records its changes as the system's, and only an operator's records have a reason. */
const dropsReason = (command: Command): boolean => command.name() === 'serve';

function addOption(command: Command): void {
  command.commands.forEach(addOption);
  const option = new Option('--reason <text>', 'why; kept in the audit records that the command writes');
  command.addOption(option.hideHelp(dropsReason(command)));
}

/** Takes `--reason` before, between or after the command's words. */
export function acceptReasonEverywhere(program: Command): void {
  addOption(program);
  program.hook('preAction', (_program, command) => {
    const given = command.optsWithGlobals<{ reason?: string }>().reason;
    reason = given === undefined ? undefined : checked(given);
    if (reason && dropsReason(command))
      printNote('Warning: serve does not record --reason. Its changes, those of --setup too, are by "system".');
    // Commands take all their options as settings.
    delete command.opts().reason;
  });
}
