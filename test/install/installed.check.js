// Slow, and needs the npm registry, so `npm test` leaves it out. Run it with `npm run test:install`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgresAccount } from '../../dist/server/platform/embedded/programs.js';
import { HETU, TestBroker } from '../support/broker.js';
import { eventually, freePort, runProgram, scratchFolder } from '../support/site.js';

const TIMEOUT = 300_000;
const open = mkdtempSync('/tmp/ftn-idp-install-');
chmodSync(open, 0o755);
afterAll(() => rmSync(open, { recursive: true, force: true }));

async function run(file, args, options) {
  const { status, stdout, stderr } = await runProgram(file, args, { timeout: TIMEOUT, ...options });
  if (status !== 0) throw new Error(`${file} ${args.join(' ')} failed:\n${stderr}`);
  return stdout;
}

const QUICK_NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };

/** Runs the README's block of commands that uses the variable, in a new project. */
async function installAsDocumented(folder, variable, value) {
  const blocks = [...readFileSync('README.md', 'utf8').matchAll(/^```sh\n(.*?)^```/gms)].map(([, code]) => code);
  const script = blocks.find((code) => code.includes(`$${variable}`));
  writeFileSync(join(folder, 'package.json'), '{}');
  const options = { cwd: folder, env: { ...process.env, ...QUICK_NPM, [variable]: value } };
  await run('sh', ['-ec', script], options);
  expect(await run('npx', ['--no', 'ftn-idp', 'help'], options)).toContain('serve');
  return join(folder, 'node_modules/ftn-idp/bin/ftn-idp.js');
}

/** Serves with nothing but a port set, registers a broker, identifies a person, and stops. */
async function expectMainJob({ serve, cli, ...options }) {
  const port = await freePort();
  const settings = { ...options, env: { ...options.env, PATH: process.env.PATH, PORT: String(port) } };
  const server = spawn(serve[0], serve.slice(1), settings);
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
  const closed = once(server, 'close');
  try {
    await eventually(() => expect(output.includes('is ready') || server.exitCode !== null).toBe(true), 120_000);
    expect(output).toContain(`http://localhost:${port}/demo`);
    const broker = await TestBroker.create({ issuer: `http://localhost:${port}` });
    writeFileSync(join(options.cwd, 'jwks.json'), JSON.stringify(broker.jwks));
    const add = [
      'brokers',
      'add',
      '--id',
      broker.id,
      '--name',
      'Broker',
      '--redirect-uri',
      broker.redirectUri,
      '--jwks',
      'jwks.json',
    ];
    await run(cli[0], [...cli.slice(1), ...add], settings);
    expect((await broker.identify()).claims[HETU]).toBe('010170-999R');
    expect(await run(cli[0], [...cli.slice(1), 'identify', '--json'], settings)).toContain('010170-999R');
  } finally {
    server.kill();
    await closed;
  }
  expect(existsSync(join(options.cwd, '.data/postgres/postmaster.pid'))).toBe(false);
}

const by = (node, bin) => ({ serve: [node, bin, 'serve'], cli: [node, bin] });

describe('from npm pack', () => {
  let bin, node24;
  beforeAll(async () => {
    const checkout = scratchFolder();
    await run('git', ['clone', '--quiet', process.cwd(), checkout]);
    bin = await installAsDocumented(open, 'CHECKOUT', checkout);
    await run('npm', ['install', 'node@24'], { cwd: open, env: { ...process.env, ...QUICK_NPM } });
    node24 = join(open, 'node_modules/node/bin/node');
  }, TIMEOUT);

  test('it does the main job', () => expectMainJob({ ...by(process.execPath, bin), cwd: scratchFolder() }), TIMEOUT);

  test(
    'it does the main job on Node.js 24, as an ordinary user',
    async () => {
      expect(await run(node24, ['--version'])).toMatch(/^v24\./);
      const [cwd, account] = [join(open, 'home'), postgresAccount()];
      mkdirSync(cwd);
      if (account) chownSync(cwd, account.uid, account.gid);
      await expectMainJob({ ...by(node24, bin), cwd, ...account });
    },
    TIMEOUT,
  );
});

// Both lie under a mode 700 folder.
test(
  'installed from a local git URL, it does the main job',
  async () => {
    const cwd = scratchFolder();
    const bin = await installAsDocumented(cwd, 'REPOSITORY_URL', `file://${process.cwd()}`);
    await expectMainJob({ ...by(process.execPath, bin), cwd });
  },
  TIMEOUT,
);

test(
  'in a fresh clone, npm start does the main job',
  async () => {
    const cwd = scratchFolder();
    await run('git', ['clone', '--quiet', process.cwd(), cwd]);
    await expectMainJob({ serve: ['npm', 'start'], cli: [process.execPath, 'bin/ftn-idp.js'], cwd, env: process.env });
  },
  TIMEOUT,
);
