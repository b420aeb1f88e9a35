import { Agent as HttpAgent, request as httpRequest, type IncomingMessage } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import readRawBody from 'raw-body';
import { SECOND } from '../../platform/clock.js';
import { proxyFor, throughProxy } from '../../platform/http/outbound-proxy.js';
import type { BankFetch } from '../parts.js';

export const BANK_TIMEOUT_MS = 5 * SECOND;
const MAX_ANSWER_BYTES = 256 * 1024;

/** Shorter than servers keep an idle connection, so that a request does not meet one that is closing. */
const POOLING = { keepAlive: true, timeout: 2 * SECOND };
const PLAIN = { send: httpRequest, agent: new HttpAgent(POOLING) };
const SECURE = { send: httpsRequest, agent: new HttpsAgent(POOLING) };

/** Goes through the environment's proxy, keeps to the time and size limits, and follows no redirect. */
export const fetchFromBank: BankFetch = async (address, { method, headers, form }) => {
  const url = new URL(address);
  const signal = AbortSignal.timeout(BANK_TIMEOUT_MS);
  const proxy = proxyFor(url, process.env);
  const { send, agent } = url.protocol === 'https:' ? SECURE : PLAIN;
  const route = proxy ? await throughProxy(proxy, url, signal) : { agent };
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = send(url, { method, headers, signal, ...route }, resolve);
    outgoing.on('error', reject).end(form?.toString());
  });
  try {
    const body = await readRawBody(incoming, { limit: MAX_ANSWER_BYTES, encoding: 'utf8' });
    const type = incoming.headers['content-type'] ?? '';
    return new Response(body || null, { status: incoming.statusCode, headers: { 'content-type': type } });
  } finally {
    // Leaves the connection open if the whole answer was read.
    incoming.destroy();
  }
};
