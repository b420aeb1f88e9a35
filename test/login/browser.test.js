import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { addBroker, LOATEST2 } from '../support/broker.js';
import { accessibilityFaults, describeInBrowser, launchBrowser } from '../support/browser.js';
import { scratchFolder, startSite } from '../support/site.js';
import { writeFileSync } from 'node:fs';

const PHONE = { width: 320, height: 640 };
const DESKTOP = { width: 1280, height: 800 };

describeInBrowser('in Chromium', () => {
  let site, broker, browser, service;

  beforeAll(async () => {
    // As a real broker does, it takes the answer on one origin and redirects on to a service on another.
    service = createServer(async (request, response) => {
      const [path, query] = request.url.split('?');
      if (path !== '/callback') return response.end('service');
      const location = `http://127.0.0.1:${service.address().port}/service?${query ?? (await readText(request))}&method=${request.method}`;
      response.writeHead(303, { location }).end();
    }).listen(0, '127.0.0.1');
    await once(service, 'listening');
    const logo = `${scratchFolder()}/logo.svg`;
    writeFileSync(
      logo,
      '<svg xmlns="http://www.w3.org/2000/svg" width="72" height="36"><rect width="72" height="36"/></svg>',
    );
    [site, browser] = await Promise.all([
      startSite({ FTN_BANK_NAME: 'Keltapankki', FTN_BANK_COLOR: '#ffd400', FTN_BANK_LOGO: logo }),
      launchBrowser(),
    ]);
    broker = await addBroker(site, ['--purpose', 'strong-chaining'], {
      redirectUri: `http://localhost:${service.address().port}/callback`,
    });
  });
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => Promise.all([site.stop(), browser.close(), service.close()]));

  async function begin(values, options) {
    const page = await (await browser.newContext({ viewport: DESKTOP, ...options })).newPage();
    await page.goto((await broker.request(values)).url);
    return page;
  }

  async function tabTo(page, selector) {
    for (let presses = 0; presses < 30 && (await page.locator(`${selector}:focus`).count()) === 0; presses++)
      await page.keyboard.press('Tab');
    expect(await page.locator(`${selector}:focus`).count()).toBe(1);
  }

  const enter = (page) => Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);

  async function type(page, fields) {
    for (const [name, value] of Object.entries(fields)) {
      await tabTo(page, `#${name}`);
      await page.keyboard.press('Control+A');
      await page.keyboard.type(value);
    }
    await enter(page);
  }

  async function reachApproval(page) {
    await type(page, { username: '12345678', password: '123456' });
    await type(page, { code: '1234' });
  }

  async function arrival(page) {
    await page.waitForURL(/\/service\?/);
    return Object.fromEntries(new URL(page.url()).searchParams);
  }

  test.each([
    ['fi', PHONE, 'Virhe: Tunnistaudu'],
    ['sv', PHONE, 'Fel: Identifiera dig'],
    ['en', DESKTOP, 'Error: Identify yourself'],
  ])('a login in %s works by keyboard alone, with no accessibility fault', async (language, viewport, errorTitle) => {
    const scope = 'openid ftn_hetu urn:oid:2.5.4.10 urn:oid:1.2.246.575.1.7';
    const page = await begin(
      {
        ui_locales: language,
        scope,
        ftn_chain_level: LOATEST2,
        ftn_spname: 'Pitkänimisenpalveluntarjoajaosakeyhtiönverkkokauppa',
      },
      { viewport },
    );
    const [requested, complaints] = [[], []];
    page
      .on('request', (request) => requested.push(request.url()))
      .on('console', (message) => complaints.push(message.text()));
    const check = async () =>
      expect([await page.locator('html').getAttribute('lang'), await accessibilityFaults(page)]).toEqual([
        language,
        [],
      ]);

    await check();
    await type(page, { username: 'companies', password: 'wrong' });
    expect(await page.title()).toBe(`${errorTitle} – Keltapankki`);
    expect(await page.getByRole('alert').count()).toBe(1);
    await check();
    await type(page, { password: '123456' });
    await check();
    await type(page, { code: '1234' });
    await check();
    expect(requested.filter((url) => !url.startsWith(site.issuer))).toEqual([]);
    expect(complaints).toEqual([]);
    await tabTo(page, '[name=company]');
    await page.keyboard.press('Space');
    await tabTo(page, '[value=continue]');
    await page.keyboard.press('Enter');
    expect((await broker.redeem((await arrival(page)).code)).status).toBe(200);
  });

  test('the error pages have no accessibility fault', async () => {
    const page = await begin({ client_id: 'nobody' }, { viewport: PHONE });
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.locator('.technical a').click();
    await page.waitForURL(/#broker-unknown$/);
    expect(await accessibilityFaults(page)).toEqual([]);
  });

  test("the pages carry the bank's name, logo and colour", async () => {
    const page = await begin();
    expect(await page.locator('.bank').innerText()).toBe('Keltapankki');
    expect(await page.locator('.bank img').evaluate((image) => image.naturalWidth)).toBe(72);
    expect(
      await page.locator('[value=continue]').evaluate((button) => globalThis.getComputedStyle(button).backgroundColor),
    ).toBe('rgb(255, 212, 0)');
  });

  test.each([true, false])(
    'a form post reaches a broker on another origin (JavaScript: %s)',
    async (javaScriptEnabled) => {
      const page = await begin({ response_mode: 'form_post' }, { javaScriptEnabled });
      await reachApproval(page);
      await page.click('[value=continue]');
      if (!javaScriptEnabled) await page.getByRole('button', { name: 'Palaa palveluun' }).click();
      expect(await arrival(page)).toMatchObject({ method: 'POST', code: expect.any(String) });
    },
  );

  test('cancel works with the fields empty', async () => {
    const page = await begin();
    await page.click('[value=cancel]');
    expect((await arrival(page)).error).toBe('access_denied');
  });

  test('back and reload show the current page, and after the end a way to the service', async () => {
    const page = await begin({ ui_locales: 'en' });
    await reachApproval(page);
    for (const move of ['reload', 'goBack']) {
      await page[move]();
      expect(await page.locator('h1').innerText()).toBe('Check your details');
    }
    await page.click('[value=continue]');
    await broker.redeem((await arrival(page)).code);
    await page.goBack();
    expect(await page.locator('h1').innerText()).toBe('This identification is complete');
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.getByRole('button', { name: 'Return to the service' }).click();
    expect((await arrival(page)).error).toBe('access_denied');
  });

  test('a double click whose first answer is dropped still gets the code through', async () => {
    const page = await begin({ ui_locales: 'en' });
    await reachApproval(page);
    const form = await page.locator('#login').evaluate((element) => Object.fromEntries(new FormData(element)));
    await page.request.post(page.url(), { form, maxRedirects: 0 });
    await page.click('[value=continue]');
    await page.getByRole('button', { name: 'Return to the service' }).click();
    expect((await broker.redeem((await arrival(page)).code)).status).toBe(200);
  });

  test('lost cookies end on a page with a way to the service', async () => {
    const page = await begin({ ui_locales: 'en' });
    await page.context().clearCookies();
    await type(page, { username: '12345678', password: '123456' });
    expect(await page.locator('h1').innerText()).toBe('Cookies are needed');
    await page.getByRole('link', { name: 'Return to the service' }).click();
    expect((await arrival(page)).error).toBe('access_denied');
  });
});
