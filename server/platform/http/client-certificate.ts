import { X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import type { Config } from '../config.js';
import type { MutualTls } from '../config/mutual-tls.js';
import { addressMatcher } from './client-address.js';
import type { Context } from './context.js';
import { listen, type Handler, type Listener } from './listener.js';

/** Only the second listener adds to this, so no header makes a request to the ordinary port count. */
const arrivals = new WeakMap<IncomingMessage, X509Certificate | undefined>();

export const cameByMutualTls = (ctx: Pick<Context, 'req'>): boolean => arrivals.has(ctx.req);

/** The certificate whose private key the sender has proved to hold. Nobody has vouched for what it says. */
export const clientCertificateOf = (ctx: Pick<Context, 'req'>): X509Certificate | undefined => arrivals.get(ctx.req);

/** Takes URL-encoded PEM, as nginx sends it, or base64 DER, bare or between colons as in RFC 9440. */
function readHeader([value, ...more]: string[] = []): X509Certificate | undefined {
  if (!value || more.length > 0) return undefined;
  try {
    const body = decodeURIComponent(value).replace(/^-----BEGIN CERTIFICATE-----|-----END CERTIFICATE-----\s*$/g, '');
    // A list may be a client's own header, to which a proxy has added.
    const base64 = /^:?([\sA-Za-z0-9+/=]+):?$/.exec(body)?.[1];
    return base64 ? new X509Certificate(Buffer.from(base64, 'base64')) : undefined;
  } catch {
    return undefined;
  }
}

/** Serves the same as the ordinary port, and notes each request's certificate. */
export function listenForCertificates(config: Config, mtls: MutualTls, handle: Handler): Promise<Listener> {
  const { port, tls, proxyHeader } = mtls;
  const isProxy = addressMatcher(config.trustedProxies);

  function certificateOf(request: IncomingMessage): X509Certificate | undefined {
    const { socket } = request;
    if (proxyHeader && isProxy(socket.remoteAddress ?? '')) return readHeader(request.headersDistinct[proxyHeader]);
    return socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  }

  return listen({ host: config.host, port, tls, asksForCertificate: true }, (request, response) => {
    arrivals.set(request, certificateOf(request));
    return handle(request, response);
  });
}
