import { proxyFor, throughProxy } from '../platform/http/outbound-proxy.js';
import { senderBy } from './http.cjs';

/** Goes to the host that the URL names, through the environment's proxy if it has one for that host. */
export const sendOutbound = senderBy((url, signal) => {
  const proxy = proxyFor(url, process.env);
  return proxy ? throughProxy(proxy, url, signal) : {};
});
