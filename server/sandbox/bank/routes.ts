import type { Context, Router } from '../../platform/http/context.js';
import { APP_PATHS } from '../../platform/paths.js';
import type { SimulatedBank, SimulatedBankParts } from './bank.js';

export type { SimulatedBankParts };

/** The bank is loaded at its first request. */
export function addBankRoutes(router: Router, parts: SimulatedBankParts): void {
  let bank: SimulatedBank | undefined;
  const to = (handler: keyof SimulatedBank) => async (ctx: Context) => {
    bank ??= await (await import('./bank.js')).openSimulatedBank(parts);
    await bank[handler](ctx);
  };
  const at = (path: string): string => APP_PATHS.bank + path;
  router.get(APP_PATHS.phone, to('showPhone')).post(APP_PATHS.phone, to('answerPhone'));
  router.get([at('/.well-known/openid-configuration'), at('/jwks')], to('serve'));
  router.post([at('/backchannel'), at('/token')], to('serve'));
}
