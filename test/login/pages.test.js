import { fileURLToPath } from 'node:url';
import { PAGE_SCRIPTS } from '../../dist/server/login/page-scripts.js';
import { addBroker, HETU, LOATEST2, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { eventually, freePort, startSite } from '../support/site.js';

const AINO = { ...TERO, username: '22222222' };

let site, broker;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site, [], { name: 'Välittäjä <b>Oy</b>' });
});
afterAll(() => site.stop());

/** A new browser, and the three pages as it reaches them. */
async function walk(values, steps = 3, sender = broker) {
  const person = sender.person();
  const { url, claims } = await sender.request({ ui_locales: 'en', ...values });
  const pages = [await person.open(url)];
  for (const fields of [TERO, TERO].slice(0, steps - 1)) pages.push(await person.submit(pages.at(-1), fields));
  return { person, pages, page: pages.at(-1), state: claims.state };
}

const hetuFor = async (code) => (await broker.openToken((await broker.redeem(code)).body.id_token)).claims[HETU];
const expire = (page) => site.sql('UPDATE logins SET ends_at = now() WHERE id = $1', [page.loginId]);

describe('each page', () => {
  test('names the service and the broker as text, and shows the reference', async () => {
    const { pages } = await walk({ ftn_spname: '<script>Kauppa</script> & "Co"' });
    const reference = pages[0].headers.get('x-trace-id').slice(0, 8).toUpperCase();
    expect(pages.map((page) => page.step)).toEqual(['credentials', 'code', 'approval']);
    for (const { text, html } of pages) {
      expect(text).toContain('identifying yourself to <script>Kauppa</script> & "Co"');
      expect(text).toContain('Broker: Välittäjä <b>Oy</b>');
      expect(text).toContain(`Reference: ${reference}`);
      expect(html.replace(`<script>${PAGE_SCRIPTS.holdSecondClick.text}</script>`, '')).not.toMatch(/<script|<b>/);
    }
  });

  test.each([undefined, ' \u200B'])('never presents the broker as the service (ftn_spname: %j)', async (ftn_spname) => {
    const { text } = (await walk({ ftn_spname }, 1)).page;
    expect(text).toContain('The name of the service was not given. Broker: Välittäjä');
    expect(text).not.toContain('identifying yourself to');
  });

  test('has a strict policy and is not cached', async () => {
    for (const { headers } of [...(await walk()).pages, await broker.open({ client_id: 'nobody' })]) {
      expect(headers.get('content-security-policy')).toMatch(
        /^default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'/,
      );
      expect(headers.get('cache-control')).toBe('no-store');
      expect(headers.get('referrer-policy')).toBe('no-referrer');
    }
  });

  test('refuses a form without its own CSRF token', async () => {
    const [{ person, page }, other] = [await walk(), await walk()];
    for (const csrf of ['', other.page.form.hidden.csrf])
      expect((await person.submit(page, { csrf })).status).toBe(403);
    expect((await person.submit(page, { action: 'other' })).status).toBe(400);
    expect((await person.submit(page)).answer.params.code).toBeDefined();
  });
});

describe('the language', () => {
  test.each([
    [undefined, 'fi', 'Tunnistaudu'],
    ['de sv-FI en', 'sv', 'Identifiera dig'],
    ['[EN]', 'en', 'Identify yourself'],
    ['de', 'fi', 'Tunnistaudu'],
  ])('for ui_locales %s is %s, on error pages too', async (ui_locales, language, title) => {
    const { html } = await broker.open({ ui_locales });
    expect(html).toContain(`<html lang="${language}">`);
    expect(html).toContain(`<h1>${title}</h1>`);
    expect((await broker.open({ ui_locales, client_id: 'nobody' })).html).toContain(`<html lang="${language}">`);
  });

  test('can be changed in the middle of a login, and stays', async () => {
    const { person, page } = await walk({}, 2);
    const swedish = await person.open(/href="([^"]*)" lang="sv"/.exec(page.html)[1]);
    expect(swedish.text).toContain('Ange din engångskod');
    expect((await person.submit(swedish, TERO)).text).toContain('Kontrollera dina uppgifter');
  });

  test('can be changed on an error page, which keeps its reference', async () => {
    const page = await broker.open({ client_id: 'nobody' });
    const english = await broker.person().open(/href="([^"]*)" lang="en"/.exec(page.html)[1].replace('&amp;', '&'));
    expect(english.text).toContain('The identification cannot continue');
    expect(english.text).toContain(`Trace ID: ${page.headers.get('x-trace-id')}`);
  });
});

