import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describeInBrowser, launchBrowser } from '../../support/browser.js';
import { base64 } from './broker.js';
import { startSamlSite } from './site.js';

const RELAY_STATE = 'a&b="c" <ä>\r\nd';

describeInBrowser('in Chromium', () => {
  let site, broker, browser, brokerSite, origin;

  beforeAll(async () => {
    // On another site than the provider, so that the browser applies its rules for cross-site cookies and forms.
    brokerSite = createServer(async (request, response) => {
      if (request.method === 'POST') return response.end(await text(request));
      response.setHeader('Content-Type', 'text/html; charset=utf-8');
      response.end(`<form method="post" action="${broker.ssoUrl}">
        <input type="hidden" name="SAMLRequest" value="${base64(broker.sign(broker.request()))}">
        <input type="hidden" name="RelayState" value='${RELAY_STATE}'><button>Go</button></form>`);
    }).listen(0, '127.0.0.1');
    await once(brokerSite, 'listening');
    origin = `http://localhost:${brokerSite.address().port}`;
    [site, browser] = await Promise.all([startSamlSite(), launchBrowser()]);
    broker = await site.addBroker({ broker: { consumerUrl: `${origin}/acs` } });
  });
  afterAll(() => Promise.all([site.stop(), browser.close(), brokerSite.close()]));

  test('a request posted from another site ends in a response that posts itself back', async () => {
    const page = await browser.newPage();
    await page.goto(origin);
    await page.click('button');
    await page.fill('[name=username]', '12345678');
    await page.fill('[name=password]', '123456');
    await page.click('[name=action][value=continue]');
    await page.fill('[name=code]', '1234');
    await page.click('[name=action][value=continue]');
    await page.waitForSelector('[name=step][value=approval]', { state: 'attached' });
    await page.click('[name=action][value=continue]');
    await page.waitForURL(broker.consumerUrl);

    const params = Object.fromEntries(new URLSearchParams(await page.innerText('body')));
    expect(params.RelayState).toBe(RELAY_STATE);
    expect((await broker.read({ params })).attributes.HETU).toBe('010170-999R');
  });
});
