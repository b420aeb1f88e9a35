import { DEMO_SERVICE_NAME } from '../../../seeds/demo-broker.js';
import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../../seeds/identities.js';
import type { BrokerClient } from '../../client/broker-client.js';
import type { Report } from '../../client/inspection.js';
import { senderToListener } from '../../client/own-address.js';
import type { Protocol } from '../../ftn/profile.js';
import { PAGE_SCRIPTS } from '../../login/page-scripts.js';
import { redirect, type Page, type Pages } from '../../login/pages.js';
import { Refusal } from '../../platform/errors.js';
import type { Context, Router } from '../../platform/http/context.js';
import { readForm } from '../../platform/http/form.js';
import { PATHS } from '../../platform/paths.js';
import { sandboxDoorOf, type SandboxDoor } from '../door.js';
import { sandboxProblems } from '../problems.js';
import { CALLBACK_PATH, createDemoBroker, type DemoBrokerParts } from './broker.js';
import { MAX_SERVICE_NAME_LENGTH } from '../../login/admission.js';
import { DATA_CHOICES, readChoices, selectsFor } from './choices.js';
import { resultOf } from './result.js';
import { createRuns, type Run } from './runs.js';

export function addDemoRoutes(router: Router, parts: DemoBrokerParts & { pages: Pages }, doors: SandboxDoor[]): void {
  const { config, pages } = parts;
  const broker = createDemoBroker(parts);
  const runs = createRuns(
    parts,
    doors.map(({ demo }) => demo.stateField),
  );
  const selects = selectsFor(doors);

  function show(ctx: Context, page: Omit<Page, 'language'>): void {
    // The browser may know this server by another name than the issuer's, to which the forms lead.
    pages.send(ctx, { language: 'en', leavesSite: true, ...page });
  }

  async function clientOf(protocol: Protocol): Promise<BrokerClient> {
    const connect = await sandboxDoorOf(doors, protocol).demo.register(broker);
    return connect(await senderToListener(config), config.issuer);
  }

  async function finish(ctx: Context, parameters: URLSearchParams): Promise<void> {
    const fields = Object.fromEntries(parameters);
    const examine = async ({ protocol, pending }: Run): Promise<Report> =>
      (await clientOf(protocol)).finish(pending, { fields, query: ctx.querystring });
    const report = await runs.answer(ctx, fields, examine);
    if (!report) throw new Refusal(sandboxProblems['demo-run-unknown']);
    show(ctx, { view: 'sandbox/demo-result', width: 'wide', ...resultOf(report, config.baseUrl + PATHS.errors) });
  }

  router.get(PATHS.demo, (ctx) => {
    const data = {
      selects,
      scopesHint: doors.flatMap(({ demo }) => demo.scopesHint ?? []).join(' '),
      dataChoices: DATA_CHOICES,
      service: { name: DEMO_SERVICE_NAME, maxLength: MAX_SERVICE_NAME_LENGTH },
      login: { username: TEST_IDENTITIES[0]?.username, password: TEST_PASSWORD, code: TEST_CODE },
    };
    show(ctx, { view: 'sandbox/demo', title: 'Demo broker', width: 'wide', data });
  });

  router.post(PATHS.demo, async (ctx) => {
    const { protocol, ...choices } = readChoices(await readForm(ctx), selects);
    const { start, ...run } = await (await clientOf(protocol)).begin(choices);
    await runs.add(ctx, { protocol, ...run });
    if (!start.form) return redirect(ctx, start.url);
    show(ctx, { view: 'sandbox/demo-post', title: 'On to the bank', data: start, script: PAGE_SCRIPTS.submitAtOnce });
  });

  router.get(CALLBACK_PATH, (ctx) => finish(ctx, new URLSearchParams(ctx.querystring)));
  router.post(CALLBACK_PATH, async (ctx) => finish(ctx, await readForm(ctx)));
}
