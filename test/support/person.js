export const TERO = { username: '12345678', password: '123456', code: '1234' };

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };
const unescapeHtml = (html) => html.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);
const attribute = (tag, name) => unescapeHtml(new RegExp(`\\s${name}="([^"]*)"`).exec(tag)?.[1] ?? '');

function parseForm(html) {
  const tag = /<form[^>]*method="post"[^>]*>/.exec(html)?.[0];
  const hidden = [...html.matchAll(/<input type="hidden"[^>]*>/g)].map(([input]) => [
    attribute(input, 'name'),
    attribute(input, 'value'),
  ]);
  return tag && { action: attribute(tag, 'action'), hidden: Object.fromEntries(hidden) };
}

/**
 * A browser without JavaScript, with a cookie jar. It follows redirects within the provider and stops at the
 * broker's door. Each call gives a page: `{ status, headers, url, html, text, form, step, loginId }`, and when it leads to
 * the broker, `answer: { method, url, params }`.
 *
 * `options.fetch` replaces fetch, and `options.via(url)` may send a request to another instance.
 */
export class Person {
  cookies = new Map();

  constructor(issuer, options = {}) {
    this.issuer = issuer;
    this.options = options;
  }

  isProvider(url) {
    return url.startsWith(this.issuer) && !url.startsWith(`${this.issuer}/demo/`);
  }

  async open(address, init = {}) {
    const url = String(address);
    const { fetch = globalThis.fetch, via = (same) => same, headers } = this.options;
    const cookie = [...this.cookies.values()]
      .filter(({ path }) => new URL(url).pathname.startsWith(path))
      .map(({ pair }) => pair);
    const response = await fetch(via(url), {
      ...init,
      redirect: 'manual',
      headers: { cookie: cookie.join('; '), ...headers, ...init.headers },
    });
    for (const line of response.headers.getSetCookie()) {
      this.cookies.set(line.split('=')[0], { pair: line.split(';')[0], path: /Path=([^;]*)/i.exec(line)?.[1] ?? '/' });
    }
    const html = await response.text();
    const location = response.headers.get('location');
    if (location && this.isProvider(location)) return this.open(location);

    const form = parseForm(html);
    const text = unescapeHtml(html.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' '));
    const page = { status: response.status, headers: response.headers, url, html, text, form, step: form?.hidden.step };
    page.loginId = /\/login\/([\w-]+)/.exec(url)?.[1];
    if (location)
      page.answer = { method: 'GET', url: location, params: Object.fromEntries(new URL(location).searchParams) };
    else if (form && !this.isProvider(form.action))
      page.answer = { method: 'POST', url: form.action, params: form.hidden };
    return page;
  }

  post(url, fields) {
    return this.open(url, { method: 'POST', body: new URLSearchParams(fields) });
  }

  submit(page, fields = {}) {
    if (!page.form) throw new Error(`There is no form to send (${page.status}): ${page.answer?.url ?? page.text}`);
    return this.post(page.form.action, { ...page.form.hidden, action: 'continue', ...fields });
  }

  /** From an authorization URL or the credentials page, through both factors. */
  async authenticate(start, { username, password, code } = TERO) {
    const first = start.html === undefined ? await this.open(start) : start;
    const second = await this.submit(first, { username, password });
    if (second.step !== 'code') throw new Error(`The password was not accepted (${second.status}): ${second.text}`);
    return this.submit(second, { code });
  }

  /** All three pages. Returns the answer for the broker, which may be an error. */
  async identify(start, user = TERO, approval = {}) {
    const third = await this.authenticate(start, user);
    const last = third.answer ? third : await this.submit(third, approval);
    if (!last.answer) throw new Error(`The login did not reach the broker (${last.status}): ${last.text}`);
    return last.answer;
  }
}
