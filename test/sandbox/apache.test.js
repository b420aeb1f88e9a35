import { spawn } from 'node:child_process';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { SCENARIOS } from '../../dist/server/testing/index.cjs';
import { HETU, LOATEST2 } from '../support/broker.js';
import { Person, TERO } from '../support/person.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually, freePort, startSite } from '../support/site.js';
import { examples, outcomesOfScenarios } from './support.js';

const MODULES = '/usr/lib/apache2/modules';

describeWith(['apache2', `${MODULES}/mod_auth_openidc.so`], 'Apache with mod_auth_openidc', () => {
  let site, origin, apache, exited;

  /** The directives of the manual's example, for this test's addresses and folder. */
  function documentedDirectives() {
    return examples('apache')[0]
      .replaceAll('http://localhost:3000', site.issuer)
      .replaceAll('http://localhost:8080', origin)
      .replaceAll('/etc/apache2/ftn', site.home);
  }

  beforeAll(async () => {
    site = await startSite();
    const address = `127.0.0.1:${await freePort()}`;
    origin = `http://${address}`;
    const generated = join(site.home, 'generated.json');
    const registration = ['--id', 'apache', '--name', 'Apache', '--redirect-uri', `${origin}/private/callback`];
    await site.cli('brokers', 'add', ...registration, '--allow-request-without-exp', '--generate-keys', generated);
    let directives = documentedDirectives();
    for (const jwk of JSON.parse(readFileSync(generated, 'utf8')).keys) {
      const key = createPrivateKey({ format: 'jwk', key: jwk });
      site.file(`${jwk.use}.key`, key.export({ type: 'pkcs8', format: 'pem' }));
      site.file(`${jwk.use}.pub`, createPublicKey(key).export({ type: 'spki', format: 'pem' }));
      directives = directives.replaceAll(`${jwk.use.toUpperCase()}_KID`, jwk.kid);
    }

    const modules = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'auth_openidc'];
    const configuration = `
      ${modules.map((name) => `LoadModule ${name}_module ${MODULES}/mod_${name}.so`).join('\n')}
      ServerRoot ${site.home}
      DefaultRuntimeDir ${site.home}
      PidFile apache.pid
      ErrorLog apache.log
      ServerName ${address}
      Listen ${address}
      ${process.getuid() === 0 ? 'User nobody\nGroup nogroup' : ''}
      OIDCInfoHook id_token
      ${directives}`;
    const options = { env: { PATH: process.env.PATH }, stdio: ['ignore', 'ignore', 'inherit'] };
    apache = spawn(findProgram('apache2'), ['-X', '-f', site.file('apache.conf', configuration)], options);
    exited = once(apache, 'exit');
    await eventually(() => fetch(origin));
  });

  afterAll(async () => {
    apache?.kill();
    await Promise.all([exited, site.stop()]);
  });

  /** Logs in, and then opens a path. */
  async function logIn(scenario, path = 'callback?info=json') {
    const headers = { accept: 'text/html', 'user-agent': 'test' };
    // Not fetch, whose Sec-Fetch-Mode tells Apache that no person is there to log in.
    const [start] = await once(get(`${origin}/private/`, { headers, agent: false }), 'response');
    const person = new Person(site.issuer, { headers });
    person.cookies.set('state', { pair: start.resume().headers['set-cookie'][0].split(';')[0], path: '/private' });
    const answer = await person.identify(start.headers.location, TERO, { scenario });
    await person.open(answer.url);
    return person.open(`${origin}/private/${path}`);
  }

  test('logs in with a signed request and an encrypted ID token', async () => {
    const { id_token } = JSON.parse((await logIn('')).html);
    expect(id_token).toMatchObject({ [HETU]: '010170-999R', 'urn:oid:2.5.4.4': 'Äyrämö', acr: LOATEST2 });
    expect(await site.cli('brokers', 'show', 'apache')).toMatchObject({ allowUnsignedRequests: false });
  });

  test('lets a person past its rules, and nobody in any scenario', async () => {
    // There is no such page, which only a person who has been let in finds out.
    const visit = async (scenario) => {
      const { status } = await logIn(scenario, 'page');
      if (status !== 404) throw new Error(`HTTP ${status}`);
    };
    await visit('');
    expect(await outcomesOfScenarios(SCENARIOS, visit)).toEqual(
      Object.fromEntries(SCENARIOS.map((name) => [name, 'HTTP 401'])),
    );
  });

  test.each([
    ['bad-signature', /signature verification failed/i],
    ['wrong-nonce', /nonce value .* did not match/],
  ])('refuses %s', async (scenario, reason) => {
    expect((await logIn(scenario)).status).toBe(401);
    expect(readFileSync(join(site.home, 'apache.log'), 'utf8')).toMatch(reason);
  });
});