describe('the factors', () => {
  test('login_hint prefills the username', async () => {
    expect((await walk({ login_hint: '1234"><i>' }, 1)).page.html).toContain('value="1234&quot;&gt;&lt;i&gt;"');
  });

  test('an unknown user, a locked one and a wrong password get the same page', async () => {
    const { person, page } = await walk({}, 1);
    const tries = [
      { username: 'nobody', password: '123456' },
      { username: 'locked', password: '123456' },
      { username: '33333333', password: 'wrong' },
    ];
    const seen = new Set();
    for (const fields of tries) {
      const { status, step, html } = await person.submit(page, fields);
      expect([status, step]).toEqual([200, 'credentials']);
      seen.add(html.replace(`type="text" value="${fields.username}"`, ''));
    }
    expect([...seen]).toEqual([expect.stringContaining('The username or password is wrong')]);
  });

  test('a wrong code shows the page again, and the fifth says how long the lock lasts', async () => {
    const { person, page: first } = await walk({}, 1);
    const page = await person.submit(first, { ...TERO, username: 'minor' });
    expect(await person.submit(page, { code: '0000' })).toMatchObject({
      step: 'code',
      text: expect.stringContaining('The code is wrong'),
    });
    for (let failure = 2; failure <= 5; failure++) await person.submit(page, { code: '0000' });
    expect(await person.submit(page, TERO)).toMatchObject({
      step: 'code',
      text: expect.stringContaining('Try again in 1 min'),
    });
  });

  test('no step can be skipped', async () => {
    for (const steps of [1, 2]) {
      const { person, page } = await walk({}, steps);
      expect(await person.submit(page, { step: 'approval', code: TERO.code })).toMatchObject({ step: page.step });
    }
  });
});

describe('the approval', () => {
  const listed = ({ html }) =>
    [...html.matchAll(/<dt>(.*?)<\/dt><dd>(.*?)<\/dd>/g)].map(([, label, value]) => `${label}: ${value}`);

  test('lists exactly the data to be sent', async () => {
    expect(listed((await walk()).page)).toEqual([
      'Family name: Äyrämö',
      'First names: Tero Testi',
      'Date of birth: 1.1.1970',
      'Personal identity code: 010170-999R',
    ]);
    const { page } = await walk({ scope: 'openid' });
    expect([listed(page), page.text]).toEqual([[], expect.stringContaining('No personal data is sent')]);
  });

  test('says when the purpose is to issue new credentials', async () => {
    const weak = await addBroker(site, ['--purpose', 'weak-chaining']);
    const strong = await addBroker(site, ['--purpose', 'strong-chaining']);
    expect((await walk()).page.text).not.toContain('issue new');
    expect((await walk({}, 3, weak)).page.text).toContain('issue new credentials');
    expect((await walk({ ftn_chain_level: LOATEST2 }, 3, strong)).page.text).toContain(
      'issue new strong identification credentials',
    );
  });
});

describe('one browser', () => {
  test('authenticates anew for every request', async () => {
    const person = broker.person();
    const first = await person.identify((await broker.request()).url);
    expect((await person.open((await broker.request({ prompt: 'none' })).url)).answer.params.error).toBe(
      'login_required',
    );
    const second = await person.identify((await broker.request({ prompt: undefined, max_age: 3600 })).url, AINO);
    expect([await hetuFor(first.params.code), await hetuFor(second.params.code)]).toEqual([
      '010170-999R',
      '291292-918R',
    ]);
  });

  test('keeps two tabs apart', async () => {
    const person = broker.person();
    const [one, two] = [
      await person.open((await broker.request()).url),
      await person.open((await broker.request()).url),
    ];
    const approvals = [await person.authenticate(one), await person.authenticate(two, AINO)];
    const hetus = [];
    for (const approval of approvals) hetus.push(await hetuFor((await person.submit(approval)).answer.params.code));
    expect(hetus).toEqual(['010170-999R', '291292-918R']);
  });

  test('gets a host-only cookie for that login alone', async () => {
    const { headers } = await fetch((await broker.request()).url, { redirect: 'manual' });
    const path = new URL(headers.get('location')).pathname;
    expect(headers.getSetCookie()).toEqual([
      expect.stringMatching(new RegExp(`^ftn-[\\w-]+=[\\w-]{43}; Path=${path}; Max-Age=4200; HttpOnly; SameSite=Lax$`)),
    ]);
  });
});

