// What the cases of test-mode.test.js share. The issuer has a name, for passkeys, and a path.
import { addBroker } from '../support/broker.js';
import { launchBrowser } from '../support/browser.js';
import { freePort, startSite } from '../support/site.js';
import { openInstance } from '../users/support.js';

/** `site.instance` is the user store in this process. `other` is a second server, which takes device-bound keys only. */
export let site, users, broker, other;
let browser;

export const sharedBrowser = async () => (browser ??= await launchBrowser({ backForwardCache: true }));

beforeAll(async () => {
  site = await startSite((port) => ({ FTN_ISSUER: `http://localhost:${port}/idp` }));
  [site.instance, broker, other] = await Promise.all([
    openInstance(site),
    addBroker(site, [], { redirectUri: `${site.issuer}/demo/nowhere` }),
    site.serve({ PORT: String(await freePort()), FTN_PASSKEYS: 'device-bound' }),
  ]);
  ({ users } = site.instance);
});
afterEach(() => Promise.all(browser?.contexts().map((context) => context.close()) ?? []));
afterAll(() => Promise.all([site.stop(), site.instance.close(), browser?.close()]));
