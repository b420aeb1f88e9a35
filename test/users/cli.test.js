import { createSite } from '../support/site.js';
import { eventsOf, HISTORIC_HETU, logIn, openInstance, PASSWORD, PRODUCTION, totpCode } from './support.js';

const NAMES = ['--family-name', 'Äyrämö', '--first-names', 'Tero Testi'];
const HEADER = 'username,password,code,hetu,family_name,first_names';

function useSite(env) {
  const used = {};
  beforeAll(async () => {
    used.site = await createSite(env);
    used.instance = await openInstance(used.site);
  });
  afterAll(() => used.instance.close());
  return used;
}

describe('in test mode', () => {
  const used = useSite();

  test('users list shows the seeded users on a database that no server has used', async () => {
    expect(await used.site.cli('users', 'list')).toContainEqual(
      expect.objectContaining({ username: '12345678', hetu: '010170-999R', familyName: 'Äyrämö', locked: false }),
    );
  });

  test('a script takes a user from adding to removal, and the audit trail has each step but no personal data', async () => {
    const { site, instance } = used;
    const added = await site.run(['users', 'add', 'tero', '--hetu', '010170-999r', ...NAMES, '--json', '--yes'], {
      input: ' pass word \r\n',
    });
    const { id, secret, uri } = JSON.parse(added.stdout);
    expect(uri).toMatch(new RegExp(`^otpauth://totp/Esimerkkipankki:tero\\?.*secret=${secret}`));
    expect(await logIn(instance, 'tero', ' pass word ', totpCode(secret))).toBe('accepted');

    await site.run(['users', 'reset-password', 'tero'], { input: PASSWORD });
    const enrolled = await site.run(['users', 'enrol', 'tero', '--yes']);
    expect(enrolled.stdout).toContain('█ ▄▄▄▄▄ █');
    expect(await logIn(instance, 'tero', ' pass word ')).toBe('refused');
    expect(await logIn(instance, 'tero', PASSWORD, totpCode(secret))).toBe('wrong');
    expect(await logIn(instance, 'tero', PASSWORD, totpCode(/^Secret +(\w+)/m.exec(enrolled.stdout)[1]))).toBe(
      'accepted',
    );

    expect(await site.cli('users', 'lock', 'tero')).toMatchObject({ locked: true });
    expect(await site.cli('users', 'unlock', 'TERO')).toMatchObject({ locked: false });
    expect(await site.run(['users', 'remove', 'tero'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--yes'),
    });
    await site.cli('users', 'remove', 'tero', '--yes');
    expect(await site.run(['users', 'show', 'tero'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('no user "tero"'),
    });

    const events = await eventsOf(site, id);
    expect(events.map((event) => event.type)).toEqual(
      ['added', 'password-reset', 'totp-enrolled', 'locked', 'unlocked', 'removed'].map((step) => `user.${step}`),
    );
    const subject = instance.audit.subjectOf({ HETU: '010170-999R' });
    for (const event of events) expect(event).toMatchObject({ subject, actor: expect.stringMatching(/^operator:/) });
    expect(JSON.stringify(events)).not.toMatch(/"tero"|Äyrämö|010170-999R/);
  });

  test('generated users are printed as a file that imports, with progress beside the JSON', async () => {
    const { site, instance } = used;
    const [user] = await site.cli('users', 'generate', '2', '--yes');
    expect(await logIn(instance, user.username, user.password, user.code)).toBe('accepted');

    const { stdout } = await site.run(['users', 'generate', '150', '--seed', '7', '--csv', '--dry-run']);
    const [{ password_hash }] = await site.sql('SELECT password_hash FROM users WHERE username = $1', [user.username]);
    const file = site.file(
      'users.csv',
      stdout.replaceAll(',123456,', () => `,"${password_hash}",`),
    );
    const imported = await site.run(['users', 'import', file, '--json']);
    expect(JSON.parse(imported.stdout)).toMatchObject({ added: 150 });
    expect(imported.stderr).toContain('Storing users: 150 of 150');
  });

  test('what is typed, and variables saved on Windows, give a clean TOTP URI', async () => {
    const env = { FTN_BANK_NAME: 'Pankki: Testi\r', FTN_MODE: 'test\r' };
    const args = ['users', 'add', 'o’koe', '--hetu', '010170-999R', ...NAMES, '--json'];
    const { uri } = JSON.parse((await used.site.run(args, { input: '#N/A', env })).stdout);
    expect(uri).toContain("otpauth://totp/Pankki%20Testi:o'koe?issuer=Pankki%20Testi&");
    expect(await logIn(used.instance, 'o’koe', '#N/A')).toBe('wrong');
  });

  test('users add takes no TOTP secret as an argument', async () => {
    const args = [
      'users',
      'add',
      'coded',
      '--hetu',
      '010170-999R',
      ...NAMES,
      '--code',
      'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ',
    ];
    const { status, stderr } = await used.site.run(args, { input: PASSWORD });
    expect([status, stderr]).toEqual([1, expect.stringContaining('--code takes a fixed code only')]);
    expect(await used.instance.users.find('coded')).toBeUndefined();
  });

  test('a bad file fails with its faults as text and as JSON', async () => {
    const file = used.site.file('bad.csv', `${HEADER}\na,b,1234,010170-999S,C,D`);
    const { status, stdout, stderr } = await used.site.run(['users', 'import', file, '--json']);
    expect(status).toBe(1);
    expect(stderr).toContain('line 2, column hetu: has a wrong check character.');
    expect(JSON.parse(stdout)).toEqual({ errors: [{ line: 2, column: 'hetu', cause: 'has a wrong check character' }] });
  });
});

describe('in production', () => {
  const used = useSite(PRODUCTION);

  test('users add names everything that belongs to test mode', async () => {
    const flags = ['--hetu', '010170-999R', '--code', '1234', '--level', 'high'];
    const { status, stderr } = await used.site.run(['users', 'add', 'tero', ...NAMES, ...flags], { input: PASSWORD });
    expect(status).toBe(1);
    expect(stderr).toMatch(/--code .*test mode only.*\n.*--hetu is artificial.*\n.*--level .*substantial only/);
  });

  test('users generate is refused', async () => {
    expect(await used.site.run(['users', 'generate', '1'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('artificial'),
    });
  });

  test('an imported user logs in once enrolled, is shown masked, and is overwritten only after asking', async () => {
    const { site, instance } = used;
    const fileWith = (password) => site.file('users.csv', `${HEADER}\nold,${password},,${HISTORIC_HETU},Vanha,Aatami`);
    expect(await site.cli('users', 'import', fileWith(PASSWORD))).toMatchObject({ added: 1, withoutSecondFactor: 1 });
    const { secret, hetu } = await site.cli('users', 'enrol', 'old');
    expect(hetu).toBe('040350+****');
    expect((await site.run(['users', 'list'])).stdout).toMatch(/^USERNAME.*\nold +040350\+\*{4} .*\n$/);
    expect((await site.run(['users', 'show', 'old', '--reveal'])).stdout).toContain(HISTORIC_HETU);

    expect((await site.run(['users', 'import', fileWith('another password')])).stderr).toContain('Nothing was changed');
    expect(await logIn(instance, 'old')).toBe('wrong');
    expect(await site.cli('users', 'import', fileWith('another password'), '--yes')).toMatchObject({ updated: 1 });
    expect(await logIn(instance, 'old', 'another password', totpCode(secret))).toBe('accepted');
  });
});
