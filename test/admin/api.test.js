import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { startAdminApi } from '../../dist/server/admin/server.js';
import { openCore } from '../../dist/server/app.js';
import { loadConfig } from '../../dist/server/platform/config.js';
import { createEvents } from '../../dist/server/platform/events.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { addBroker, problemOf } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { freePort, runProgram, startSite } from '../support/site.js';
import { adminClient, expectProblem } from './support.js';

const MANUAL = readFileSync('docs/admin-api.md', 'utf8');
const examples = (language) =>
  [...MANUAL.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);

const OLLI = { hetu: '220750-999Y', family_name: 'Oikarinen', first_names: 'Olli' };
const FACTORS = { password: 'only Olli knows', code: '907153' };

let site, origin, core, other, otherOrigin, broker, tokens, crm, desk, viewer;

beforeAll(async () => {
  const [port, otherPort] = [await freePort(), await freePort()];
  [origin, otherOrigin] = [port, otherPort].map((each) => `http://127.0.0.1:${each}`);
  site = await startSite({ FTN_ADMIN_PORT: String(port) });
  broker = await addBroker(site);
  tokens = {
    provisioning: (await site.cli(...examples('sh')[0].trim().split(' ').slice(1))).token,
    helpdesk: (await site.cli('admins', 'add', 'desk', '--role', 'helpdesk')).token,
    viewer: (await site.cli('admins', 'add', 'siem', '--role', 'viewer')).token,
  };
  [crm, desk, viewer] = Object.values(tokens).map((token) => adminClient(origin, token));
  core = await openCore({ config: loadConfig(site.env), log: createLogger('silent', 'stderr') });
  other = await startAdminApi({ ...core, events: createEvents() }, { port: otherPort, host: '127.0.0.1' });
});
afterAll(() => Promise.all([site.stop(), other.close().then(core.close)]));

const pathOf = (username) => `/v1/users/${encodeURIComponent(username)}`;
const recordsOf = async ({ id }) =>
  (await site.sql('SELECT body FROM audit_events WHERE user_id = $1 ORDER BY id', [id])).map(
    ({ body }) => `${body.type} ${body.actor}`,
  );

describeWith(['curl'], 'the manual', () => {
  test('has examples that work', async () => {
    const env = { PATH: process.env.PATH, ADMIN: origin, TOKEN: tokens.provisioning };
    const { status, stdout } = await runProgram('sh', ['-ec', examples('sh')[1]], { env });
    const [added, invitation, , read, audit] = stdout.trim().split('\n').map(JSON.parse);
    expect([status, added.familyName, read.locked, audit.records.length]).toEqual([0, 'Meikäläinen', true, 10]);
    expect(Object.keys(invitation)).toEqual(['url', 'code', 'expiresAt']);

    const { body } = await crm('PUT', pathOf('typo'), { ...OLLI, hetu: '220750-999X' });
    const shown = JSON.parse(examples('json')[0].replace('http://localhost:3000', site.issuer));
    expect(body).toEqual({ ...shown, traceId: body.traceId });
    expect(await (await fetch(body.type)).text()).toContain('id="admin-user-invalid"');
  });
});

