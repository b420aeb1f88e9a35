import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Eta } from 'eta';
import type { Config } from '../platform/config.js';
import { cameByMutualTls } from '../platform/http/client-certificate.js';
import type { Context, Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import { loadBranding, VIEWS, type Asset } from './assets.js';
import type { Answer } from './identification.js';
import { LANGUAGES, type Language } from './language.js';
import { PAGE_SCRIPTS, type PageScript } from './page-scripts.js';
import { TEXTS } from './texts/index.js';

/** Who is asking, shown on every page of a login. */
export interface ServiceContext {
  /** Absent when the broker did not send it. The broker's own name never stands in. */
  serviceName?: string;
  brokerName: string;
}

export interface Page {
  /** A template in `views/`, without `.eta`. It gets `data`, and `t`, `language` and `baseUrl`. */
  view: string;
  data?: object;
  title: string;
  language: Language;
  /** Where the same page is in another language. Without it the page has no language links. */
  languageUrl?: (language: Language) => string;
  service?: ServiceContext;
  /** Shows the trace ID's short reference. */
  hasReference?: boolean;
  /** `narrow` is one card. `wide` leaves the whole width to the template. */
  width?: 'narrow' | 'wide';
  /** Whether a form on the page can lead to another origin. */
  leavesSite?: boolean;
  /** What the page's button carries to the broker. The template gets it too. */
  answer?: Answer;
  script?: PageScript;
}

export interface Pages {
  send(ctx: Context, page: Page): void;
  /** A template alone, as HTML. Templates escape with `<%= %>`. */
  render(view: string, data: object): string;
  sendAnswer(ctx: Context, answer: Answer, language: Language, service?: ServiceContext): void;
  assets: Asset[];
}

function contentSecurityPolicy({ leavesSite, script }: Page): string {
  const base = "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'";
  const fetching = script?.fetches ? "; connect-src 'self'" : '';
  // Browsers apply form-action to every redirect that follows, and a broker redirects on to services and apps
  // that we cannot list.
  return base + fetching + (leavesSite ? '' : "; form-action 'self'") + (script ? `; script-src ${script.source}` : '');
}

/** The language is in the address, so that a page has it even when the login cannot be read. */
export function loginUrl({ baseUrl }: Config, id: string, language: Language): string {
  return `${baseUrl}${PATHS.login}/${id}?lang=${language}`;
}

export function redirect(ctx: Context, url: string): void {
  ctx.status = 303;
  ctx.set('Location', url);
  ctx.body = '';
}

export function serveAsset(router: Router, { path, body }: Asset): void {
  router.get(path, (ctx) => {
    ctx.set('Cache-Control', 'public, max-age=31536000, immutable');
    ctx.type = extname(path);
    ctx.body = body;
  });
}

export async function createPages({ config }: { config: Config }): Promise<Pages> {
  const eta = new Eta({ views: fileURLToPath(VIEWS), cache: true });
  const { stylesheet, logo } = await loadBranding(config);
  const { baseUrl } = config;
  const site = { bankName: config.bank.name, isTest: config.mode === 'test' };

  function send(ctx: Context, page: Page): void {
    const { language, languageUrl, answer } = page;
    const t = TEXTS[language];
    // The policy admits assets from the page's own origin alone.
    const own = (url: string): string => (cameByMutualTls(ctx) ? url.slice(new URL(url).origin.length) : url);
    ctx.set('Content-Security-Policy', contentSecurityPolicy(page));
    // Under `no-referrer` the post would carry `Origin: null`, which a broker may take for a forgery.
    if (answer?.method === 'POST') ctx.set('Referrer-Policy', 'origin');
    ctx.set('Content-Type', 'text/html; charset=utf-8');
    ctx.body = eta.render('layout', {
      t,
      site: { logoUrl: own(logo.url), ...site },
      page,
      content: eta.render(page.view, { answer, ...page.data, t, language, baseUrl, title: page.title }),
      stylesheetUrl: own(stylesheet.url),
      languages: languageUrl
        ? LANGUAGES.map((code) => ({ code, name: TEXTS[code].languageName, url: languageUrl(code) }))
        : [],
      reference: page.hasReference && ctx.state.traceId.slice(0, 8).toUpperCase(),
      script: page.script?.text,
    });
  }

  return {
    send,
    assets: [stylesheet, logo],
    render: (view, data) => eta.render(view, data),
    sendAnswer(ctx, answer, language, service) {
      if (answer.method === 'GET') return redirect(ctx, answer.url);
      const { title, text } = TEXTS[language].messages.returning;
      send(ctx, {
        view: 'message',
        data: { text },
        answer,
        title,
        language,
        service,
        hasReference: true,
        leavesSite: true,
        script: PAGE_SCRIPTS.submitAtOnce,
      });
    },
  };
}
