import type { Means } from '../../login/means.js';
import { APP_PATHS } from '../../platform/paths.js';
import type { BankLink, MeansParts } from '../parts.js';
import { fetchFromBank } from './bank-fetch.js';
import type { Exchange } from './exchange.js';
import { claimNamesOf } from './mapping.js';
import { appOffer } from './offer.js';
import { waitingStep } from './waiting-step.js';

/** The bank's own app, by OpenID Connect CIBA in poll mode. We are the client. */
export async function createMeans(parts: MeansParts): Promise<Means> {
  const { config, clock, keys, keyRing, changes, simulatedBank } = parts;
  const { bank } = config.app;
  let exchange: Exchange | undefined;

  async function ensureKeys(): Promise<void> {
    if (keyRing.current().of('app').length > 0) return;
    await keys.ensure('app');
    await changes.catchUp();
  }

  async function linkToBank(): Promise<BankLink> {
    if (bank) return { ...bank, fetch: fetchFromBank };
    if (simulatedBank) return simulatedBank();
    throw new Error("The bank's app is on without a bank.");
  }

  async function openExchange(): Promise<Exchange> {
    if (exchange) return exchange;
    const [{ createExchange }, link] = await Promise.all([import('./exchange.js'), linkToBank(), ensureKeys()]);
    return (exchange ??= createExchange(parts, link));
  }

  // A wrong mapping stops the start, and not a customer.
  claimNamesOf(config);
  if (bank) await ensureKeys();

  return {
    name: 'app',
    offer: appOffer(clock),
    steps: [waitingStep(openExchange, bank ? undefined : config.baseUrl + APP_PATHS.phone)],
    expiringTables: ['app_requests', 'app_limits', ...(bank ? [] : ['sandbox_bank'])],
    addRoutes(router) {
      router.get(APP_PATHS.jwks, async (ctx) => {
        await ensureKeys();
        const published = keyRing.current().of('app');
        ctx.set('Cache-Control', 'public, max-age=60');
        ctx.body = { keys: published.map((key) => key.publicJwk) };
      });
    },
  };
}
