import type { Config } from '../../platform/config.js';
import { errorUri, type Refusal } from '../../platform/errors.js';

export type OAuthError = Record<'error' | 'error_description' | 'error_uri', string>;

export function oauthError(config: Config, refusal: Refusal, traceId: string): OAuthError {
  return {
    error: refusal.problem.error,
    error_description: refusal.describe(traceId),
    error_uri: errorUri(config, refusal.problem, traceId),
  };
}
