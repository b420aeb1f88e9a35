import { X509Certificate } from 'node:crypto';
import type { Config } from '../config.js';

type Tls = NonNullable<Config['tls']>;

const expiries = new WeakMap<Tls, Date>();

export function noteServed(tls: Tls, certificate: Buffer | undefined): void {
  if (certificate) expiries.set(tls, new Date(new X509Certificate(certificate).validTo));
}

/** Of the certificate that the listener took last. The file may hold a newer one, which nobody is served. */
export const servedUntil = (tls: Tls): Date | undefined => expiries.get(tls);
