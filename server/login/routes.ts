import type { BrokerDirectory } from '../brokers/broker.js';
import { Refusal } from '../platform/errors.js';
import type { Context, Router } from '../platform/http/context.js';
import { readForm } from '../platform/http/form.js';
import { markRefused } from '../platform/http/refusals.js';
import { PATHS } from '../platform/paths.js';
import type { Platform } from '../platform/platform.js';
import { generalProblems } from '../platform/problems.js';
import { checkStillAdmitted, trustedBroker } from './admission.js';
import { browserBinding, type Browser } from './browser-binding.js';
import { setErrorPageContext, technicalDetails } from './error-pages.js';
import { Flow, type FlowParts } from './flow.js';
import type { JustMoved } from './just-moved.js';
import { chooseLanguage, type Language } from './language.js';
import { createLoginPages, type Visit } from './login-pages.js';
import { loginUrl, type Pages } from './pages.js';
import { outcomeProblems, pageProblems } from './problems.js';
import { addReopeningRoute } from './reopening.js';
import { stageTable, type StageParts } from './stages.js';
import { actionOf } from './steps.js';
import { findLogin, FIRST_STEP, isAt, LOGIN_ID, type StoredLogin } from './store.js';

type Parts = FlowParts &
  StageParts &
  Pick<Platform, 'config'> & { directory: BrokerDirectory; pages: Pages; justMoved: JustMoved };

/**
 * One address serves all pages of a login: GET shows where it stands, and POST moves it and redirects. So back,
 * reload and a double click always land on the current page.
 */
export function addLoginRoutes(router: Router, parts: Parts): void {
  const { config, db, clock, directory, means, extension, justMoved } = parts;
  const flow = new Flow(parts, justMoved);
  const binding = browserBinding(config);
  const show = createLoginPages(parts);
  const stageOf = stageTable(parts, flow, show);
  const actions = ['continue', 'cancel', 'return', ...means.map(({ offer }) => offer.action)];
  const steps = means.flatMap((each) => each.steps);
  addReopeningRoute(router, parts);
  for (const each of means) each.addRoutes?.(router);

  async function openVisit(ctx: Context, id: string, find: () => Promise<StoredLogin | undefined>): Promise<Visit> {
    const urlIn = (language: Language): string => loginUrl(config, id, language);
    if (LOGIN_ID.test(id)) setErrorPageContext(ctx, { languageUrl: urlIn });
    const login = await find();
    if (!login) throw new Refusal(pageProblems['login-unknown']);
    login.address = ctx.state.address;
    const { brokerId, serviceName } = login.request;
    const language = chooseLanguage(new URLSearchParams(ctx.querystring).get('lang'), login.request.language);
    Object.assign(ctx.state, { traceId: login.traceId, brokerId, locales: language });

    const broker = await directory.find(brokerId);
    const service = { serviceName, brokerName: broker?.name ?? brokerId };
    setErrorPageContext(ctx, { languageUrl: urlIn, service });
    checkStillAdmitted(login.request, trustedBroker(broker, brokerId, clock()), config);
    return { ctx, login, language, service, urlIn, url: urlIn(language) };
  }

  async function showWithoutCookie(visit: Visit): Promise<void> {
    const refusal = new Refusal(outcomeProblems['cookies-blocked']);
    markRefused(visit.ctx, refusal);
    // Past the first page the login belongs to a browser that has the cookie, and a stranger gets nothing of it.
    const wayBack = isAt(visit.login, FIRST_STEP) ? await flow.refuse(visit.login, refusal) : undefined;
    show.withoutCookie(visit, technicalDetails(config, visit.ctx, refusal), wayBack?.answer);
  }

  function faultOf(form: URLSearchParams, browser: Browser): Refusal | undefined {
    if (!browser.sent(form.get('csrf'))) return new Refusal(pageProblems['form-forged']);
    const action = actionOf(form);
    const isKnown = actions.includes(action) || extension.formsFor(action);
    return isKnown ? undefined : new Refusal(pageProblems['action-unknown']);
  }

  router.get(`${PATHS.login}/:id`, async (ctx) => {
    const { id = '' } = ctx.params;
    const visit = await openVisit(ctx, id, async () => justMoved.take(id, binding.markOf(ctx)) ?? findLogin(db, id));
    const browser = binding.recognise(ctx, visit.login);
    if (!browser) return showWithoutCookie(visit);
    binding.mark(ctx, id);
    await stageOf(visit.login).show({ browser, ...visit });
  });

  router.post(`${PATHS.login}/:id`, async (ctx) => {
    const { id = '' } = ctx.params;
    binding.mark(ctx, id);
    justMoved.forget(id);
    const form = await readForm(ctx);
    const reads = steps.find(({ name }) => name === form.get('step'))?.reads;
    const visit = await openVisit(ctx, id, () => findLogin(db, id, reads));
    const browser = binding.recognise(ctx, visit.login);
    if (!browser) return showWithoutCookie(visit);
    const fault = faultOf(form, browser);
    if (fault) {
      markRefused(ctx, fault);
      return show.forged(visit, technicalDetails(config, ctx, fault));
    }

    const turn = { browser, ...visit };
    const stage = stageOf(visit.login);
    try {
      show.next(visit, await stage.submit(turn, form));
    } catch (error) {
      // These pass, so the person keeps the page and can try again.
      const problem = error instanceof Refusal && error.problem;
      if (problem !== generalProblems.overloaded && problem !== pageProblems['too-many-failures']) throw error;
      markRefused(ctx, error as Refusal);
      const reason = problem === generalProblems.overloaded ? 'busy' : 'tooManyFailures';
      await stage.show(turn, { reason, username: form.get('username') ?? undefined });
    }
  });
}
