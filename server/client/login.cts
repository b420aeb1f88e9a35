// Walks the login pages as a browser without JavaScript does. CommonJS, because the package's test API shares it.
import { isUtf8 } from 'node:buffer';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Send } from './http.cjs';

/** A broker's request: a URL to open, or a form to post to it. */
export interface LoginStart {
  url: string;
  form?: Record<string, string>;
}

/** What the person types and presses. */
export interface Visitor {
  username: string;
  password: string;
  code: string;
  scenario?: string;
  /** Which to choose, when the approval page offers several companies or values, counted from 1. */
  company?: number;
  /** Presses Cancel on the first page. */
  cancel?: boolean;
  /** Uses the bank's app, and answers so on the simulated phone. A real bank's phone is the person's to answer. */
  app?: 'approve' | 'deny';
  /** Gets the code that a real bank's app is to show. */
  onAppCode?: (code: string) => void;
  /** The caller chose some of this, so an automatic login, which ignores it, is a failure. */
  needsPages?: boolean;
}

/** What the browser would carry to the broker. It has not been sent. */
export interface LoginAnswer {
  /** `POST` for `response_mode=form_post` and for SAML. */
  method: 'GET' | 'POST';
  /** With `GET`, the whole address with its query. */
  url: string;
  /** Such as `code` and `state`, `error`, or `SAMLResponse`. */
  params: Record<string, string>;
}

/** The login ended on one of the provider's pages, and nothing goes to the broker. */
export class LoginError extends Error {
  override readonly name = 'LoginError';

  /** The ID of the entry in `/errors`, when the page names one. */
  readonly problem?: string;

  constructor(message: string, errorUri?: string) {
    super(errorUri ? `${message} See ${errorUri}` : message);
    this.problem = errorUri?.split('#')[1];
  }
}

interface Page {
  status: number;
  html: string;
  action?: string;
  hidden: Record<string, string>;
  answer?: LoginAnswer;
}

const ENTITIES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&quot;': '"', '&#39;': "'" };
const MAX_REDIRECTS = 5;
const APP_PAUSE_MS = 250;

