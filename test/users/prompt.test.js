import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describeWith } from '../support/programs.js';
import { BIN, createPreparedSite, eventually } from '../support/site.js';
import { logIn, openInstance, totpCode } from './support.js';

const TYPED = 'sälä sana';
const CONTROL_C = '\x03';

// `script` gives the command a real terminal. The flags are those of util-linux, which `setsid` is a sign of.
describeWith(['script', 'setsid'], 'at a terminal', () => {
  let site, instance;
  beforeAll(async () => {
    site = await createPreparedSite();
    instance = await openInstance(site);
  });
  afterAll(() => instance.close());

  /** Types each answer once its question is on the screen. */
  async function converse(command, dialogue) {
    const args = ['--quiet', '--return', '--command', `"${process.execPath}" "${BIN}" ${command}`, '/dev/null'];
    const child = spawn('script', args, { env: site.env, timeout: 50_000 });
    const closed = once(child, 'close');
    let screen = '';
    child.stdout.setEncoding('utf8').on('data', (text) => (screen += text));
    for (const [question, keys] of dialogue) {
      await eventually(() => expect(screen).toContain(`${question}: `));
      child.stdin.write(keys);
    }
    return { status: (await closed)[0], screen };
  }

  test('users add asks for what is missing, and shows all but the password', async () => {
    const { status, screen } = await converse('users add tero --hetu 010170-999R --first-names Tero', [
      ['Family name', 'Äyrämö\r'],
      ['Password', `${TYPED}\r`],
      ['Password again', `${TYPED}\r`],
    ]);
    expect(status).toBe(0);
    expect(screen).toContain('Äyrämö');
    expect(screen).not.toContain('sälä');
    expect(await logIn(instance, 'tero', TYPED, totpCode(/^Secret +(\w+)/m.exec(screen)[1]))).toBe('accepted');
  });

  test.each([
    ['another password', 'mistyped\r', 'The passwords differ'],
    ['Ctrl-C', CONTROL_C, 'nothing was changed'],
  ])('%s at the second prompt leaves the old password', async (_, keys, message) => {
    const { status, screen } = await converse('users reset-password 11111111', [
      ['Password', `${TYPED}\r`],
      ['Password again', keys],
    ]);
    expect([status, screen]).toEqual([1, expect.stringContaining(message)]);
    expect(await logIn(instance, '11111111', '123456')).toBe('accepted');
  });
});
