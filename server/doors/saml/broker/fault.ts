import { OperatorError, Refusal } from '../../../platform/errors.js';
import type { Edition } from './aggregate/catalogue.js';
import { quoted } from './wording.js';

const ASK_AGAIN = 'Ask the broker for corrected metadata.';

/** What is wrong with metadata. Ends a sentence that begins with the document's name. */
export class Fault extends Error {
  constructor(cause: string, remedy = ASK_AGAIN) {
    super(`${cause}. ${remedy}`);
  }
}

/** A federation's signed and unexpired aggregate does not list the service. */
export class Unlisted extends OperatorError {
  constructor(
    message: string,
    readonly edition: Edition,
  ) {
    super(message);
  }
}

/** Metadata goes through the checks of messages, whose refusals are worded for a broker. */
export function asFault(error: unknown, where = ''): unknown {
  if (!(error instanceof Refusal)) return error;
  const { received } = error.evidence;
  const detail = typeof received === 'string' ? ` (${quoted(received)})` : '';
  return new Fault(`is refused${where}: ${error.message.replace('.', '')}${detail}`);
}

export function namingSource(source: string, error: unknown): unknown {
  return error instanceof Fault ? new OperatorError(`${source} ${error.message}`) : error;
}
