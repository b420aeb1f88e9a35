import type { Means } from '../login/means.js';
import type { Config } from '../platform/config.js';
import { hasAddressAsHost } from '../platform/config/conflicts.js';
import type { MeansParts } from './parts.js';

// The sandbox's automatic login begins at this step.
export type { AtCode } from './password/code-step.js';

interface Entry {
  isOn(config: Config): boolean;
  load(): Promise<{ createMeans(parts: MeansParts): Promise<Means> | Means }>;
}

/** In the order of the first page. */
const MEANS: Entry[] = [
  { isOn: () => true, load: () => import('./password/means.js') },
  { isOn: ({ app, mode }) => app.bank !== undefined || mode === 'test', load: () => import('./app/means.js') },
  {
    isOn: ({ passkeys, issuer }) => passkeys !== 'off' && !hasAddressAsHost(issuer),
    load: () => import('./passkey/means.js'),
  },
];

/** Those that are on. The others are never loaded. */
export function openMeans(parts: MeansParts): Promise<Means[]> {
  const { config, log } = parts;
  if (config.passkeys !== 'off' && hasAddressAsHost(config.issuer)) {
    log.info('passkeys are off, because the issuer is an IP address; give FTN_ISSUER a name such as localhost');
  }
  const entries = MEANS.filter((entry) => entry.isOn(config));
  return Promise.all(entries.map(async (entry) => (await entry.load()).createMeans(parts)));
}

/** For `doctor`. Throws when the provider of the bank's app cannot be used. */
export async function describeAppBank(config: Config, bank: NonNullable<Config['app']['bank']>): Promise<string> {
  return (await import('./app/diagnosis.js')).describeBank(config, bank);
}
