import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer, Server as TlsServer } from 'node:https';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { SECOND } from '../clock.js';
import type { Config } from '../config.js';
import { codeOf, messageOf, OperatorError } from '../errors.js';
import { readOperatorFile } from '../files.js';

const LIMITS = {
  maxHeaderSize: 24 * 1024,
  headersTimeout: 10 * SECOND,
  requestTimeout: 15 * SECOND,
  connectionsCheckingInterval: SECOND,
  // Longer than the 60 seconds of common proxies, so that they close first and never reuse a closing connection.
  keepAliveTimeout: 65 * SECOND,
};

/** On stop, a busy client gets this long to send one more request and be told to reconnect elsewhere. */
const IDLE_GRACE_MS = 250;
const DRAIN_LIMIT_MS = 10 * SECOND;

export interface Listener {
  /** New connections get the certificate that is now in the files. Throws, and changes nothing, if it is unusable. */
  reloadCertificate(): Promise<void>;
  /** Of the certificate that is served. The file may hold a newer one. */
  certificateExpiry(): Date | undefined;
  /** Stops accepting, and resolves when the requests under way have been answered. */
  close(): Promise<void>;
}

interface Address extends Pick<Config, 'port' | 'host' | 'tls'> {
  /** Any certificate will do, or none: what it must be is for each endpoint to say. */
  asksForCertificate?: boolean;
}

type TlsOptions = SecureContextOptions & { cert?: Buffer };

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

async function readTlsOptions(tls: NonNullable<Config['tls']>): Promise<TlsOptions> {
  const [cert, key] = await Promise.all([tls.certFile, tls.keyFile].map((file) => readOperatorFile(file, 256 * 1024)));
  const options = { cert, key, minVersion: 'TLSv1.2', ciphers: CIPHERS } as const;
  try {
    createSecureContext(options);
  } catch (error) {
    throw new OperatorError(
      `${tls.variables ?? 'FTN_TLS_CERT_FILE and FTN_TLS_KEY_FILE'} are not a PEM certificate and its key (${messageOf(error)}).`,
    );
  }
  return options;
}

function createListening(tlsOptions: TlsOptions | undefined, asksForCertificate = false): Server {
  if (!tlsOptions) return createServer(LIMITS);
  return createTlsServer({
    ...LIMITS,
    ...tlsOptions,
    handshakeTimeout: LIMITS.headersTimeout,
    requestCert: asksForCertificate,
    rejectUnauthorized: false,
  });
}

/** For TLS 1.2: forward secrecy and authenticated encryption only, as every TLS 1.3 suite has. */
const CIPHERS =
  'TLS_AES_256_GCM_SHA384:TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256:ECDHE+AESGCM:ECDHE+CHACHA20';

export async function listen(address: Address, handle: Handler): Promise<Listener> {
  const { port, host, tls } = address;
  let served = tls && (await readTlsOptions(tls));
  const server = createListening(served, address.asksForCertificate);
  const underWay = new Set<ServerResponse>();
  let closing = false;
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    if (closing) response.setHeader('Connection', 'close');
    underWay.add(response.once('close', () => underWay.delete(response)));
    handle(request, response);
  });

  await once(server.listen({ port, host, backlog: 4096 }), 'listening').catch((error: unknown) => {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new OperatorError(`Cannot listen on ${host}:${port}: ${cause}. Choose another port or host.`);
  });

  return {
    async reloadCertificate() {
      if (!tls || !(server instanceof TlsServer)) return;
      served = await readTlsOptions(tls);
      server.setSecureContext(served);
    },

    certificateExpiry: () => served?.cert && new Date(new X509Certificate(served.cert).validTo),

    async close() {
      closing = true;
      for (const response of underWay) if (!response.headersSent) response.setHeader('Connection', 'close');
      await new Promise((resolve) => setTimeout(resolve, IDLE_GRACE_MS));
      const sweep = setInterval(() => underWay.size === 0 && server.closeAllConnections(), IDLE_GRACE_MS);
      const limit = setTimeout(() => server.closeAllConnections(), DRAIN_LIMIT_MS);
      await once(server.close(), 'close');
      clearInterval(sweep);
      clearTimeout(limit);
    },
  };
}
