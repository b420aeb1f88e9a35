import { createSender } from '../../../dist/server/client/http.cjs';
import { walkLogin } from '../../../dist/server/client/login.cjs';
import { HETU, LOATEST3 } from '../../support/broker.js';
import { accessibilityFaults, describeInBrowser } from '../../support/browser.js';
import { broker, other, sharedBrowser, site } from '../site.js';
import { askApp, claimsAfter } from './support.js';

test('the bank has no keys until it is used, and its phone may be on another instance', async () => {
  expect(await site.sql('SELECT kid FROM app_keys')).toEqual([]);
  const { person, code, settle } = await askApp(broker, '22222222', { acr_values: LOATEST3 });
  const phone = await person.open(`${other.origin}/idp/bank/phone`);
  expect(phone.text).toMatch(new RegExp(`22222222.*${code}`));
  const answer = () => person.post(phone.url, { ...phone.form.hidden, decision: 'approve' });
  expect([(await answer()).status, (await answer()).status]).toEqual([200, 400]);
  const claims = await claimsAfter(broker, person, await settle());
  expect(claims).toMatchObject({ acr: LOATEST3, amr: ['app', 'mfa'], [HETU]: '291292-918R' });
});

test('identify and the walk of the test API answer on the phone', async () => {
  expect(await site.cli('identify', '--app')).toMatchObject({ amr: ['app', 'mfa'], [HETU]: '010170-999R' });
  const send = createSender({ host: '127.0.0.1', port: site.port });
  const walk = async (visitor, values) => walkLogin(send, site.issuer, await broker.request(values), visitor);
  await expect(walk({ username: '11111111', app: 'deny' })).rejects.toThrow('The request was denied in the app');
  await expect(walk({ username: 'nobody', app: 'approve' })).rejects.toThrow('Is "nobody" a user?');
  expect((await walk({}, { login_hint: 'app:11111111' })).params).toHaveProperty('code');
});

describeInBrowser("the bank's app in Chromium", () => {
  async function begin(values, options) {
    const browser = await sharedBrowser();
    const context = await browser.newContext({ viewport: { width: 320, height: 640 }, ...options });
    const page = await context.newPage();
    await page.goto((await broker.request({ ui_locales: 'en', ftn_spname: 'Kauppa', ...values })).url);
    return page;
  }

  async function openPhone(page) {
    const phone = await page.context().newPage();
    await phone.goto(await page.locator('#phone').getAttribute('href'));
    return phone;
  }

  test('the waiting page is accessible in three languages, stays still, and moves on by itself', async () => {
    const page = await begin({ login_hint: 'app' });
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.getByRole('link', { name: 'Other ways to identify' }).click();
    await page.locator('#password').waitFor();
    await page.fill('#username', '33333333');
    await page.getByRole('button', { name: "Use the bank's app" }).click();
    await page.locator('#binding-message').waitFor();
    for (const language of ['fi', 'sv', 'en']) {
      await page.goto(page.url().replace(/lang=\w+/, `lang=${language}`));
      expect(await accessibilityFaults(page)).toEqual([]);
    }
    await page.locator('[name=leave]').focus();
    await page.waitForResponse(/background/);
    await page.waitForResponse(/background/);
    expect(await page.locator('[name=leave]:focus').count()).toBe(1);

    const phone = await openPhone(page);
    expect(await accessibilityFaults(phone)).toEqual([]);
    await phone.getByRole('button', { name: 'Approve' }).click();
    await page.getByRole('heading', { name: 'Check your details' }).waitFor();
  });

  test('without JavaScript, Continue looks again', async () => {
    const page = await begin({ login_hint: 'app:33333333' }, { javaScriptEnabled: false });
    const lookAgain = () => Promise.all([page.waitForEvent('load'), page.click('[value=continue]')]);
    await lookAgain();
    expect(await page.title()).toMatch(/^Still waiting/);
    await (await openPhone(page)).getByRole('button', { name: 'Deny' }).click();
    while ((await page.locator('#binding-message').count()) > 0) await lookAgain();
    expect(await page.getByRole('alert').innerText()).toContain('denied in the app');
    expect(await page.inputValue('#username')).toBe('33333333');
  });
});
