import { errors, type Provider } from 'oidc-provider';
import { isLevel, LEVELS, meets } from '../../ftn/levels.js';
import type { KeyRing, KeySet } from '../../keys/key.js';
import type { Pages } from '../../login/pages.js';
import { epochSeconds } from '../../platform/clock.js';
import type { Context } from '../../platform/http/context.js';
import { readForm } from '../../platform/http/form.js';
import { basePathOf } from '../../platform/http/mount.js';
import { APP_PATHS } from '../../platform/paths.js';
import { CLIENT_ID } from './link.js';
import { createBankProvider, findCustomer, type BankParts } from './provider.js';
import { waitingRequests, type WaitingRequest } from './store.js';

export type SimulatedBankParts = BankParts & { keyRing: KeyRing; pages: Pages };

/** A bank's CIBA provider, and its app as a page. */
export type SimulatedBank = Record<'serve' | 'showPhone' | 'answerPhone', (ctx: Context) => Promise<void>>;

const OUTCOMES = new Map([
  ['approve', 'Approved. Return to the login.'],
  ['deny', 'Denied. Return to the login.'],
]);

export async function openSimulatedBank(parts: SimulatedBankParts): Promise<SimulatedBank> {
  const { config, clock, sealer, keyRing, pages } = parts;
  const secret = await sealer.secret('simulated-bank');
  const providers = new WeakMap<KeySet, Provider>();
  const url = config.baseUrl + APP_PATHS.phone;

  function currentProvider(): Provider {
    const keys = keyRing.current();
    if (!providers.has(keys)) providers.set(keys, createBankProvider(parts, keys, secret));
    return providers.get(keys) as Provider;
  }

  async function approve({ id, username }: WaitingRequest): Promise<void> {
    const provider = currentProvider();
    const request = await provider.BackchannelAuthenticationRequest.find(id);
    const { assurance = 'substantial' } = (await findCustomer(parts, username)) ?? {};
    const asked = String(request?.params?.acr_values).split(' ').filter(isLevel);
    const acr = asked.find((level) => meets(assurance, level)) ?? LEVELS.loatest2;
    const grant = new provider.Grant({ clientId: CLIENT_ID, accountId: username });
    grant.addOIDCScope('openid');
    await grant.save();
    await provider.backchannelResult(id, grant, { acr, authTime: epochSeconds(clock()) });
  }

  /** An unknown user has no requests, while no user at all means everyone's. */
  async function requestsOf(user: string, code?: string): Promise<WaitingRequest[]> {
    const username = user ? ((await findCustomer(parts, user))?.username ?? '') : undefined;
    return waitingRequests(parts, username, code);
  }

  async function sendPhone(ctx: Context, user: string, outcome?: string): Promise<void> {
    const reloadUrl = `${url}?${new URLSearchParams({ user }).toString()}`;
    const data = { requests: await requestsOf(user), url, reloadUrl, outcome };
    pages.send(ctx, { view: 'sandbox/phone', title: 'Simulated phone', language: 'en', data });
  }

  return {
    async serve(ctx) {
      // The library derives its own addresses from these, so they come from the configuration.
      const { protocol, host } = new URL(config.issuer);
      Object.assign(ctx.req.headers, { 'x-forwarded-proto': protocol.slice(0, -1), 'x-forwarded-host': host });
      Object.assign(ctx.req, { originalUrl: basePathOf(config) + ctx.url, url: ctx.url.slice(APP_PATHS.bank.length) });
      ctx.respond = false;
      await currentProvider().callback()(ctx.req, ctx.res);
    },

    showPhone: (ctx) => sendPhone(ctx, new URLSearchParams(ctx.querystring).get('user') ?? ''),

    async answerPhone(ctx) {
      const form = await readForm(ctx);
      const [user, decision] = [form.get('user') ?? '', form.get('decision') ?? ''];
      const [request] = await requestsOf(user, (form.get('code') ?? '').replace(/\W/g, ''));
      const outcome = request && OUTCOMES.get(decision);
      if (!outcome) {
        ctx.status = 400;
        return sendPhone(ctx, user, 'Nothing was done. It takes the code of a waiting request, and approve or deny.');
      }
      if (decision === 'approve') await approve(request);
      else await currentProvider().backchannelResult(request.id, new errors.AccessDenied());
      await sendPhone(ctx, user, outcome);
    },
  };
}
