import { senderToListener } from '../../client/own-address.js';
import type { BankLink } from '../../means/parts.js';
import type { Config } from '../../platform/config.js';
import { APP_PATHS } from '../../platform/paths.js';

export const CLIENT_ID = 'ftn-idp';

export const issuerOf = ({ baseUrl }: Config): string => baseUrl + APP_PATHS.bank;

/** The simulated bank is reached over HTTP like any other, at this instance's own listener. */
export async function linkToSimulatedBank(config: Config): Promise<BankLink> {
  const send = await senderToListener(config);
  return {
    issuer: issuerOf(config),
    clientId: CLIENT_ID,
    async fetch(url, { form }) {
      const { status, body } = await send(url, { form: form && Object.fromEntries(form) });
      return new Response(body, { status, headers: { 'content-type': 'application/json' } });
    },
  };
}
