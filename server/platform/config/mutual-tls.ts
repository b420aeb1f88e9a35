import type { z } from 'zod';
import type { Environment } from '../environment.js';
import type { variables } from './variables.js';

export interface TlsFiles {
  certFile: string;
  keyFile: string;
  /** What names the files, for a message, when it is not `FTN_TLS_*`. */
  variables?: string;
}

/** The second listener, the only one on which a client's certificate counts. */
export interface MutualTls {
  port: number;
  /** As published. By default the issuer's host with `port`. */
  origin?: string;
  /** Absent behind a proxy that ends TLS. */
  tls?: TlsFiles;
  /** The header, in lower case, in which a trusted proxy passes the certificate on. */
  proxyHeader?: string;
}

export function mutualTlsOf(v: z.output<typeof variables>, mainTls?: TlsFiles): MutualTls | undefined {
  const { FTN_MTLS_PORT: port, FTN_MTLS_URL: url, FTN_MTLS_CERT_FILE: certFile, FTN_MTLS_KEY_FILE: keyFile } = v;
  if (!port) return undefined;
  const own = certFile && keyFile && { certFile, keyFile, variables: 'FTN_MTLS_CERT_FILE and FTN_MTLS_KEY_FILE' };
  return {
    port,
    origin: url && new URL(url).origin,
    tls: own || mainTls,
    proxyHeader: v.FTN_MTLS_PROXY_HEADER?.toLowerCase(),
  };
}

/** The base of the addresses that ask for a client certificate, as `baseUrl` is of the others. */
export function mutualTlsUrl({ baseUrl, mtls }: { baseUrl: string; mtls?: MutualTls }): string | undefined {
  if (!mtls) return undefined;
  const { hostname, pathname } = new URL(baseUrl);
  return (mtls.origin ?? new URL(`https://${hostname}:${mtls.port}`).origin) + pathname.replace(/\/$/, '');
}

const parsed = (url = ''): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

export function mutualTlsRules(env: Environment): [broken: unknown, message: string][] {
  const { FTN_MTLS_PORT: port, FTN_MTLS_PROXY_HEADER: header } = env;
  const [url, issuer] = [parsed(env.FTN_MTLS_URL), parsed(env.FTN_ISSUER)];
  const [path, issuerPath] = [url, issuer].map((one) => one?.pathname.replace(/\/$/, ''));
  const dependent = ['FTN_MTLS_URL', 'FTN_MTLS_CERT_FILE', 'FTN_MTLS_PROXY_HEADER'].find((name) => env[name]);
  return [
    [!port && dependent, `${dependent} needs FTN_MTLS_PORT, the only port on which a client certificate counts`],
    [port && Number(port) === Number(env.PORT ?? 3000), 'FTN_MTLS_PORT must differ from PORT'],
    [
      !env.FTN_MTLS_CERT_FILE !== !env.FTN_MTLS_KEY_FILE,
      'FTN_MTLS_CERT_FILE and FTN_MTLS_KEY_FILE must be set together',
    ],
    [
      port && !header && !env.FTN_MTLS_CERT_FILE && !env.FTN_TLS_CERT_FILE,
      'FTN_MTLS_PORT needs a server certificate in FTN_MTLS_CERT_FILE or FTN_TLS_CERT_FILE, or FTN_MTLS_PROXY_HEADER behind a proxy',
    ],
    [header && !env.FTN_TRUSTED_PROXIES, "FTN_MTLS_PROXY_HEADER needs the proxy's address in FTN_TRUSTED_PROXIES"],
    [header && !env.FTN_MTLS_URL, "FTN_MTLS_PROXY_HEADER needs the proxy's public address in FTN_MTLS_URL"],
    [url && url.protocol !== 'https:', 'FTN_MTLS_URL must be an https URL'],
    [url && url.origin === issuer?.origin, 'FTN_MTLS_URL must have another host or port than FTN_ISSUER'],
    [path && path !== issuerPath, 'FTN_MTLS_URL must have the same path as FTN_ISSUER, or none'],
  ];
}
