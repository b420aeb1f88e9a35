import type { Config } from '../platform/config.js';
import type { Refusal } from '../platform/errors.js';
import type { Context, Router } from '../platform/http/context.js';
import { markRefused } from '../platform/http/refusals.js';
import { PATHS } from '../platform/paths.js';
import { adoptLinkedTrace, technicalDetails } from './error-pages.js';
import type { Answer } from './identification.js';
import { chooseLanguage, type Language } from './language.js';
import { PAGE_SCRIPTS } from './page-scripts.js';
import type { Pages } from './pages.js';
import { LOGOUT_TEXTS } from './texts/logout.js';

/** `ended`: the broker can fetch nothing more. `no-session`: there was nothing of ours to end. */
const OUTCOMES = ['ended', 'no-session', 'refused'] as const;

export interface Logout {
  outcome: (typeof OUTCOMES)[number];
  language: Language;
  /** Why the request, or its return address, was not accepted. Gives the page its status. */
  refusal?: Refusal;
  /** A message for the broker, which the page posts at once. */
  answer?: Extract<Answer, { method: 'POST' }>;
}

interface Parts {
  config: Config;
  pages: Pages;
}

/** Says what has ended, and claims no more: we keep no session, and cannot end those of the services. */
export function sendLogoutPage({ config, pages }: Parts, ctx: Context, logout: Logout): void {
  const { outcome, language, refusal, answer } = logout;
  const texts = LOGOUT_TEXTS[language];
  const address = `${config.baseUrl}${PATHS.logoutPage}?outcome=${outcome}&trace=${ctx.state.traceId}`;
  if (refusal) markRefused(ctx, refusal);
  pages.send(ctx, {
    view: 'logout',
    title: texts.title,
    language,
    hasReference: true,
    data: { texts, outcome: texts.outcomes[outcome], technical: refusal && technicalDetails(config, ctx, refusal) },
    // Another language's page would have lost the answer.
    ...(answer
      ? { answer, leavesSite: true, script: PAGE_SCRIPTS.submitAtOnce }
      : { languageUrl: (other) => `${address}&lang=${other}` }),
  });
}

/** The page's language links lead here, so that they do not repeat the request. It ends nothing. */
export function addLogoutPageRoute(router: Router, parts: Parts): void {
  router.get(PATHS.logoutPage, (ctx) => {
    const query = new URLSearchParams(ctx.querystring);
    const outcome = OUTCOMES.find((name) => name === query.get('outcome')) ?? 'no-session';
    adoptLinkedTrace(ctx);
    sendLogoutPage(parts, ctx, { outcome, language: chooseLanguage(query.get('lang')) });
  });
}
