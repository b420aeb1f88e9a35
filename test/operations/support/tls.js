import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import { once } from 'node:events';
import { Agent, request } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { SubjectAlternativeNameExtension, X509CertificateGenerator } from '@peculiar/x509';
import { DAY } from '../../../dist/server/platform/clock.js';

/** A self-signed certificate for 127.0.0.1 and any `name`, and its key, as PEM. */
export async function makeCertificate(days = 30, { name } = {}) {
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const names = name ? [{ type: 'dns', value: name }] : [];
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: 'CN=ftn-idp test',
    notBefore: new Date(Date.now() - 10 * DAY),
    notAfter: new Date(Date.now() + days * DAY),
    signingAlgorithm: algorithm,
    keys,
    extensions: [new SubjectAlternativeNameExtension([{ type: 'ip', value: '127.0.0.1' }, ...names])],
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { cert: certificate.toString('pem'), key };
}

/**
 * Like `fetch`, but trusts this certificate alone, which Node's own cannot be told to do. It follows no redirect.
 * `own` is a client's `{ cert, key }`.
 */
export function fetchTrusting(cert, own) {
  const agent = new Agent({ ...own, ca: cert, keepAlive: true, timeout: 2000 });
  return async (url, { method = 'GET', headers, body } = {}) => {
    const form = body ? { 'content-type': 'application/x-www-form-urlencoded' } : {};
    const sent = request(url, { agent, method, headers: { ...form, ...Object.fromEntries(new Headers(headers)) } });
    const [answer] = await once(sent.end(body?.toString()), 'response');
    const received = Object.entries(answer.headersDistinct).flatMap(([name, all]) => all.map((value) => [name, value]));
    return new Response(await buffer(answer), { status: answer.statusCode, headers: received });
  };
}
