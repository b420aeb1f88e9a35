import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { OperatorError } from '../platform/errors.js';
import { decodeText } from '../platform/files.js';

const MAX_INPUT_BYTES = 4096;

/** Asks each question at the terminal. With `hidden`, what is typed is not shown. */
export async function ask(questions: string[], { hidden = false } = {}): Promise<string[]> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const question of questions) {
      terminal.setPrompt(`${question}: `);
      terminal.prompt();
      if (hidden) process.stderr.write(`${question}: `);
      const line = await lines.next();
      if (hidden || line.done) process.stderr.write('\n');
      if (line.done) throw new OperatorError('The command was interrupted, and nothing was changed.');
      answers.push(line.value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}

export async function readPipedLines(): Promise<string[]> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_INPUT_BYTES) throw new OperatorError('Standard input is too long. Give the password alone.');
  }
  // Spaces at the ends belong to the password, and `decodeText` would trim them.
  const text = bytes.includes(0) ? decodeText(bytes, 'Standard input') : new TextDecoder().decode(bytes);
  return text.split(/\r\n?|\n/).filter(Boolean);
}

/** From a prompt that asks twice, or from standard input; never from an argument, which other processes can see. */
export async function readNewPassword(): Promise<string> {
  const [password, ...repeats] = process.stdin.isTTY
    ? await ask(['Password', 'Password again'], { hidden: true })
    : await readPipedLines();
  if (!password) throw new OperatorError('No password was given. Type it at the prompt, or send it on standard input.');
  if (repeats.some((repeat) => repeat !== password)) {
    throw new OperatorError('The passwords differ. Give one password, or the same one twice.');
  }
  return password;
}
