import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { base64 } from '../doors/saml/broker.js';
import { startSamlSite } from '../doors/saml/site.js';
import { addBroker } from '../support/broker.js';
import { describeInBrowser, launchBrowser } from '../support/browser.js';
import { TERO } from '../support/person.js';
import { eventually } from '../support/site.js';

describeInBrowser('in Chromium with its back/forward cache on', () => {
  let site, oidc, saml, browser, server, origin;
  /** What the broker's start page holds, the answers that it has got, and what it does before it responds to one. */
  let startPage, answers, beforeResponding;

  beforeAll(async () => {
    // On another site than the provider, so that the browser applies its rules for cross-site cookies.
    server = createServer(async (request, response) => {
      const [path, query] = request.url.split('?');
      response.setHeader('Content-Type', 'text/html; charset=utf-8');
      if (path !== '/callback') return response.end(path === '/service' ? '<h1>Service</h1>' : startPage);
      const params = Object.fromEntries(new URLSearchParams(query ?? (await readText(request))));
      answers.push({ params, headers: request.headers });
      await beforeResponding?.(params);
      response.writeHead(303, { location: '/service' }).end();
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    origin = `http://localhost:${server.address().port}`;
    [site, browser] = await Promise.all([startSamlSite(), launchBrowser({ backForwardCache: true })]);
    oidc = await addBroker(site, [], { redirectUri: `${origin}/callback` });
    saml = await site.addBroker({ broker: { consumerUrl: `${origin}/callback` } });
  });
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => Promise.all([site.stop(), browser.close(), server.close()]));

  const link = async (values) =>
    `<a id="go" href="${(await oidc.request({ ui_locales: 'en', ...values })).url}">Go</a>`;
  const STARTS = {
    'OpenID Connect': link,
    'a form post': () => link({ response_mode: 'form_post' }),
    SAML: () => `<form method="post" action="${saml.ssoUrl}"><button id="go">Go</button>
      <input type="hidden" name="SAMLRequest" value="${base64(saml.sign(saml.request({ ftn: { lg: 'en' } })))}"></form>`,
  };

  /** Playwright loses track of a page that comes back from the cache, so this speaks to Chromium itself. */
  async function openTab(initScript) {
    const page = await browser.newPage();
    if (initScript) await page.addInitScript(initScript);
    const session = await page.context().newCDPSession(page);
    const run = async (expression) =>
      (await session.send('Runtime.evaluate', { expression, returnByValue: true, userGesture: true })).result.value;
    const tab = {
      run,
      shows: (text) =>
        eventually(async () =>
          expect(await run(`document.readyState === 'complete' && document.body.innerText`)).toMatch(text),
        ),
      fill: (name, value) => run(`document.querySelector('[name=${name}]').value = '${value}'`),
      click: (selector) => run(`document.querySelector('${selector}').click()`),
      back: () => run('history.back()'),
      stop: () => session.send('Page.stopLoading'),
    };
    await page.goto(origin);
    return tab;
  }

  async function begin(kind, initScript) {
    [startPage, answers, beforeResponding] = [await STARTS[kind](), [], undefined];
    const tab = await openTab(initScript);
    await tab.run('window.wasCached = true');
    await tab.click('#go');
    await tab.shows('Step 1 of 3');
    return tab;
  }

  async function reachApproval(tab) {
    for (const name of ['username', 'password']) await tab.fill(name, TERO[name]);
    await tab.click('[value=continue]');
    await tab.shows('Step 2 of 3');
    await tab.fill('code', TERO.code);
    await tab.click('[value=continue]');
    await tab.shows('010170-999R');
  }

  test.each([
    ['OpenID Connect', 'continue', 'You have been identified'],
    ['OpenID Connect', 'cancel', 'This identification has ended'],
    ['a form post', 'continue', 'You have been identified'],
    ['SAML', 'continue', 'You have been identified'],
  ])('with %s, Back after "%s" shows no personal data', async (kind, action, heading) => {
    const tab = await begin(kind);
    await reachApproval(tab);
    await tab.click(`[value=${action}]`);
    await tab.shows(/^Service$/);
    await tab.back();
    await tab.shows(heading);
    expect(answers).toHaveLength(1);
    if (kind !== 'OpenID Connect')
      expect(answers[0].headers).toMatchObject({ origin: site.issuer, referer: `${site.issuer}/` });
  });

  test('Back after Cancel does not restore the password', async () => {
    const tab = await begin('OpenID Connect');
    await tab.fill('password', TERO.password);
    await tab.click('[value=cancel]');
    await tab.shows(/^Service$/);
    await tab.back();
    await tab.shows('This identification has ended');
  });

  test.each(['OpenID Connect', 'SAML'])('a request in %s opens again in its own browser only', async (kind) => {
    const tab = await begin(kind);
    const address = await tab.run('location.href');
    await tab.back();
    await tab.shows(/^Go/);
    expect(await tab.run('window.wasCached')).toBe(true);
    await tab.click('#go');
    await tab.shows('Step 1 of 3');
    expect(await tab.run('location.href')).toBe(address);

    const stranger = await openTab();
    await stranger.click('#go');
    await stranger.shows(/^Service$/);
    const reason = kind === 'SAML' ? (await saml.read(answers[0])).message : answers[0].params.error_description;
    expect(reason).toContain('has already been used');
  });

  // Chromium takes no commands while it navigates, so the page itself clicks. By its clock, the broker has taken 20 s.
  const KEEP_CLICKING = `Date.now = () => 0;
    addEventListener('submit', ({ target }) => (window.approved = target.step?.value === 'approval'));
    setInterval(() => {
      const isReturning = document.readyState !== 'loading' && document.querySelector('[type=hidden][name=code]');
      if (!window.approved && !isReturning) return;
      Date.now = () => 20_000;
      document.querySelector('.primary').click();
    }, 50);`;

  test.each(['OpenID Connect', 'a form post'])('with %s, further clicks let the broker finish', async (kind) => {
    const tab = await begin(kind, KEEP_CLICKING);
    await reachApproval(tab);
    let status;
    beforeResponding = async ({ code }) => {
      ({ status } = await oidc.redeem(code));
      await new Promise((resolve) => setTimeout(resolve, 300));
    };
    await tab.click('[value=continue]');
    await tab.shows(/^Service$/);
    expect([status, answers.length]).toEqual([200, 1]);
  });

  test('a person who stops the way to the broker can click again at once', async () => {
    const tab = await begin('OpenID Connect', 'Date.now = () => 0');
    await reachApproval(tab);
    const stopped = new Promise((resolve) => {
      beforeResponding = async ({ code }) => {
        beforeResponding = undefined;
        await oidc.redeem(code);
        resolve(await tab.stop());
      };
    });
    await tab.click('[value=continue]');
    await stopped;
    await eventually(async () => {
      await tab.run(`document.querySelector('.primary')?.click()`);
      expect(answers).toHaveLength(2);
    });
    await tab.shows(/^Service$/);
    expect(answers[1].params).toEqual(answers[0].params);
  });
});
