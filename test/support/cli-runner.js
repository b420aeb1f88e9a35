// Runs one command after another for `cli-pool.js`, with the real CLI.
import { Readable } from 'node:stream';
import { main } from '../../dist/server/cli/main.js';

process.setMaxListeners(0);
process.stdout.setMaxListeners(0);

process.on('message', async ({ args, env, cwd, endMark }) => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  // The real one ends only once, and a later command would wait for it for ever.
  Object.defineProperty(process, 'stdin', { value: Readable.from([]), configurable: true });
  process.exitCode = 0;
  await main([process.execPath, 'ftn-idp', ...args]);
  for (const stream of [process.stdout, process.stderr]) stream.write(`${endMark}${process.exitCode}\n`);
});
