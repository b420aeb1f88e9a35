import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import { TEST_LEVELS } from '../ftn/levels.js';
import type { Keys } from '../keys/keys.js';
import type { Pages } from '../login/pages.js';
import { currentStatement } from '../doors/oidc/federation.js';
import type { Config } from '../platform/config.js';
import type { Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import { SCENARIOS } from './scenarios/catalogue.js';

export function addFrontPage(router: Router, parts: { config: Config; keys: Keys; pages: Pages }): void {
  const { config, pages } = parts;
  router.get('/', async (ctx) => {
    pages.send(ctx, {
      view: 'sandbox/front',
      title: 'Finnish Trust Network sandbox',
      language: 'en',
      width: 'wide',
      data: {
        issuer: config.issuer,
        paths: PATHS,
        fingerprint: (await currentStatement(parts)).fingerprint,
        levels: TEST_LEVELS,
        identities: TEST_IDENTITIES,
        password: TEST_PASSWORD,
        code: TEST_CODE,
        scenarios: SCENARIOS,
      },
    });
  });
}
