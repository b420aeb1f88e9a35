import { createSessions } from '../../dist/server/login/activation/session.js';
import { declareUsers } from '../../dist/server/users/declare.js';
import { HETU } from '../support/broker.js';
import { Person } from '../support/person.js';
import { addUser, eventsOf, logIn, OPERATOR, PASSWORD, times, totpCode } from '../users/support.js';
import { CHOSEN, enterCode, inviteNewUser, passwordFields, secretOn } from './invited.js';
import { broker, site, users } from './site.js';
import { SoftwareKey } from './software-key.js';

const READY = 'Your credentials are ready';
const UNUSABLE = 'This link cannot be used';
const PERSON = { hetu: '010170-999R', family_name: 'Äyrämö', first_names: 'Tero' };

const nextCode = (secret) => totpCode(secret, new Date(Date.now() + 30_000));
const open = ({ url }) => new Person(site.issuer).open(`${url}?lang=en`);

async function activate(invited) {
  const { person, page } = await enterCode(site, invited);
  const fields = passwordFields(page);
  expect((await person.submit(page, fields)).text).toContain(READY);
  return { person, secret: secretOn(page), code: fields.code };
}

describe('a user without factors', () => {
  test('is added, invited, and then logs in with what they chose', async () => {
    const flags = ['--hetu', PERSON.hetu, '--family-name', 'Äyrämö', '--first-names', 'Tero', '--without-factors'];
    expect(await site.cli('users', 'add', 'uusi', ...flags)).toMatchObject({
      hasPassword: false,
      secondFactor: 'none',
    });
    const invitation = await site.cli('users', 'invite', 'uusi');
    expect(invitation).toEqual({
      url: expect.stringMatching(`^${site.issuer}/activate/[\\w-]{43}$`),
      code: expect.stringMatching(/^\d{8}$/),
      expiresAt: expect.any(String),
    });
    expect((Date.parse(invitation.expiresAt) - Date.now()) / 3_600_000).toBeCloseTo(72, 0);

    const { secret, code, person } = await activate({ ...invitation, code: invitation.code.replace(/^..../, ' $& ') });
    expect(await logIn(site.instance, 'uusi', CHOSEN, code)).toBe('wrong');
    const { claims } = await broker.identify({}, { username: 'uusi', password: CHOSEN, code: nextCode(secret) });
    expect(claims[HETU]).toBe(PERSON.hetu);
    expect((await person.open(`${invitation.url}?lang=en`)).text).toContain(UNUSABLE);
    expect((await enterCode(site, invitation)).page).toMatchObject({ status: 404, form: undefined });

    const tables = await site.sql('SELECT i::text FROM invitations i UNION ALL SELECT body::text FROM audit_events');
    for (const each of [invitation.url.slice(-43), invitation.code, secret, CHOSEN]) {
      expect(JSON.stringify(tables) + site.server.output).not.toContain(each);
    }
  });

  test('is refused like an unknown one, and cannot be locked out', async () => {
    const { username, id } = await inviteNewUser(site);
    const verdicts = await times(6, (index) => site.instance.authenticator.checkPassword(username, 'x'.repeat(index)));
    expect(verdicts).toEqual(Array(6).fill({ accepted: false, userId: id }));
    expect(await users.get(username)).toMatchObject({ failures: 0, lockedUntil: undefined });
  });

  test('is imported, and the same file again keeps what they chose', async () => {
    const file = site.file(
      'bare.csv',
      `username;hetu;family_name;first_names\ntuotu;${Object.values(PERSON).join(';')}`,
    );
    expect(await site.cli('users', 'import', file)).toMatchObject({ added: 1, withoutSecondFactor: 1 });
    const { secret } = await activate(await users.invite('tuotu', OPERATOR));
    expect(await site.cli('users', 'import', file)).toMatchObject({ unchanged: 1, withoutSecondFactor: 0 });
    const renamed = site.file('bare.json', [{ username: 'tuotu', ...PERSON, family_name: 'Uusi', password: null }]);
    expect(await site.cli('users', 'import', renamed)).toMatchObject({ updated: 1 });
    expect(await logIn(site.instance, 'tuotu', CHOSEN, nextCode(secret))).toBe('accepted');
  });

  test('keeps what they chose against the factors of an import or a setup file', async () => {
    const invited = await inviteNewUser(site);
    const { secret } = await activate(invited);
    const row = { username: invited.username, ...PERSON, password: PASSWORD, code: '1234' };
    const imported = await site.run(['users', 'import', site.file('old.json', [row]), '--json']);
    expect(JSON.parse(imported.stdout)).toMatchObject({ updated: 1, keptOwnFactors: 1 });
    expect(imported.stderr).toContain('keep the factors that they chose');
    const declare = (user) => declareUsers(site.instance, [user], 'setup.json');
    expect(await declare({ username: invited.username, ...PERSON })).toMatchObject({ unchanged: 1 });
    await expect(declare({ ...row, hetu: '070770-905D' })).rejects.toThrow('remove the user first');
    expect(await logIn(site.instance, invited.username, CHOSEN, nextCode(secret))).toBe('accepted');
  });

  test.each([
    ['code', '1234', 'has no column for: password'],
    ['passwd', 'salainen', 'has no column for: password'],
    ['password,code', ',1234', 'column password: is missing'],
  ])('is not what a file with %s but no password means', async (headings, cells, message) => {
    const lines = `username,${headings},hetu,family_name,first_names\nx,${cells},${Object.values(PERSON)}`;
    expect((await site.run(['users', 'import', site.file('lost.csv', lines)])).stderr).toContain(message);
  });
});

