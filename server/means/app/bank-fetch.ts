import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import readRawBody from 'raw-body';
import { SECOND } from '../../platform/clock.js';
import { proxyFor, throughProxy } from '../../platform/http/outbound-proxy.js';
import type { BankFetch } from '../parts.js';

export const BANK_TIMEOUT_MS = 5 * SECOND;
const MAX_ANSWER_BYTES = 256 * 1024;

/** Goes through the environment's proxy, keeps to the time and size limits, and follows no redirect. */
export const fetchFromBank: BankFetch = async (address, { method, headers, form }) => {
  const url = new URL(address);
  const signal = AbortSignal.timeout(BANK_TIMEOUT_MS);
  const proxy = proxyFor(url, process.env);
  const route = proxy ? await throughProxy(proxy, url, signal) : { agent: false };
  const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = send(url, { ...route, method, headers, signal }, resolve);
    outgoing.on('error', reject).end(form?.toString());
  });
  try {
    const body = await readRawBody(incoming, { limit: MAX_ANSWER_BYTES, encoding: 'utf8' });
    const type = incoming.headers['content-type'] ?? '';
    return new Response(body || null, { status: incoming.statusCode, headers: { 'content-type': type } });
  } finally {
    incoming.destroy();
  }
};
