// CommonJS without dependencies, because the package's test API shares it.
import { request as httpRequest } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';

export interface HttpRequest {
  /** Makes it a POST. */
  form?: Record<string, string>;
  cookie?: string;
  timeoutMs?: number;
}

export interface HttpResponse {
  status: number;
  location?: string;
  cookies: string[];
  body: string;
}

/** Sends one request, and follows no redirect. */
export type Send = (url: string, request?: HttpRequest) => Promise<HttpResponse>;

/** Where a server listens, which need not be what its issuer says. */
export interface ListeningAddress {
  host: string;
  port: number;
  /** The server's own TLS certificate as PEM, if it has one. It is trusted whatever name it bears. */
  certificate?: string;
}

export class NoAnswer extends Error {}

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_BODY_LENGTH = 1024 * 1024;
const WILDCARD_HOSTS: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

function routeTo({ host, port, certificate }: ListeningAddress): RequestOptions {
  const address = { protocol: certificate ? 'https:' : 'http:', hostname: WILDCARD_HOSTS[host] ?? host, port };
  const pinned = { ca: certificate, allowPartialTrustChain: true, checkServerIdentity: () => undefined };
  return certificate ? { ...address, ...pinned } : address;
}

/** Every request goes to `address`, whatever host its URL names. */
export function createSender(address: ListeningAddress): Send {
  return senderBy(() => routeTo(address));
}

/** `route` gives the options that lead a request to its server. */
export function senderBy(route: (url: URL, signal: AbortSignal) => RequestOptions | Promise<RequestOptions>): Send {
  return async (target, { form, cookie, timeoutMs = DEFAULT_TIMEOUT_MS } = {}) => {
    const url = new URL(target);
    const signal = AbortSignal.timeout(timeoutMs);
    const routing = await route(url, signal);
    return new Promise((resolve, reject) => {
      const options: RequestOptions = {
        protocol: url.protocol,
        method: form ? 'POST' : 'GET',
        headers: {
          host: url.host,
          ...(cookie && { cookie }),
          ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
        },
        // A connection of its own, so that nothing stays open after the answer.
        agent: false,
        signal,
        ...routing,
      };
      const fail = (error: Error & { code?: string }): void => {
        const cause = signal.aborted ? `no answer in ${timeoutMs / 1000} seconds` : error.message || error.code;
        reject(new NoAnswer(`${url.origin}${url.pathname}: ${cause}`));
      };
      const outgoing = (options.protocol === 'https:' ? httpsRequest : httpRequest)(url, options, (incoming) => {
        const { location, 'set-cookie': cookies = [] } = incoming.headers;
        let body = '';
        incoming.setEncoding('utf8').on('error', fail);
        incoming.on('data', (text: string) => {
          body += text;
          if (body.length > MAX_BODY_LENGTH) outgoing.destroy(new Error('the answer is larger than 1 MiB'));
        });
        incoming.on('end', () => resolve({ status: incoming.statusCode ?? 0, location, cookies, body }));
      });
      outgoing.on('error', fail).end(form && new URLSearchParams(form).toString());
    });
  };
}
