import { examine } from '../../dist/server/cli/doctor/command.js';
import { changeMasterKey } from '../../dist/server/keys/master-key-change.js';
import { openTestPlatform } from '../support/platform.js';
import { eventually, freePort, query, startSite } from '../support/site.js';

let site;

beforeAll(async () => {
  site = await startSite({ FTN_MANAGEMENT_PORT: String(await freePort()) });
});
afterAll(() => site.stop());

function readinessBecomes(pattern) {
  return eventually(async () => {
    const response = await fetch(`http://127.0.0.1:${site.env.FTN_MANAGEMENT_PORT}/readyz`);
    expect(`${response.status} ${await response.text()}`).toMatch(pattern);
  });
}

async function doctorsErrors(env = {}) {
  const results = await examine({ ...site.env, ...env }, () => new Date());
  return results.filter(({ status }) => status === 'error').map(({ check, message }) => `${check}: ${message}`);
}

test('a read-only database shows in readiness and doctor, for as long as it lasts', async () => {
  const name = new URL(site.env.DATABASE_URL).pathname.slice(1);
  const administer = (text) => query(process.env.TEST_POSTGRES_URL, text);
  await administer(`ALTER DATABASE ${name} SET default_transaction_read_only = on`);
  await administer(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`);
  await readinessBecomes(/^503 .*read-only/);
  expect(await doctorsErrors()).toEqual([expect.stringMatching(/^database: .*read-only/)]);

  await administer(`ALTER DATABASE ${name} RESET default_transaction_read_only`);
  await readinessBecomes(/^200 /);
  expect(await doctorsErrors()).toEqual([]);
});

test('so does an instance that has missed a change of the master key', async () => {
  const newKey = 'n'.repeat(32);
  const platform = await openTestPlatform(site, { FTN_NEXT_MASTER_KEY: newKey });
  // Paused, it cannot object that it lacks the key.
  process.kill(site.server.pid, 'SIGSTOP');
  try {
    await changeMasterKey(platform, { actor: 'system', columns: [], followMs: 0 });
  } finally {
    process.kill(site.server.pid, 'SIGCONT');
    await platform.close();
  }
  await readinessBecomes(/^503 .*master key/);
  expect(await doctorsErrors()).toEqual([expect.stringMatching(/^master key: .*has been replaced/)]);
  expect(await doctorsErrors({ FTN_MASTER_KEY: newKey })).toEqual([expect.stringMatching(/^master key: .*missed/)]);
});
