import type { Config } from '../../../platform/config.js';
import type { Context } from '../../../platform/http/context.js';

/** What a broker's server calls. The rest is the browser's, or a name that is only compared. */
const BACK_CHANNEL = ['token_endpoint', 'userinfo_endpoint', 'introspection_endpoint', 'jwks_uri', 'signed_jwks_uri'];

/**
 * A broker in a neighbouring container cannot reach the browser's `localhost`. Asked under the back channel's name,
 * discovery lists that name. The Host header only chooses between two configured addresses.
 */
export function adaptDiscovery(ctx: Context, { baseUrl, backChannelUrl }: Config): void {
  if (!backChannelUrl || ctx.get('host').toLowerCase() !== new URL(backChannelUrl).host) return;
  const members = Object.entries(ctx.body as object).map(([name, value]: [string, unknown]) => [
    name,
    BACK_CHANNEL.includes(name) ? String(value).replace(baseUrl, backChannelUrl) : value,
  ]);
  ctx.body = Object.fromEntries(members);
}
