// RFC 8705 for a broker with --tls-client-cert. Its certificates are pinned, so no authority is asked about them.
import type { X509Certificate } from 'node:crypto';
import { defineProblems, Refusal, type Problem } from '../../platform/errors.js';
import { clientCertificateOf } from '../../platform/http/client-certificate.js';
import type { Context } from '../../platform/http/context.js';
import type { OidcBroker } from './broker/broker.js';

export const certificateProblems = defineProblems({
  'client-certificate-missing': {
    error: 'invalid_client',
    status: 401,
    cause: 'The broker must present a TLS client certificate, and the request came without one.',
    remedy:
      "Call the address in discovery's mtls_endpoint_aliases with the certificate. If there is none, operators set FTN_MTLS_PORT.",
  },
  'client-certificate-wrong': {
    error: 'invalid_client',
    status: 401,
    cause: "The TLS client certificate is not one of the broker's, or is outside its period of validity.",
    remedy:
      'Present a registered certificate. Operators list them with brokers show, and pin others with --tls-client-cert.',
  },
  'access-token-certificate': {
    error: 'invalid_token',
    status: 401,
    cause: 'The access token came without the registered TLS client certificate that it is bound to.',
    remedy: 'Call the address in mtls_endpoint_aliases with the certificate that redeemed the code.',
  },
});

type Request = Pick<Context, 'req'>;

const sha256Of = ({ fingerprint256 }: X509Certificate): string => fingerprint256.replaceAll(':', '').toLowerCase();

/** From `x5t#S256` to the form in which certificates are pinned. */
const asHex = (thumbprint: string): string => Buffer.from(thumbprint, 'base64url').toString('hex');

function isPinned({ tlsClientCerts }: OidcBroker, sha256: string): boolean {
  return tlsClientCerts?.some((pinned) => pinned.sha256 === sha256) ?? false;
}

function requirePinned(ctx: Request, broker: OidcBroker, now: Date, missing: Problem, wrong: Problem): void {
  if (!broker.tlsClientCerts) return;
  const certificate = clientCertificateOf(ctx);
  if (!certificate) throw new Refusal(missing);
  const { validFrom, validTo } = certificate;
  const sha256 = sha256Of(certificate);
  if (isPinned(broker, sha256) && new Date(validFrom) <= now && now <= new Date(validTo)) return;
  throw new Refusal(wrong, { expected: broker.tlsClientCerts, received: { sha256, validFrom, validTo } });
}

/** At the token and introspection endpoints, in addition to the assertion. */
export function checkClientCertificate(ctx: Request, broker: OidcBroker, now: Date): void {
  const { 'client-certificate-missing': missing, 'client-certificate-wrong': wrong } = certificateProblems;
  requirePinned(ctx, broker, now, missing, wrong);
}

/** At userinfo. It holds also for a token from before the broker had certificates, which has no `thumbprint`. */
export function checkTokenHolder(ctx: Request, broker: OidcBroker, now: Date, thumbprint?: string): void {
  const problem = certificateProblems['access-token-certificate'];
  requirePinned(ctx, broker, now, problem, problem);
  const certificate = clientCertificateOf(ctx);
  if (thumbprint && (!certificate || sha256Of(certificate) !== asHex(thumbprint))) throw new Refusal(problem);
}

/** To unpin a certificate ends the tokens that are bound to it. */
export function isBoundToUnpinned(broker: OidcBroker, thumbprint?: string): boolean {
  return thumbprint !== undefined && !isPinned(broker, asHex(thumbprint));
}
