import { DEMO_SERVICE_NAME } from '../../../seeds/demo-broker.js';
import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../../seeds/identities.js';
import type { Report } from '../../client/inspection.js';
import {
  beginIdentification,
  discover,
  finishIdentification,
  type OidcClient,
} from '../../doors/oidc/client/identification.js';
import { senderToListener } from '../../client/own-address.js';
import type { SamlClient } from '../../doors/saml/client/identification.js';
import { PAGE_SCRIPTS } from '../../login/page-scripts.js';
import { redirect, type Page, type Pages } from '../../login/pages.js';
import { Refusal } from '../../platform/errors.js';
import type { Context, Router } from '../../platform/http/context.js';
import { readForm } from '../../platform/http/form.js';
import { PATHS } from '../../platform/paths.js';
import { sandboxProblems } from '../problems.js';
import { CALLBACK_PATH, createDemoBroker, type DemoBrokerParts } from './broker.js';
import { DATA_CHOICES, MAX_SERVICE_NAME_LENGTH, readChoices, SELECTS } from './choices.js';
import { resultOf } from './result.js';
import { createRuns, type Run } from './runs.js';

/** The XML libraries load only when SAML is chosen. */
const loadSaml = (): Promise<typeof import('../../doors/saml/client/identification.js')> =>
  import('../../doors/saml/client/identification.js');

export function addDemoRoutes(router: Router, parts: DemoBrokerParts & { pages: Pages }): void {
  const { config, clock, pages } = parts;
  const broker = createDemoBroker(parts);
  const runs = createRuns(parts);

  function show(ctx: Context, page: Omit<Page, 'language'>): void {
    // The browser may know this server by another name than the issuer's, to which the forms lead.
    pages.send(ctx, { language: 'en', leavesSite: true, ...page });
  }

  async function oidcClient(): Promise<OidcClient> {
    const send = await senderToListener(config);
    return { ...(await broker.oidc()), provider: await discover(send, config.issuer), send, clock };
  }

  async function samlClient(): Promise<SamlClient> {
    const provider = await (await loadSaml()).fetchSamlProvider(await senderToListener(config), config.baseUrl);
    return { ...(await broker.saml()), provider, clock };
  }

  async function finish(ctx: Context, parameters: URLSearchParams): Promise<void> {
    const answer = Object.fromEntries(parameters);
    const examine = async ({ protocol, pending }: Run): Promise<Report> =>
      protocol === 'oidc'
        ? finishIdentification(await oidcClient(), pending, answer)
        : (await loadSaml()).finishSamlIdentification(await samlClient(), pending, answer);
    const report = await runs.answer(ctx, answer, examine);
    if (!report) throw new Refusal(sandboxProblems['demo-run-unknown']);
    show(ctx, { view: 'sandbox/demo-result', width: 'wide', ...resultOf(report, config.baseUrl + PATHS.errors) });
  }

  router.get(PATHS.demo, (ctx) => {
    const data = {
      selects: SELECTS,
      dataChoices: DATA_CHOICES,
      service: { name: DEMO_SERVICE_NAME, maxLength: MAX_SERVICE_NAME_LENGTH },
      login: { username: TEST_IDENTITIES[0]?.username, password: TEST_PASSWORD, code: TEST_CODE },
    };
    show(ctx, { view: 'sandbox/demo', title: 'Demo broker', width: 'wide', data });
  });

  router.post(PATHS.demo, async (ctx) => {
    const { protocol, ...choices } = readChoices(await readForm(ctx));
    const { start, ...run } =
      protocol === 'oidc'
        ? { protocol, ...(await beginIdentification(await oidcClient(), choices)) }
        : { protocol, ...(await loadSaml()).beginSamlIdentification(await samlClient(), choices) };
    await runs.add(ctx, run);
    if (!start.form) return redirect(ctx, start.url);
    show(ctx, { view: 'sandbox/demo-post', title: 'On to the bank', data: start, script: PAGE_SCRIPTS.submitAtOnce });
  });

  router.get(CALLBACK_PATH, (ctx) => finish(ctx, new URLSearchParams(ctx.querystring)));
  router.post(CALLBACK_PATH, async (ctx) => finish(ctx, await readForm(ctx)));
}