describe("an operator's change to the broker ends a login under way", () => {
  test.each([
    ['a suspension that has been lifted', [['suspend'], ['resume']]],
    ['a withdrawn attribute', [['update', '--allow-attribute', 'ftn_satu']]],
    ['a withdrawn purpose', [['update', '--purpose', 'identification']]],
  ])('%s', async (_, commands) => {
    const own = await addBroker(site, ['--purpose', 'strong-chaining']);
    const { person, page } = await walk({ ftn_chain_level: LOATEST2, ftn_spname: 'Kauppa' }, 3, own);
    for (const [command, ...flags] of commands) await site.cli('brokers', command, own.id, ...flags, '--yes');
    await eventually(async () => expect(problemOf(await person.open(page.url))).toBe('broker-changed'));
    const refused = await person.submit(page);
    expect([refused.answer, refused.text]).toEqual([undefined, expect.stringContaining('yourself to Kauppa')]);
  });
});

describe('mishaps', () => {
  test("an outage is told in the login's language, and changing it there keeps the login", async () => {
    const { person, page } = await walk({ ui_locales: 'sv' }, 2);
    await site.sql('ALTER TABLE logins RENAME TO away');
    const broken = await person.open(page.url).finally(() => site.sql('ALTER TABLE away RENAME TO logins'));
    expect(broken.text).toContain('inte tillgänglig');
    expect((await person.open(/href="([^"]*)" lang="en"/.exec(broken.html)[1])).text).toContain(
      'Enter your one-time code',
    );
  });

  test('a password typed as the username is shown again, but not stored in the clear', async () => {
    const { person, page } = await walk({}, 1);
    expect((await person.submit(page, { username: 'stray-secret' })).html).toContain('value="stray-secret"');
    expect(JSON.stringify(await site.sql('SELECT progress FROM logins'))).not.toContain('stray-secret');
  });

  test("an earlier page's form shows the current page, and approves nothing", async () => {
    const { person, pages } = await walk();
    for (const earlier of pages.slice(0, 2)) expect((await person.submit(earlier, TERO)).step).toBe('approval');
  });

  test('after a double click, the way back carries the same code until it is redeemed', async () => {
    const { person, page, state } = await walk();
    const { code } = (await person.submit(page)).answer.params;
    const second = await person.submit(page);
    expect(second.text).toContain('You have been identified');
    expect(second.html).not.toContain(code);
    expect((await person.submit(second, { action: 'return' })).answer.params.code).toBe(code);
    await broker.redeem(code);
    expect((await person.open(page.url)).text).toContain('This identification is complete');
    const { params } = (await person.submit(second, { action: 'return' })).answer;
    expect([problemOf(params), params.state, params.code]).toEqual(['login-finished', state, undefined]);
  });

  test('a second click on Approve leads to the service, whenever the broker redeems the code', async () => {
    const early = await walk();
    const { answer } = await early.person.submit(early.page);
    await broker.redeem(answer.params.code);
    expect((await early.person.submit(early.page)).answer).toEqual(answer);

    const { person, page } = await walk();
    const { code } = (await person.submit(page)).answer.params;
    const second = await person.submit(page);
    await broker.redeem(code);
    expect((await person.open(page.url)).text).toContain('You have been identified');
    expect((await person.submit(second, { action: 'return' })).answer.params.code).toBe(code);
  });

  test('a request that is opened again goes on in its own browser, and in no other', async () => {
    const [person, jti] = [broker.person(), 'opened-twice'];
    const { url, claims } = await broker.request({ jti });
    const page = await person.submit(await person.open(url), TERO);
    expect(await person.open(url)).toMatchObject({ step: 'code', loginId: page.loginId });

    const { params } = (await broker.person().open(url)).answer;
    expect([problemOf(params), params.state]).toEqual(['request-replayed', claims.state]);
    expect((await broker.person().open(`${site.issuer}/login/${page.loginId}/again/guess`)).status).toBe(404);
    const sameJti = await person.open((await broker.request({ jti })).url);
    expect(problemOf(sameJti.answer.params)).toBe('request-replayed');

    expect(await hetuFor((await person.submit(await person.submit(page, TERO))).answer.params.code)).toBe(
      '010170-999R',
    );
    const recorded = await site.sql('SELECT type FROM audit_events WHERE trace_id = $1 ORDER BY id', [
      page.headers.get('x-trace-id'),
    ]);
    expect(recorded.map(({ type }) => type.split('.')[1])).toEqual(['started', 'approved', 'delivered']);
  });

  test('an exchange expires ten minutes after its first message', async () => {
    const before = Date.now();
    const { person, page, state } = await walk();
    const [{ ends, recorded }] = await site.sql(
      'SELECT ends_at AS ends, time AS recorded FROM logins JOIN audit_events ON audit_events.trace_id = logins.trace_id::text WHERE logins.id = $1',
      [page.loginId],
    );
    expect(ends - 600_000).toBeGreaterThanOrEqual(before);
    expect(ends - 600_000).toBeLessThanOrEqual(recorded.getTime());
    await expire(page);
    expect((await person.open(page.url)).text).toContain('The time ran out');
    const expired = await person.submit(page);
    expect([expired.answer, expired.text]).toEqual([undefined, expect.stringContaining('The time ran out')]);
    const { params } = (await person.submit(expired, { action: 'return' })).answer;
    expect([problemOf(params), params.state]).toEqual(['login-expired', state]);
  });

  test('a browser without the cookie is told so, and learns nothing of a login under way', async () => {
    const fresh = await broker.person().open((await walk({}, 1)).page.url);
    expect(fresh.text).toContain('Cookies are needed');
    expect(fresh.html).toContain(`href="${broker.redirectUri}?error=access_denied`);
    const { page, state } = await walk();
    for (const { html, answer } of [await broker.person().open(page.url), await broker.person().submit(page)]) {
      expect(answer).toBeUndefined();
      expect(html).not.toMatch(new RegExp(`Äyrämö|${state}`));
    }
  });

  test('a login that is gone gets a page that says so', async () => {
    const page = await broker.person().open(`${site.issuer}/login/${'a'.repeat(22)}?lang=en`);
    expect([page.status, page.text]).toEqual([404, expect.stringContaining('no longer valid')]);
  });
});

