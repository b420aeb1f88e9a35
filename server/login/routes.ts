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
import type { FailureLimit } from './failure-limit.js';
import { Flow, type Exit, type FlowParts } from './flow.js';
import { chooseLanguage, type Language } from './language.js';
import { createLoginPages, type Visit } from './login-pages.js';
import type { NoticeBoard } from './notice.js';
import { loginUrl, redirect, type Pages } from './pages.js';
import { outcomeProblems, pageProblems } from './problems.js';
import { addReopeningRoute } from './reopening.js';
import { findLogin, isAt, LOGIN_ID, type LoginAt, type StoredLogin } from './store.js';

type Parts = FlowParts &
  Pick<Platform, 'config'> & {
    directory: BrokerDirectory;
    pages: Pages;
    notices: NoticeBoard;
    failureLimit: FailureLimit;
  };

/** At the code's page the check of the code decides, because it can tell the person how long a lockout lasts. */
function isRevoked(login: StoredLogin): boolean {
  return login.userChanged && !isAt(login, 'code');
}

/**
 * One address serves all pages of a login: GET shows where it stands, and POST moves it and redirects. So back,
 * reload and a double click always land on the current page.
 */
export function addLoginRoutes(router: Router, parts: Parts): void {
  const { config, db, clock, directory, pages, extension, failureLimit } = parts;
  const flow = new Flow(parts);
  const binding = browserBinding(config);
  const show = createLoginPages(parts);
  addReopeningRoute(router, parts);

  async function openVisit(ctx: Context, id: string): Promise<Visit> {
    const urlIn = (language: Language): string => loginUrl(config, id, language);
    if (LOGIN_ID.test(id)) setErrorPageContext(ctx, { languageUrl: urlIn });
    const login = await findLogin(db, id);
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
    const wayBack = isAt(visit.login, 'credentials') ? await flow.refuse(visit.login, refusal) : undefined;
    show.withoutCookie(visit, technicalDetails(config, visit.ctx, refusal), wayBack?.answer);
  }

  async function showCurrent(visit: Visit, browser: Browser): Promise<void> {
    const { login } = visit;
    if (isAt(login, 'approved')) {
      show.over(visit, browser, (await flow.undeliveredAnswer(login, browser)) ? 'approved' : 'finished');
    } else if (isAt(login, 'ended')) {
      show.over(visit, browser, login.progress.outcome === 'login-expired' ? 'expired' : 'ended');
    } else if (login.endsAt <= clock()) {
      show.over(visit, browser, 'expired');
    } else if (isRevoked(login)) {
      show.over(visit, browser, 'ended');
    } else {
      show.step(visit, browser);
    }
  }

  async function submitCode(ctx: Context, login: LoginAt<'code'>, code: string): Promise<Exit | undefined> {
    let exit: Exit | undefined;
    await failureLimit.guard(ctx, async () => {
      const verdict = await flow.proveCode(login, code);
      exit = verdict.exit;
      return verdict.accepted;
    });
    return exit;
  }

  async function submitCredentials(
    ctx: Context,
    login: LoginAt<'credentials'>,
    browser: Browser,
    form: URLSearchParams,
  ): Promise<Exit | undefined> {
    const picked = extension.factorsFor(form.get('action') ?? '');
    const { username, password } = picked ?? {
      username: form.get('username') ?? '',
      password: form.get('password') ?? '',
    };
    await failureLimit.guard(ctx, () => flow.provePassword(login, browser, username, password));
    const moved = picked && (await findLogin(db, login.id));
    return moved && isAt(moved, 'code')
      ? submitCode(ctx, { ...moved, address: login.address }, picked.code)
      : undefined;
  }

  async function submit({ ctx, login }: Visit, browser: Browser, form: URLSearchParams): Promise<Exit | undefined> {
    // A form sent without pressing a button means its default one.
    const action = form.get('action') ?? 'continue';
    if (isAt(login, 'approved')) {
      if (action === 'return') return flow.returnAfterApproval(login, browser);
      return action === 'continue' && form.get('step') === 'approval' ? flow.approveAgain(login, browser) : undefined;
    }
    if (isAt(login, 'ended')) {
      return action === 'continue'
        ? undefined
        : flow.refuse(login, new Refusal(outcomeProblems[login.progress.outcome]));
    }
    if (login.endsAt <= clock()) {
      const exit = await flow.end(login, new Refusal(outcomeProblems['login-expired']));
      return action === 'continue' ? undefined : exit;
    }
    if (isRevoked(login)) return flow.endForUserChange(login);
    if (action === 'cancel') return flow.end(login, new Refusal(outcomeProblems.cancelled));

    // An earlier page's form must not count as an answer to this one, least of all as an approval.
    if (action === 'return' || form.get('step') !== login.progress.step) return undefined;
    if (isAt(login, 'credentials')) return submitCredentials(ctx, login, browser, form);
    if (isAt(login, 'code')) return submitCode(ctx, login, form.get('code') ?? '');
    return isAt(login, 'approval') && action === 'continue' ? flow.approve(login, browser, form) : undefined;
  }

  function faultOf(form: URLSearchParams, browser: Browser): Refusal | undefined {
    if (!browser.sent(form.get('csrf'))) return new Refusal(pageProblems['form-forged']);
    const action = form.get('action') ?? 'continue';
    const isKnown = ['continue', 'cancel', 'return'].includes(action) || extension.factorsFor(action);
    return isKnown ? undefined : new Refusal(pageProblems['action-unknown']);
  }

  router.get(`${PATHS.login}/:id`, async (ctx) => {
    const visit = await openVisit(ctx, ctx.params.id ?? '');
    const browser = binding.recognise(ctx, visit.login);
    await (browser ? showCurrent(visit, browser) : showWithoutCookie(visit));
  });

  router.post(`${PATHS.login}/:id`, async (ctx) => {
    binding.evictCachedPages(ctx, ctx.params.id ?? '');
    const form = await readForm(ctx);
    const visit = await openVisit(ctx, ctx.params.id ?? '');
    const browser = binding.recognise(ctx, visit.login);
    if (!browser) return showWithoutCookie(visit);
    const fault = faultOf(form, browser);
    if (fault) {
      markRefused(ctx, fault);
      return show.forged(visit, technicalDetails(config, ctx, fault));
    }

    try {
      const exit = await submit(visit, browser, form);
      ctx.state.refusal = exit?.refusal;
      if (exit) pages.sendAnswer(ctx, exit.answer, visit.language, visit.service);
      else redirect(ctx, visit.url);
    } catch (error) {
      // These pass, so the person keeps the page and can try again.
      const problem = error instanceof Refusal && error.problem;
      if (problem !== generalProblems.overloaded && problem !== pageProblems['too-many-failures']) throw error;
      markRefused(ctx, error as Refusal);
      const reason = problem === generalProblems.overloaded ? 'busy' : 'tooManyFailures';
      show.step(visit, browser, { reason, username: form.get('username') ?? undefined });
    }
  });
}
