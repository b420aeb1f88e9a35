import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { loadConfig } from '../../dist/server/platform/config.js';
import { describeWith } from '../support/programs.js';
import { runProgram } from '../support/site.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const VARIABLES = { FTN_ISSUER: 'https://idp.example', POSTGRES_PASSWORD: 'secret' };
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test('each instance in docker-compose.yml has a valid production configuration that fits nginx', () => {
  const filled = read('docker-compose.yml').replace(/\$\{(\w+)[^}]*\}/g, (_, name) => VARIABLES[name]);
  const { services } = parse(filled, { merge: true });
  for (const name of ['idp1', 'idp2']) {
    const { environment, healthcheck, secrets, ports } = services[name];
    const config = loadConfig(environment);
    expect(config).toMatchObject({
      mode: 'production',
      trustedProxies: [services.nginx.networks.default.ipv4_address],
      masterKey: { file: `/run/secrets/${secrets[0]}` },
    });
    expect(read('deploy/nginx.conf')).toContain(`server ${name}:${config.port} `);
    expect(healthcheck.test.at(-1)).toContain(`:${config.management.port}/readyz`);
    expect(ports).toBeUndefined();
  }
  for (const secret of services.nginx.secrets) expect(read('deploy/nginx.conf')).toContain(`/run/secrets/${secret};`);
});

test('the Dockerfile copies all that is built and shipped, and nothing that the context lacks', () => {
  const copied = [...read('Dockerfile').matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, all]) => all.split(' '));
  expect(new Set(read('.dockerignore').match(/(?<=^!).+$/gm))).toEqual(new Set(copied));
  expect(copied.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);

  const shipped = JSON.parse(read('package.json')).files.filter((path) => !/^(dist\/|docs$|.*\.md$)/.test(path));
  expect(copied).toEqual(expect.arrayContaining([...JSON.parse(read('tsconfig.json')).include, ...shipped]));
});

describeWith(['docker-compose'], 'docker-compose', () => {
  test('accepts docker-compose.yml', async () => {
    const options = { cwd: ROOT, env: { PATH: process.env.PATH, ...VARIABLES } };
    expect(await runProgram('docker-compose', ['config', '--quiet'], options)).toMatchObject({ status: 0 });
  });
});

describeWith(['promtool'], 'promtool', () => {
  test('accepts the example alerts', async () => {
    const { status, stdout } = await runProgram('promtool', ['check', 'rules', 'deploy/alerts.yml'], { cwd: ROOT });
    expect([status, stdout]).toEqual([0, expect.stringContaining('SUCCESS')]);
  });
});
