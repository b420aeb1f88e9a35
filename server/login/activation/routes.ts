import type { Context, Router } from '../../platform/http/context.js';
import { readForm } from '../../platform/http/form.js';
import { PATHS } from '../../platform/paths.js';
import { activate } from '../../users/activation.js';
import { findInvited, tryCode, type Invited } from '../../users/invitations.js';
import type { UserParts } from '../../users/rows.js';
import { chooseLanguage, type Language } from '../language.js';
import type { Means } from '../means.js';
import { redirect, type Pages } from '../pages.js';
import { actionOf } from '../steps.js';
import { createActivationPages, type Visit } from './pages.js';
import { createSessions, type Session } from './session.js';

/** Where the code leads. An address of its own tells a browser that lost its cookie from one that has just come. */
const CHOICE = '/credentials';

const markOf = ({ browser }: Session): Buffer => browser.derive('used');

/** GET changes nothing, so a link scanner spends nothing. Each POST redirects, so Back and reload are harmless. */
export function addActivationRoutes(router: Router, parts: UserParts & { means: Means[]; pages: Pages }): void {
  const { config, means } = parts;
  const sessions = createSessions(parts);
  const show = createActivationPages(parts);

  const urlOf = (token: string, page: string, language: Language): string =>
    `${config.baseUrl}${PATHS.activation}/${encodeURIComponent(token)}${page}?lang=${language}`;

  function goTo({ ctx, language }: Visit, { token }: Invited, page: string, failure?: string): void {
    redirect(ctx, urlOf(token, page, language) + (failure ? `&error=${failure}` : ''));
  }

  function route(
    method: 'get' | 'post',
    page: string,
    handle: (visit: Visit, invited: Invited, session?: Session) => Promise<void> | void,
  ): void {
    router[method](`${PATHS.activation}/:token${page}`, async (ctx) => {
      const token = ctx.params.token ?? '';
      const visit = visitOf(ctx, (language) => urlOf(token, page, language));
      const invited = await findInvited(parts, token);
      if (!invited) return show.unusable(visit);
      if (method === 'post') sessions.evictCachedPages(ctx, invited);
      const session = await sessions.find(ctx, invited);
      if (!invited.usedBy) return handle(visit, invited, session);

      // The browser that used the invitation is told so, also after a double click.
      if (page !== CHOICE || !session || !invited.usedBy.equals(markOf(session))) return show.unusable(visit);
      return method === 'get' ? show.done(visit, invited) : goTo(visit, invited, CHOICE);
    });
  }

  route('get', '', (visit, invited, session) => (session ? goTo(visit, invited, CHOICE) : show.code(visit, invited)));

  route('post', '', async (visit, invited) => {
    const code = (await readForm(visit.ctx)).get('code')?.trim();
    if (!code) return goTo(visit, invited, '');
    if (!(await tryCode(parts, invited, code))) return goTo(visit, invited, '', 'wrong-code');
    await sessions.begin(visit.ctx, invited);
    goTo(visit, invited, CHOICE);
  });

  route('get', CHOICE, (visit, invited, session) =>
    session
      ? show.choice(visit, { ...session, invited, language: visit.language })
      : goTo(visit, invited, '', 'no-session'),
  );

  route('post', CHOICE, async (visit, invited, session) => {
    const form = await readForm(visit.ctx);
    if (!session) return goTo(visit, invited, '', 'no-session');
    const chosen = means.find(({ offer }) => offer.action === actionOf(form));
    if (!chosen?.enrolment || !session.browser.sent(form.get('csrf')))
      return goTo(visit, invited, CHOICE, 'stale-form');

    const result = await chosen.enrolment.submit({ ...session, invited, language: visit.language }, form);
    if ('failure' in result) return goTo(visit, invited, CHOICE, result.failure);
    // If another request came first, the next page says what became of the invitation.
    await activate(parts, { invited, means: chosen.name, factors: result, usedBy: markOf(session) });
    goTo(visit, invited, CHOICE);
  });
}

function visitOf(ctx: Context, urlIn: Visit['urlIn']): Visit {
  const query = new URLSearchParams(ctx.querystring);
  const preferred = chooseLanguage(ctx.get('accept-language').replaceAll(';', ','));
  const language = chooseLanguage(query.get('lang'), preferred);
  ctx.state.locales = language;
  return { ctx, language, urlIn, failure: query.get('error') ?? '' };
}