describe('a token', () => {
  test('is stored as a digest, and is withdrawn at once on every instance', async () => {
    const added = await site.cli('admins', 'add', 'brief', '--role', 'viewer');
    expect(added).toEqual({ name: 'brief', role: 'viewer', token: expect.stringMatching(/^ftnadm_[\w-]{43}$/) });
    const stored = await site.sql('SELECT t::text FROM admin_tokens t UNION ALL SELECT body::text FROM audit_events');
    expect(JSON.stringify([stored, await site.cli('admins', 'list')])).not.toContain(added.token.slice(7));
    const read = () => [origin, otherOrigin].map((each) => adminClient(each, added.token)('GET', '/v1/audit?limit=1'));
    expect((await Promise.all(read())).map(({ status }) => status)).toEqual([200, 200]);

    await site.cli('admins', 'remove', 'brief');
    for (const answer of await Promise.all(read())) expectProblem(answer, 401, 'admin-token-invalid');
    const records = await site.sql(
      "SELECT type FROM audit_events WHERE body #>> '{detail,name}' = 'brief' ORDER BY id",
    );
    expect(records).toEqual([{ type: 'admin.added' }, { type: 'admin.removed' }]);
  });

  test.each([
    ['add crm --role viewer', /exists already/],
    ['add a/b --role viewer', /must be 1 to 64 letters/],
    ['remove nobody', /no token named "nobody"/],
  ])('admins %s is refused', (words, message) =>
    expect(site.cli('admins', ...words.split(' '))).rejects.toThrow(message),
  );

  test.each([
    ['GET', '', ['viewer', 'helpdesk', 'provisioning']],
    ['POST', '/lock', ['helpdesk', 'provisioning']],
    ['POST', '/unlock', ['helpdesk', 'provisioning']],
    ['POST', '/invite', ['helpdesk', 'provisioning']],
    ['DELETE', '', ['provisioning']],
    ['PUT', '', ['provisioning']],
  ])('may %s a user%s with the roles %j', async (method, action, roles) => {
    const send = (token) =>
      adminClient(origin, token)(method, `/v1/users/nobody${action}`, method === 'PUT' ? {} : undefined);
    const allowed = method === 'PUT' ? [400, 'admin-user-invalid'] : [404, 'admin-user-unknown'];
    for (const [role, token] of Object.entries(tokens)) {
      expectProblem(await send(token), ...(roles.includes(role) ? allowed : [403, 'admin-role-insufficient']));
    }
    const anonymous = await send();
    expectProblem(anonymous, 401, 'admin-token-invalid');
    expect(anonymous.headers.get('www-authenticate')).toBe('Bearer');
  });
});

