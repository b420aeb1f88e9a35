import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';

const RUNNER = new URL('./cli-runner.js', import.meta.url);
const idle = [];

/** Variables that only the program reads, and anew for each command. Node.js and libraries read others at the start. */
const READ_AT_EACH_COMMAND = /^(PATH|PORT|HOST|DATABASE_URL|FTN_(?!HSM).*)$/;

export function suitsPool(args, env) {
  const isPlain = Object.keys(env).every((name) => READ_AT_EACH_COMMAND.test(name));
  return isPlain && Boolean(env.DATABASE_URL) && !['identify', 'serve'].includes(args[0]);
}

function readUntil(stream, endMark) {
  return new Promise((resolve) => {
    let output = '';
    function finish() {
      stream.off('data', take).off('end', finish);
      const [text, status] = output.split(endMark);
      resolve({ text, status });
    }
    function take(text) {
      output += text;
      if (output.endsWith('\n') && output.slice(-100).includes(endMark)) finish();
    }
    stream.setEncoding('utf8').on('data', take).on('end', finish);
  });
}

/** Like running the CLI, but in a process that has loaded it already: loading is most of a command's time. */
export async function runInPool(args, { cwd, env }) {
  const runner = idle.pop() ?? fork(RUNNER, { env: {}, execArgv: [], stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const handles = [runner, runner.channel, runner.stdout, runner.stderr];
  const endMark = randomUUID();
  for (const handle of handles) handle.ref();
  runner.send({ args, env, cwd, endMark });
  const [out, err] = await Promise.all([readUntil(runner.stdout, endMark), readUntil(runner.stderr, endMark)]);
  const output = { stdout: out.text, stderr: err.text };
  if (out.status === undefined) {
    const status = runner.exitCode ?? runner.signalCode ?? (await once(runner, 'exit'))[0];
    return { status, ...output };
  }
  for (const handle of handles) handle.unref();
  idle.push(runner);
  return { status: Number(out.status), ...output };
}

globalThis.afterAll?.(() => idle.splice(0).forEach((runner) => runner.kill('SIGKILL')));