test('a maintenance notice is shown on the login page and served as text', async () => {
  const served = async (query = '') => (await fetch(`${site.issuer}/maintenance.txt${query}`)).text();
  const texts = ['--fi', 'Huolto <yöllä>', '--sv', 'Underhåll', '--en'];
  expect((await site.run(['notice', 'set', ...texts, 'a|b'])).stderr).toContain('--en must be');
  const noSuchDay = await site.run(['notice', 'set', ...texts, 'Maintenance', '--until', '2099-04-31T06:00Z']);
  expect(noSuchDay.stderr).toContain('--until must be');
  await site.cli('notice', 'set', ...texts, 'Maintenance', '--until', '2099-01-01T06:00+02:00');
  await eventually(async () => expect(await served()).toBe('Huolto <yöllä>|Underhåll|Maintenance'));
  expect(await served('?lang=sv')).toBe('Underhåll');
  expect((await broker.open()).html).toContain('Huolto &lt;yöllä&gt;');
  await site.sql(`UPDATE settings SET value = value || '{"until": "2020-01-01T00:00:00Z"}' WHERE name = 'notice'`);
  await eventually(async () => expect(await served()).toBe(''));
  expect(await site.cli('notice', 'clear', '--yes')).toBeNull();
});

describe('with a second instance', () => {
  let second;
  beforeAll(async () => {
    const counter = fileURLToPath(new URL('../support/count-statements.cjs', import.meta.url));
    second = await site.serve({ PORT: String(await freePort()), NODE_OPTIONS: `--require "${counter}"` });
  });
  const atSecond = (url) => url.replace(site.issuer, second.origin);

  test.each([
    ['one instance', () => second.origin, [1, 0, 3, 0, 2, 0, 2, 2]],
    ['the forms sent to the other', (method) => (method === 'POST' ? site.issuer : second.origin), [1, 0, 1, 1]],
  ])('the round trips of an identification, with %s', async (_, originFor, expected) => {
    const counts = [];
    async function counting(url, init) {
      const response = await fetch(url.replace(site.issuer, originFor(init.method)), init);
      const count = response.headers.get('x-test-statements');
      if (count) counts.push(Number(count));
      return response;
    }
    const counted = Object.assign(Object.create(broker), { fetch: counting });
    const { code } = await counted.authorize();
    expect((await counted.redeem(code)).status).toBe(200);
    expect(counts).toEqual(expected);
  });

  test('a page that was never fetched is not shown once the login has moved elsewhere', async () => {
    const { person, page } = await walk({}, 2);
    const unfollowed = async (url, init) => {
      const { headers } = await fetch(url, init);
      return new Response('', { headers: headers.getSetCookie().map((line) => ['set-cookie', line]) });
    };
    person.options = { fetch: unfollowed, via: atSecond };
    await person.submit(page, TERO);
    person.options = {};
    expect((await person.open(page.url)).step).toBe('approval');
    await expire(page);
    person.options = { via: atSecond };
    expect((await person.open(page.url)).step).toBeUndefined();
  });
});
