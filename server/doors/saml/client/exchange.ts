// What the request and the response of a broker's identification share.
import { X509Certificate } from 'node:crypto';
import type { JWK } from 'jose';
import { abbreviate } from '../../../client/inspection.js';
import type { Asked } from '../../../client/profile-checks.js';
import type { Clock } from '../../../platform/clock.js';
import { NS } from '../names.js';
import { textOf, type Element } from '../xml-reading.js';

export interface SamlProvider {
  entityId: string;
  singleSignOnUrl: string;
  certificates: X509Certificate[];
}

export interface SamlCredentials {
  entityId: string;
  consumerUrl: string;
  signingKey: JWK;
  signingCertificate: string;
  encryptionKey: JWK;
}

export interface SamlClient extends SamlCredentials {
  provider: SamlProvider;
  clock: Clock;
}

export interface SamlPending extends Asked {
  /** Sent as `RelayState`. */
  state: string;
  requestId: string;
}

const MAX_INDENT = 10;

export function certificatesIn(parent: Element | undefined): X509Certificate[] {
  const found = [...(parent?.getElementsByTagNameNS(NS.signature, 'X509Certificate') ?? [])];
  return found.map((one) => new X509Certificate(Buffer.from(textOf(one) ?? '', 'base64')));
}

/** One element a line. Signatures and ciphertext are cut short, so what is shown cannot be sent again. */
export function readable(xml: string): string {
  let depth = 0;
  return xml
    .replace(/>([A-Za-z0-9+/=\s]{200,})</g, (_, base64: string) => `>${String(abbreviate(base64))}<`)
    .split(/(?<=>)\s*(?=<)/)
    .map((line) => {
      if (line.startsWith('</')) depth--;
      const indented = ''.padEnd(2 * Math.min(depth, MAX_INDENT)) + line;
      if (!/\/>$|<\//.test(line)) depth++;
      return indented;
    })
    .join('\n');
}
