import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, stringify } from 'yaml';
import { loadConfig } from '../../dist/server/platform/config.js';
import { describeWith } from '../support/programs.js';
import { runProgram, scratchFolder } from '../support/site.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const VARIABLES = {
  FTN_ISSUER: 'https://idp.example',
  FTN_BANK_NAME: 'Pohjolan Pankki',
  POSTGRES_PASSWORD: 'secret',
  FTN_SERVING_PASSWORD: 'another',
};
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

function composeServices() {
  const filled = read('docker-compose.yml').replace(/\$\{(\w+)[^}]*\}/g, (_, name) => VARIABLES[name] ?? '');
  return parse(filled, { merge: true }).services;
}

test('each instance in docker-compose.yml has a valid production configuration that fits nginx', () => {
  const services = composeServices();
  for (const name of ['idp1', 'idp2']) {
    const { environment, healthcheck, secrets, ports } = services[name];
    const config = loadConfig(environment);
    expect(config).toMatchObject({
      mode: 'production',
      bank: { name: VARIABLES.FTN_BANK_NAME },
      trustedProxies: [services.nginx.networks.default.ipv4_address],
      masterKey: { file: `/run/secrets/${secrets[0]}` },
    });
    expect(read('deploy/nginx.conf')).toContain(`server ${name}:${config.port} `);
    expect(healthcheck.test.at(-1)).toContain(`:${config.management.port}/readyz`);
    expect(ports).toBeUndefined();
  }
  for (const secret of services.nginx.secrets) expect(read('deploy/nginx.conf')).toContain(`/run/secrets/${secret};`);
});

test("in docker-compose.yml, only the migration and the grant have the owner's password", () => {
  const { migrate, grant, idp1, idp2 } = composeServices();
  expect(loadConfig(migrate.environment).database.url).toContain('//ftn:secret@');
  expect(grant.command).toContain('--set=role=ftn_serving');
  for (const instance of [idp1, idp2]) {
    expect(instance.depends_on).toHaveProperty('grant');
    expect(instance.environment.DATABASE_URL).toContain(`//ftn_serving:${grant.environment.FTN_SERVING_PASSWORD}@`);
    expect(JSON.stringify(instance.environment)).not.toContain(':secret');
  }
});

test('docs/operations.md sets every variable that docker-compose.yml requires', () => {
  const required = read('docker-compose.yml').match(/(?<=\$\{)\w+(?=:\?)/g);
  const dotEnv = /cat > \.env <<EOF\n(.*?)\nEOF/s.exec(read('docs/operations.md'))[1];
  expect(new Set(dotEnv.match(/^\w+/gm))).toEqual(new Set(required));
});

test('the Dockerfile copies all that is built and shipped, and nothing that the context lacks', () => {
  const copied = [...read('Dockerfile').matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, all]) => all.split(' '));
  expect(new Set(read('.dockerignore').match(/(?<=^!).+$/gm))).toEqual(new Set(copied));
  expect(copied.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);

  const shipped = JSON.parse(read('package.json')).files.filter((path) => !/^(dist\/|docs$|.*\.md$)/.test(path));
  const built = JSON.parse(read('tsconfig.json')).include.filter((path) => path !== 'bench');
  expect(copied).toEqual(expect.arrayContaining([...built, ...shipped]));
});

describeWith(['docker-compose'], 'docker-compose', () => {
  test('accepts docker-compose.yml', async () => {
    const options = { cwd: ROOT, env: { PATH: process.env.PATH, ...VARIABLES } };
    expect(await runProgram('docker-compose', ['config', '--quiet'], options)).toMatchObject({ status: 0 });
  });

  test('gives the instances both master keys with deploy/next-master-key.yml', async () => {
    const COMPOSE_FILE = 'docker-compose.yml:deploy/next-master-key.yml';
    const options = { cwd: ROOT, env: { PATH: process.env.PATH, ...VARIABLES, COMPOSE_FILE } };
    const { services } = parse((await runProgram('docker-compose', ['config'], options)).stdout);
    for (const { environment, secrets } of [services.idp1, services.idp2]) {
      const { file, nextFile } = loadConfig(environment).masterKey;
      expect(secrets.map(({ source }) => `/run/secrets/${source}`).sort()).toEqual([file, nextFile]);
    }
  });
});

describeWith(['promtool'], 'the example alerts', () => {
  /** Each series, with an hour of healthy samples and an hour of bad ones. */
  const READINGS = [
    ['up{job="ftn-idp"}', '1x60', '0x60'],
    ['ftn_database_up', '1x60', '0x60'],
    ['ftn_http_request_duration_seconds_count{status="200"}', '0+100x60', '0+100x60'],
    ['ftn_http_request_duration_seconds_count{status="503"}', '0x60', '0+5x60'],
    ['ftn_http_request_duration_seconds_bucket{le="0.5"}', '0+100x60', '0+50x60'],
    ['ftn_http_request_duration_seconds_bucket{le="5"}', '0+100x60', '0+100x60'],
    ['ftn_http_request_duration_seconds_bucket{le="+Inf"}', '0+100x60', '0+100x60'],
    ['ftn_identifications_total{outcome="started"}', '0+20x60', '0+20x60'],
    ['ftn_identifications_total{outcome="delivered"}', '0+18x60', '0+2x60'],
    ['ftn_password_hashes{state="waiting"}', '1x60', '100x60'],
    ['ftn_password_queue_limit', '128x60', '128x60'],
    ['ftn_database_waiting_queries', '0x60', '3x60'],
    ['ftn_key_age_seconds{purpose="signing"}', '7776000x60', '9000000x60'],
    ['ftn_broker_keys_age_seconds{broker="a",source="fetched"}', '3600x60', '20000x60'],
    ['ftn_broker_trust_remaining_seconds{broker="a",source="fetched"}', '80000x60', '600x60'],
    ['ftn_job_failures_total', '0x60', '0+1x60'],
    ['ftn_audit_unsealed_age_seconds', '4x60', '900x60'],
    ['ftn_job_last_success_timestamp_seconds{job_name="a"}', '0+60x60', '0x60'],
    ['ftn_job_interval_seconds{job_name="a"}', '60x60', '60x60'],
    ['ftn_jobs_paused', '0x60', '1x60'],
    ['ftn_clock_skew_seconds', '1x60', '20x60'],
    ['ftn_certificate_expiry_timestamp_seconds', '9000000x60', '90000x60'],
  ];

  const expectFiring = (column, count) => ({
    interval: '1m',
    input_series: READINGS.map((reading) => ({ series: reading[0], values: reading[column] })),
    promql_expr_test: [
      {
        expr: 'count(ALERTS{alertstate="firing"}) or vector(0)',
        eval_time: '30m',
        exp_samples: [{ labels: '{}', value: count }],
      },
    ],
  });

  test('are silent when all is well, and all fire when nothing is', async () => {
    const { rules } = parse(read('deploy/alerts.yml')).groups[0];
    const tests = [expectFiring(1, 0), expectFiring(2, rules.length)];
    const file = join(scratchFolder(), 'alerts.test.yml');
    writeFileSync(file, stringify({ rule_files: [join(ROOT, 'deploy/alerts.yml')], tests }));
    expect(await runProgram('promtool', ['test', 'rules', file])).toEqual({
      status: 0,
      stdout: expect.stringContaining('SUCCESS'),
      stderr: '',
    });
  });
});
