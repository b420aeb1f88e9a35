import { Agent, request, type IncomingHttpHeaders } from 'node:http';
import { Agent as TlsAgent } from 'node:https';
import { ISSUER, REDIRECT_URI } from './population.js';
import type { System } from './system.js';

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

type Form = Record<string, string>;

export interface Connection {
  /** Throws for an error status. */
  send(url: string, form?: Form, cookie?: string): Promise<Reply>;
  close(): void;
}

/** One person's. It follows redirects, but not to the broker. */
export interface Browser {
  open(url: string, form?: Form): Promise<Reply>;
  submit(page: Reply, fields?: Form): Promise<Reply>;
}

const PROXY_HEADERS = { host: new URL(ISSUER).host, 'x-forwarded-proto': 'https', 'x-forwarded-for': '203.0.113.1' };

/** Keeps its sockets open. With TLS, each new one makes a full handshake, on the curve that the floor assumes. */
export function connect({ port, certificate }: Pick<System, 'port' | 'certificate'>): Connection {
  const pooling = { keepAlive: true, timeout: 4000 };
  const agent = certificate
    ? new TlsAgent({ ...pooling, ca: certificate, servername: '', maxCachedSessions: 0, ecdhCurve: 'X25519' })
    : new Agent(pooling);
  const route = { agent, protocol: certificate ? 'https:' : 'http:', host: '127.0.0.1', port };

  function send(url: string, form?: Form, cookie = ''): Promise<Reply> {
    const headers = { ...PROXY_HEADERS, cookie, ...(form && { 'content-type': 'application/x-www-form-urlencoded' }) };
    const options = { ...route, path: url.replace(ISSUER, ''), method: form ? 'POST' : 'GET', headers };
    return new Promise((resolve, reject) => {
      const outgoing = request(options, (response) => {
        const { statusCode: status = 0 } = response;
        let body = '';
        response.setEncoding('utf8').on('data', (chunk: string) => (body += chunk));
        response.on('end', () =>
          status < 400 ? resolve({ status, headers: response.headers, body }) : reject(new Error(`${status}: ${body}`)),
        );
      });
      outgoing.on('error', reject).end(form && new URLSearchParams(form).toString());
    });
  }

  return { send, close: () => agent.destroy() };
}

export function hiddenFields({ body }: Reply): Form {
  const fields: Form = {};
  for (const [, name = '', value = ''] of body.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g))
    fields[name] = value;
  return fields;
}

export function formUrl({ body }: Reply): string {
  const url = /<form[^>]* action="([^"]*)"/.exec(body)?.[1];
  if (!url) throw new Error(`The page has no form: ${body}`);
  return url;
}

export function openBrowser(connection: Connection): Browser {
  const jar = new Map<string, string>();

  async function open(url: string, form?: Form): Promise<Reply> {
    const reply = await connection.send(url, form, [...jar.values()].join('; '));
    for (const line of reply.headers['set-cookie'] ?? [])
      jar.set(line.slice(0, line.indexOf('=')), line.slice(0, line.indexOf(';')));
    const { location } = reply.headers;
    return location && !location.startsWith(REDIRECT_URI) ? open(location) : reply;
  }

  return {
    open,
    submit: (page, fields) => open(formUrl(page), { ...hiddenFields(page), action: 'continue', ...fields }),
  };
}