describe('a user', () => {
  test("has every change and reading recorded under the token's name", async () => {
    const path = pathOf('Öljy.o’koe+1@pankki');
    const added = await crm('PUT', path, OLLI);
    expect([added.status, added.body.username, added.body.secondFactor]).toEqual([201, "Öljy.o'koe+1@pankki", 'none']);
    expect(await crm('PUT', path, OLLI)).toMatchObject({ status: 200, body: added.body });
    expect((await crm('PUT', path, { ...OLLI, given_name: 'Olli' })).body.givenName).toBe('Olli');
    expect((await viewer('GET', pathOf("o\u0308ljy.O'KOE+1@pankki"))).body.id).toBe(added.body.id);
    for (const action of ['lock', 'unlock', 'invite'])
      expect((await desk('POST', `${path}/${action}`)).status).toBe(200);
    expect(await crm('DELETE', path)).toMatchObject({ status: 204, text: '' });
    expectProblem(await viewer('GET', path), 404, 'admin-user-unknown');
    expect(await recordsOf(added.body)).toEqual([
      ...['user.added admin:crm', 'user.read admin:crm', 'user.updated admin:crm', 'user.read admin:siem'],
      ...['user.locked admin:desk', 'user.unlocked admin:desk', 'user.invited admin:desk', 'user.removed admin:crm'],
    ]);
  });

  test('keeps their factors and their lock through a PUT, and no answer shows a factor', async () => {
    const path = pathOf('olli');
    const answers = [await crm('PUT', path, { ...OLLI, ...FACTORS }), await desk('POST', `${path}/lock`)];
    for (const locked of [undefined, false]) {
      answers.push(await crm('PUT', path, { ...OLLI, family_name: 'Uusi', locked }));
      expect(answers.at(-1).body).toMatchObject({ familyName: 'Uusi', locked: true });
    }
    answers.push(await desk('POST', `${path}/unlock`), await viewer('GET', path));
    expect(answers.map(({ text }) => text).join()).not.toMatch(/password|argon2|"code"|"907153"|Olli knows/i);
    await site.sql("UPDATE users SET chose_factors = true WHERE username = 'olli'");
    expect((await crm('PUT', path, { ...OLLI, password: 'stale', code: '0000' })).body.keptOwnFactors).toBe(true);
    expect(await broker.authorize({}, { username: 'olli', ...FACTORS })).toHaveProperty('code');
  });

  test.each([
    ['POST', '/lock', '11111111'],
    ['DELETE', '', '22222222'],
  ])('loses a login under way at %s%s', async (method, action, username) => {
    const person = broker.person();
    const approval = await person.authenticate((await broker.request()).url, {
      username,
      password: '123456',
      code: '1234',
    });
    await crm(method, pathOf(username) + action);
    const { params } = (await person.submit(approval)).answer;
    expect([params.error, params.code, typeof problemOf(params)]).toEqual(['access_denied', undefined, 'string']);
  });

  test.each(['12345678', 'company'])('%s can be read and sent back unchanged, also during a lockout', async (name) => {
    await site.sql("UPDATE users SET locked_until = now() + interval '1 hour' WHERE username = $1", [name]);
    const { body } = await viewer('GET', pathOf(name));
    expect(body).toMatchObject({ locked: true, lockedByOperator: false });
    expect((await crm('PUT', pathOf(name), body)).body).toEqual(body);
  });

  test('takes added attributes, and names what it did not store', async () => {
    await site.cli('attributes', 'add', 'segment', '--uri', 'urn:example:segment', '--multiple');
    const { body } = await crm('PUT', pathOf('extra'), {
      ...OLLI,
      segment: 'gold|private',
      shoe: 43,
      given_name: 'NULL',
    });
    expect(body).toMatchObject({ segment: ['gold', 'private'], ignored: ['shoe'], nullMembers: ['given_name'] });
  });

  test("becomes another person's only when that is asked for", async () => {
    expectProblem(await crm('PUT', pathOf('minor'), OLLI), 409, 'admin-another-person');
    expect((await crm('PUT', `${pathOf('minor')}?changeIdentifiers=true`, OLLI)).body.hetu).toBe(OLLI.hetu);
  });

  test('is added once when two instances are asked at the same time', async () => {
    const callers = [crm, adminClient(otherOrigin, tokens.provisioning)];
    const answers = await Promise.all([...callers, ...callers].map((call) => call('PUT', pathOf('raced'), OLLI)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 200, 201]);
  });

  test.each([
    ['hetu', { hetu: '010101-123N' }],
    ['family_name', { family_name: 'MÃ¤kinen' }],
    ['first_names', { first_names: '#N/A' }],
    ['familyName', { familyName: ['Oikarinen'] }],
    ['login', { login: 'another' }],
    ['password', { code: '1234' }],
  ])('is refused for a bad %s', async (member, change) => {
    const answer = await crm('PUT', pathOf('bad'), { ...OLLI, ...change });
    expectProblem(answer, 400, 'admin-user-invalid');
    expect(answer.body.errors).toEqual([{ member, detail: expect.any(String) }]);
    expect(await core.users.find('bad')).toBeUndefined();
  });

  test.each(['sami%2Flock', '%2573ami', 'sami%', '%E4', '%00'])('named %s is nobody else', async (name) => {
    expectProblem(await viewer('GET', `/v1/users/${name}`), 404, 'admin-user-unknown');
    expect((await crm('PUT', `/v1/users/${name}`, OLLI)).body.errors[0].member).toBe('username');
  });

  test('is neither changed nor shown while records cannot be written', async () => {
    await site.sql(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
      CREATE TRIGGER fail BEFORE INSERT ON audit_events EXECUTE FUNCTION fail()`);
    const before = await core.users.get('sami');
    const answers = [
      await crm('GET', pathOf('sami')),
      await crm('PUT', pathOf('sami'), { ...OLLI, hetu: before.person.HETU }),
      await crm('POST', `${pathOf('sami')}/lock`),
      await crm('POST', `${pathOf('sami')}/invite`),
      await crm('DELETE', pathOf('sami')),
    ];
    await site.sql('DROP FUNCTION fail CASCADE');
    for (const answer of answers) expectProblem(answer, 503, 'database-unavailable');
    expect([answers[0].headers.get('retry-after'), await core.users.get('sami')]).toEqual(['2', before]);
  });
});

test.each([
  ['GET', '/v1/keys', 404, 'admin-route-unknown'],
  ['PATCH', '/v1/users/olli', 405, 'method-not-allowed'],
  ['GET', '/v1/audit?afer=1', 400, 'admin-query-invalid'],
  ['GET', '/v1/audit?limit=1001', 400, 'admin-query-invalid'],
  ['GET', '/v1/audit?after=1-00000000', 400, 'admin-query-invalid'],
  ['PUT', '/v1/users/olli', 400, 'admin-body-malformed', '{"family_name": Oikarinen}'],
  ['PUT', '/v1/users/olli', 400, 'admin-body-malformed', '{"hetu": "a", "hetu": "b"}'],
  ['PUT', '/v1/users/olli', 400, 'admin-body-malformed', Buffer.from('{"family_name": "Mäki"}', 'latin1')],
  ['PUT', '/v1/users/olli', 400, 'admin-user-invalid', [OLLI]],
  ['PUT', '/v1/users/olli', 413, 'admin-body-too-large', { note: 'x'.repeat(57_344) }],
  ['PUT', '/v1/users/olli', 415, 'admin-body-not-json', OLLI, { 'content-type': 'text/plain' }],
])('%s %s gets a problem: %i %s', async (method, path, status, code, ...rest) => {
  expectProblem(await crm(method, path, ...rest), status, code);
});

test('the audit trail comes in pages, as the export prints it', async () => {
  const records = [];
  for (let page = { cursor: '' }; page.records?.length !== 0; records.push(...page.records)) {
    page = (await viewer('GET', `/v1/audit?limit=25&after=${page.cursor}`)).body;
    expect(page.records.length).toBeLessThanOrEqual(25);
  }
  expect(records).toEqual((await site.run(['audit', 'export'])).stdout.trim().split('\n').map(JSON.parse));
});

test("the OpenAPI document needs no token, and lists the manual's requests and the real answers", async () => {
  const { body: document } = await adminClient(origin)('GET', '/v1/openapi.json');
  const user = '/v1/users/{username}';
  expect(Object.entries(document.paths).map(([path, methods]) => `${Object.keys(methods)} ${path}`)).toEqual([
    ...['get /v1/openapi.json', `get,put,delete ${user}`],
    ...[`post ${user}/lock`, `post ${user}/unlock`, `post ${user}/invite`, 'get /v1/audit'],
  ]);
  const values = {
    UserInput: OLLI,
    User: (await viewer('GET', pathOf('company'))).body,
    Invitation: (await desk('POST', `${pathOf('company')}/invite`)).body,
    AuditPage: (await viewer('GET', '/v1/audit')).body,
    Problem: (await crm('PUT', pathOf('bad'), {})).body,
  };
  for (const [name, schema] of Object.entries(document.components.schemas)) {
    expect(z.fromJSONSchema(schema).safeParse(values[name]).error).toBeUndefined();
  }
  const described = ({ properties }, value) => Object.keys(value).filter((member) => !(member in properties));
  const { User } = document.components.schemas;
  expect(described(User, (await viewer('GET', pathOf('12345678'))).body)).toEqual([]);
  expect(described(User.properties.companies.items, values.User.companies[0])).toEqual([]);
});

test('the public port serves none of it, and the log has no person or token', async () => {
  expect((await fetch(`${site.issuer}/v1/openapi.json`)).status).toBe(404);
  expect(site.server.output).toContain('"route":"/v1/users/:username"');
  expect(site.server.output).not.toMatch(/olli|Oikarinen|220750|nobody|sami|ftnadm_/i);
});
