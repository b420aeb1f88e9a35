import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import { TEST_LEVELS } from '../ftn/levels.js';
import type { Pages } from '../login/pages.js';
import type { Config } from '../platform/config.js';
import type { Router } from '../platform/http/context.js';
import { APP_PATHS, PATHS } from '../platform/paths.js';
import type { SandboxDoor } from './door.js';
import { scenariosOf } from './scenarios/catalogue.js';

export function addFrontPage(
  router: Router,
  { config, pages }: { config: Config; pages: Pages },
  doors: SandboxDoor[],
): void {
  router.get('/', async (ctx) => {
    const endpoints = await Promise.all(doors.map(async (door) => door.endpoints()));
    pages.send(ctx, {
      view: 'sandbox/front',
      title: 'Finnish Trust Network sandbox',
      language: 'en',
      width: 'wide',
      data: {
        protocols: new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(doors.map(({ title }) => title)),
        paths: PATHS,
        phonePath: !config.app.bank && APP_PATHS.phone,
        endpoints: endpoints.flat(),
        levels: TEST_LEVELS,
        identities: TEST_IDENTITIES,
        password: TEST_PASSWORD,
        code: TEST_CODE,
        scenarios: scenariosOf(doors),
      },
    });
  });
}
