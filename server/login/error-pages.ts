import type { Config } from '../platform/config.js';
import { errorUri, Refusal, type Problem } from '../platform/errors.js';
import type { Context, Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import { generalProblems } from '../platform/problems.js';
import { chooseLanguage } from './language.js';
import type { Page, Pages } from './pages.js';
import { pageProblems } from './problems.js';
import { TEXTS, type Texts } from './texts/index.js';

/** Every problem that the server can raise, by the heading that it is listed under. */
export type Catalogue = Record<string, Record<string, Problem>>;

/** Test mode's HTML for `/errors`: a search form, and what a traced request held, by the ID of its problem. */
export type TraceViewer = (ctx: Context) => Promise<{ search: string; traces: Record<string, string> }>;

interface Parts {
  config: Config;
  pages: Pages;
}

const TRACE_ID = /^[0-9a-f-]{36}$/;

/** A page that a language link leads to keeps the reference of the first one. */
export function adoptLinkedTrace(ctx: Context): void {
  const { trace } = ctx.query;
  if (typeof trace === 'string' && TRACE_ID.test(trace)) ctx.state.traceId = trace;
}

/** A person cannot mend a broker's request, so they are told only what kind of trouble it is and what to do. */
function messageFor(problem: Problem): keyof Texts['messages'] {
  if (problem === pageProblems['login-unknown']) return 'unknownLogin';
  if (problem.status === 404) return 'notFound';
  return problem.status >= 500 ? 'unavailable' : 'refused';
}

/** For the broker's developer, in English. */
export type TechnicalDetails = Record<'error' | 'description' | 'uri', string>;

export function technicalDetails(config: Config, { state }: Context, refusal: Refusal): TechnicalDetails {
  const { problem } = refusal;
  return {
    error: problem.error,
    description: refusal.describe(state.traceId),
    uri: errorUri(config, problem, state.traceId),
  };
}

type ErrorPageContext = Pick<Page, 'languageUrl' | 'service'>;

/** Lets an error page within a login name the service, and change its language without leaving the login. */
export function setErrorPageContext(ctx: Context, context: ErrorPageContext): void {
  Object.assign(ctx.state, { errorPage: context });
}

export function sendErrorPage({ config, pages }: Parts, ctx: Context, refusal: Refusal): void {
  const { traceId, locales, errorPage } = ctx.state as Context['state'] & { errorPage?: ErrorPageContext };
  const { problem } = refusal;
  const language = chooseLanguage(locales ?? /[?&]lang=(\w+)/.exec(ctx.url)?.[1]);
  const { title, text } = TEXTS[language].messages[messageFor(problem)];
  pages.send(ctx, {
    view: 'message',
    title,
    language,
    languageUrl: (other) => `${config.baseUrl}${PATHS.errors}/${problem.id}?trace=${traceId}&lang=${other}`,
    hasReference: true,
    data: { text, technical: technicalDetails(config, ctx, refusal) },
    ...errorPage,
  });
}

export function addErrorRoutes(
  router: Router,
  parts: Parts & { catalogue: Catalogue; traceViewer?: TraceViewer },
): void {
  const groups = Object.entries(parts.catalogue).map(([heading, problems]) => ({
    heading,
    problems: Object.values(problems),
  }));
  const byId = new Map(groups.flatMap(({ problems }) => problems.map((problem) => [problem.id, problem])));

  router.get(PATHS.errors, async (ctx) => {
    const data = { groups, viewer: await parts.traceViewer?.(ctx) };
    parts.pages.send(ctx, { view: 'errors', title: 'Errors', language: 'en', width: 'wide', data });
  });

  // Outside a login, an error page's language links lead here, so that changing the language does not repeat the request.
  router.get(`${PATHS.errors}/:id`, (ctx) => {
    const problem = byId.get(ctx.params.id ?? '');
    if (!problem) throw new Refusal(generalProblems['not-found']);
    adoptLinkedTrace(ctx);
    sendErrorPage(parts, ctx, new Refusal(problem));
  });
}
