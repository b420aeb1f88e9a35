import { createInterface } from 'node:readline';
import { OperatorError } from '../platform/errors.js';
import { printable } from './output.js';

/** Returns only when the operator agrees, by answering or with `--yes`. */
export async function confirm(options: { yes?: boolean }, question: string): Promise<void> {
  if (options.yes) return;
  const lines = createInterface({
    input: process.stdin,
    output: process.stderr,
    prompt: `${printable(question)} [y/N] `,
  });
  lines.prompt();
  const answer = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write('\n');
  if (!/^y(es)?$/i.test(answer.trim())) throw new OperatorError('Nothing was changed. Answer yes, or give --yes.');
}