function find(html: string, pattern: RegExp): string | undefined {
  return pattern.exec(html)?.[1]?.replace(/<[^>]*>|&[#\w]+;/g, (markup) => ENTITIES[markup] ?? '');
}

function readPage(status: number, html: string): Page {
  const action = find(html, /<form[^>]* method="post"[^>]* action="([^"]*)"/);
  const hidden: Record<string, string> = {};
  for (const [input] of html.matchAll(/<input type="hidden"[^>]*>/g)) {
    hidden[find(input, / name="([^"]*)"/) ?? ''] = find(input, / value="([^"]*)"/) ?? '';
  }
  // Only the provider's own forms carry its CSRF token.
  const answer = action && !hidden.csrf ? ({ method: 'POST', url: action, params: hidden } as const) : undefined;
  return { status, html, action, hidden, answer };
}

function stuckAt({ status, html }: Page, what: string): LoginError {
  const reason = [/<p lang="en">(.*?)<\/p>/s, /role="alert">(.*?)<\/p>/s, /<h1>(.*?)<\/h1>/s]
    .map((pattern) => find(html, pattern))
    .find(Boolean);
  const errorUri = find(html, /href="([^"]*\/errors(?:\?[^"]*)?#[^"]*)"/);
  return new LoginError(`${what}: ${reason ?? `HTTP status ${status}`}`, errorUri);
}

/** Escapes that are not UTF-8 are ISO-8859-1, as a legacy answer's are. */
function queryOf({ search }: URL): Record<string, string> {
  const inUtf8 = search.replace(/(?:%[89a-f][\da-f])+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? escapes : encodeURIComponent(bytes.toString('latin1'));
  });
  return Object.fromEntries(new URLSearchParams(inUtf8));
}

function isIdentification({ params: { code, SAMLResponse = '', B02K_MAC, mac, err } }: LoginAnswer): boolean {
  if (code !== undefined || B02K_MAC || (mac && !err)) return true;
  return Buffer.from(SAMLResponse, 'base64').includes(':status:Success"');
}

/** Takes a person from the broker's request to the answer for the broker, which may be an error. */
export async function walkLogin(send: Send, issuer: string, start: LoginStart, visitor: Visitor): Promise<LoginAnswer> {
  const baseUrl = issuer.replace(/\/$/, '');
  const cookies: string[] = [];

  async function open({ url, form }: LoginStart, redirectsLeft = MAX_REDIRECTS): Promise<Page> {
    if (!url.startsWith(`${baseUrl}/`)) {
      throw new LoginError(`The address ${url.split('?')[0]} is not under the issuer ${issuer}.`);
    }
    const { status, location, body, cookies: lines } = await send(url, { form, cookie: cookies.join('; ') });
    cookies.push(...lines.map((line) => line.replace(/;.*/, '')));
    if (!location || redirectsLeft === 0) return readPage(status, body);
    const next = new URL(location, url);
    if (next.href.startsWith(`${baseUrl}/login/`)) {
      // A failure is explained in the page's own words, and its reader is a developer.
      next.searchParams.set('lang', 'en');
      return open({ url: next.href }, redirectsLeft - 1);
    }
    const answer = { method: 'GET', url: next.href, params: queryOf(next) } as const;
    return { status, html: '', hidden: {}, answer };
  }

  /** Ends at the latest when the request or the login expires. */
  async function waitForApp(waiting: Page): Promise<Page> {
    const shown = find(waiting.html, /id="binding-message"[^>]*>(.*?)</) ?? '';
    const phone = find(waiting.html, /id="phone" href="([^"]*)"/);
    if (phone) {
      const user = new URL(phone).searchParams.get('user') ?? '';
      const { status } = await send(phone, { form: { user, code: shown, decision: visitor.app ?? 'approve' } });
      if (status !== 200) throw new LoginError(`The simulated phone got no request. Is "${user}" a user?`);
    } else visitor.onAppCode?.(shown);
    let page = waiting;
    while (page.action && page.hidden.step === 'app') {
      await sleep(APP_PAUSE_MS);
      page = await open({ url: page.action });
    }
    return page;
  }

  const { username, password, code, scenario = '', company = 1, cancel, app } = visitor;
  const first: Record<string, string> = app ? { username, action: 'app' } : { username, password };
  const choice = String(company - 1);
  const steps: [step: string, fields: Record<string, string>, refused: string][] = [
    ['credentials', cancel ? { action: 'cancel' } : first, `The ${app ? 'app' : 'password'} was not accepted`],
    ['app', {}, 'The app did not identify the person'],
    ['code', { code }, 'The one-time code was not accepted'],
    ['approval', { scenario, company: choice, value: choice }, 'The approval was not accepted'],
  ];

  let page = await open(start);
  if (visitor.needsPages && page.answer && isIdentification(page.answer)) {
    throw new LoginError(
      'The login was automatic, so the chosen user, company, scenario or cancellation had no effect. ' +
        "Leave them out, or remove the request's auto: hint or the broker's --auto-login.",
    );
  }
  let failure = 'The request was refused';
  for (const [step, fields, refused] of steps) {
    if (page.answer || !page.action) break;
    if (page.hidden.step !== step) continue;
    if (step === 'approval' && scenario && !page.html.includes('name="scenario"')) {
      throw new LoginError('This provider has no fault scenarios: they exist in test mode only.');
    }
    if (company > 1 && page.html.includes('id="only-company"')) {
      throw new LoginError(`Company ${company} cannot be chosen: the approval page offers only one.`);
    }
    const form = { ...page.hidden, action: 'continue', ...fields };
    page = await (step === 'app' ? waitForApp(page) : open({ url: page.action, form }));
    failure = refused;
  }
  if (!page.answer) throw stuckAt(page, failure);
  return page.answer;
}
