import type { Config } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';
import { APP_PATHS } from '../../platform/paths.js';
import { fetchFromBank } from './bank-fetch.js';
import { causeOf, discover } from './discovery.js';
import { claimNamesOf } from './mapping.js';

/** For `doctor`: reads the provider's metadata, and says what its owner needs from us. Nobody's phone rings. */
export async function describeBank(config: Config, bank: NonNullable<Config['app']['bank']>): Promise<string> {
  claimNamesOf(config);
  const ours = `Our client ID there is ${bank.clientId}, and our keys are at ${config.baseUrl}${APP_PATHS.jwks}`;
  const assertNothing = (): Promise<string> => Promise.reject(new Error('Metadata is read without authentication.'));
  try {
    const { scope } = await discover(config, { ...bank, fetch: fetchFromBank }, assertNothing);
    return `${bank.issuer} offers CIBA, and is asked for the scope "${scope}". ${ours}`;
  } catch (error) {
    throw new OperatorError(
      `Cannot use ${bank.issuer}: ${causeOf(error)}. Check FTN_APP_ISSUER and any proxy. ${ours}`,
    );
  }
}
