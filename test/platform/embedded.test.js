import { existsSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { isRunning } from '../../dist/server/platform/embedded/process-lock.js';
import { addBroker, HETU } from '../support/broker.js';
import { createSite, eventually, query, runProgram } from '../support/site.js';

const EMBEDDED = { DATABASE_URL: '', FTN_MASTER_KEY: '' };

function postmasterOf(home) {
  const file = join(home, '.data/postgres/postmaster.pid');
  const [pid, , , port, , address] = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
  return isRunning(Number(pid)) ? { pid: Number(pid), port, address } : undefined;
}

// The home lies under a mode 700 folder, which the account that root lends to Postgres cannot enter.
describe('the embedded Postgres', () => {
  let site, server, broker, jwks;
  const published = async () => (await fetch(`${site.issuer}/jwks`)).text();
  const expectLogin = async () => expect((await broker.identify()).claims[HETU]).toBe('010170-999R');

  beforeAll(async () => (site = await createSite(EMBEDDED)));
  afterAll(() => site.stop());

  test('is made once by commands that start together, and is not left running', async () => {
    const [added, ...lists] = await Promise.all([
      addBroker(site),
      site.cli('users', 'list'),
      site.cli('users', 'list'),
    ]);
    broker = added;
    for (const users of lists) expect(JSON.stringify(users)).toContain('12345678');
    expect(postmasterOf(site.home)).toBeUndefined();
    for (const secret of ['keys/master.key', '.data/postgres.password'])
      expect(statSync(join(site.home, secret)).mode & 0o777).toBe(0o600);
  });

  test('leaves nothing for git to add', async () => {
    const git = (...args) => runProgram('git', args, { cwd: site.home });
    await git('init');
    const { status, stdout } = await git('status', '--porcelain', '--ignored', '.data', 'keys');
    expect([status, stdout]).toEqual([0, '!! .data/\n!! keys/\n']);
  });

  test('is shared by the server and the commands, on loopback and behind a password', async () => {
    server = await site.serve();
    jwks = await published();
    const { port, address } = postmasterOf(site.home);
    expect(address).toBe('127.0.0.1');
    await expect(query(`postgres://ftn:guess@127.0.0.1:${port}/postgres`, 'SELECT 1')).rejects.toThrow(
      'password authentication failed',
    );
    await site.cli('brokers', 'list');
    await expectLogin();
  });

  test("a command that is told no address takes the server's", async () => {
    const { stdout } = await site.run(['brokers', 'show', broker.id], { env: { PORT: '', FTN_ISSUER: '' } });
    expect(stdout).toContain(`${site.issuer}/token`);
  });

  test('is started again when it dies under a running server', async () => {
    process.kill(postmasterOf(site.home).pid, 'SIGKILL');
    await eventually(() => expect(server.output).toContain('starting it again'));
    await eventually(expectLogin);
  });

  test('is taken over after the server was killed', async () => {
    await server.stop('SIGKILL');
    server = await site.serve();
    await expectLogin();
  });

  test('recovers its data after both were killed', async () => {
    await server.stop('SIGKILL');
    process.kill(postmasterOf(site.home).pid, 'SIGKILL');
    server = await site.serve();
    expect(await published()).toBe(jwks);
    await expectLogin();
  });

  test('stops with the server, and when the server cannot start', async () => {
    expect(await server.stop('SIGINT')).toBe(0);
    expect(postmasterOf(site.home)).toBeUndefined();

    const squatter = createServer().listen(site.port, '127.0.0.1');
    const refused = await site.run(['serve']).finally(() => squatter.close());
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('the port is in use') });
    expect(postmasterOf(site.home)).toBeUndefined();
  });
});