describe('an invitation', () => {
  test('survives a link scanner, which learns nothing of the person', async () => {
    const invited = await inviteNewUser(site);
    await times(6, (index) => fetch(invited.url, { method: index % 2 ? 'HEAD' : 'GET' }));
    const page = await new Person(site.issuer).open(`${invited.url}/credentials`, {
      headers: { 'accept-language': 'de,sv;q=0.9,en;q=0.8' },
    });
    expect(page.text).toContain('Aktiveringskod');
    expect(page.text).not.toMatch(new RegExp(`${invited.username}|Äyrämö`));
    expect(Object.fromEntries(page.headers)).toMatchObject({
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
    await activate(invited);
  });

  test('allows five tries, however many come at once', async () => {
    const [careless, guessed] = await times(2, () => inviteNewUser(site));
    await times(3, () => enterCode(site, { ...careless, code: '00000000' }));
    expect((await enterCode(site, { ...careless, code: guessed.code })).page.text).toContain('Tries left: 1.');
    await activate(careless);

    await times(20, (index) => enterCode(site, { ...guessed, code: String(index) }));
    expect((await enterCode(site, guessed)).page.text).toContain(UNUSABLE);
    const failures = (await eventsOf(site, guessed.id)).filter(({ type }) => type === 'user.activation-failed');
    expect(failures).toHaveLength(5);
  });

  test('is completed by one of two browsers, and a double click is no harm', async () => {
    const invited = await inviteNewUser(site);
    const browsers = await times(2, () => enterCode(site, invited));
    const submit = ({ person, page }) => person.submit(page, passwordFields(page));
    const ends = await Promise.all([...browsers, ...browsers].map(submit));
    expect(ends.map(({ status }) => status).join()).toMatch(/^(200,404,200,404|404,200,404,200)$/);
    const events = (await eventsOf(site, invited.id)).map(({ type, actor, detail }) => [type, actor, detail?.means]);
    expect(events.slice(1)).toEqual([
      ['user.invited', OPERATOR, undefined],
      ['user.activated', 'person', 'password'],
    ]);
  });

  test("needs its own code, and the form's token", async () => {
    const [own, other] = await times(2, () => inviteNewUser(site));
    const { person, page } = await enterCode(site, own);
    const cookie = [...person.cookies.values()].map(({ pair }) => pair).join('; ');
    const body = new URLSearchParams({ ...page.form.hidden, ...passwordFields(page) });
    const crossed = await person.open(`${other.url}/credentials?lang=en`, {
      method: 'POST',
      body,
      headers: { cookie },
    });
    expect(crossed.text).toContain('enter the code again');
    expect((await person.submit(page, { ...passwordFields(page), csrf: '' })).text).toContain('nothing was changed');
    for (const { username } of [own, other]) expect((await users.get(username)).hasPassword).toBe(false);
  });

  test.each([
    [
      'its time',
      ({ id }) => site.sql(`UPDATE invitations SET expires_at = now() - interval '1s' WHERE user_id = $1`, [id]),
    ],
    ['a new one', ({ username }) => users.invite(username, OPERATOR)],
    ['a lock', ({ username }) => users.lock(username, OPERATOR).then(() => users.unlock(username, OPERATOR))],
    ['removal', ({ username }) => users.remove(username, OPERATOR)],
    [
      'another HETU',
      ({ id }) => site.sql(`UPDATE users SET person = person || '{"HETU":"070770-905D"}' WHERE id = $1`, [id]),
    ],
  ])('is ended by %s, also after the code', async (_name, end) => {
    const invited = await inviteNewUser(site);
    const { person, page } = await enterCode(site, invited);
    await end(invited);
    expect((await person.submit(page, passwordFields(page))).text).toContain(UNUSABLE);
    expect((await open(invited)).status).toBe(404);
  });

  test('asks for the code again after half an hour', async () => {
    const invited = await inviteNewUser(site);
    const { person } = await enterCode(site, invited);
    const ctx = { get: () => person.cookies.get('ftn-activation').pair };
    function sessionAfter(minutes) {
      const clock = () => new Date(Date.now() + minutes * 60_000);
      return createSessions({ ...site.instance, clock }).find(ctx, { token: invited.url.slice(-43) });
    }
    expect(await sessionAfter(25)).toBeDefined();
    expect(await sessionAfter(30)).toBeUndefined();
  });

  test("leaves an operator's lock, and is cancelled by a second one", async () => {
    const { username } = await addUser(site.instance, { lockedByOperator: true });
    const first = await users.invite(username, OPERATOR);
    await users.lock(username, OPERATOR);
    expect((await open(first)).status).toBe(404);
    const { person, page } = await enterCode(site, await users.invite(username, OPERATOR));
    expect((await person.submit(page, passwordFields(page))).text).toContain('still locked');
    expect(await logIn(site.instance, username, CHOSEN, nextCode(secretOn(page)))).toBe('refused');
  });

  test('outlasts the lockout, and ends it', async () => {
    const invited = await inviteNewUser(site, {});
    await times(5, () => logIn(site.instance, invited.username, 'forgotten'));
    const { secret } = await activate(invited);
    expect(await logIn(site.instance, invited.username, CHOSEN, nextCode(secret))).toBe('accepted');
  });

  test('takes only a good password, typed twice, and a right code', async () => {
    const invited = await inviteNewUser(site);
    const { person, page } = await enterCode(site, invited);
    const guessable = ['Salasana123456', 'aaaaaaaaaaaa', `${invited.username}-äyrämö`, '010170-999r'];
    const refusals = [
      [passwordFields(page, 'lyhyt12'), 'must have 8 to 256'],
      [passwordFields(page, 'pitkä '.repeat(50)), 'must have 8 to 256'],
      ...guessable.map((password) => [passwordFields(page, password), 'too easy to guess']),
      [{ ...passwordFields(page), repeat: 'toinen salasana' }, 'passwords differ'],
      [{ ...passwordFields(page), code: totpCode(secretOn(page), new Date(0)) }, 'code is wrong'],
    ];
    for (const [fields, message] of refusals) {
      const again = await person.submit(page, fields);
      expect(again.text).toContain(message);
      expect(secretOn(again)).toBe(secretOn(page));
    }
    expect((await users.get(invited.username)).hasPassword).toBe(false);
  });

  test('leaves the old factors until it is completed, and then ends them and their logins', async () => {
    const invited = await inviteNewUser(site, {});
    const old = broker.person();
    const approval = await old.authenticate((await broker.request()).url, {
      ...invited,
      password: PASSWORD,
      code: '1234',
    });
    const { person, page } = await enterCode(site, invited);
    await person.submit(page, new SoftwareKey().create(page));
    expect((await old.submit(approval)).answer.params.error).toBe('access_denied');
    expect(await logIn(site.instance, invited.username)).toBe('refused');
    expect(await users.get(invited.username)).toMatchObject({
      secondFactor: 'none',
      passkeys: [{ deviceBound: true }],
    });

    await activate(await users.invite(invited.username, OPERATOR));
    expect(await users.get(invited.username)).toMatchObject({ secondFactor: 'totp', passkeys: [] });
  });
});
