import type { Config } from '../platform/config.js';
import { readTextFile } from '../platform/files.js';
import { createSender, type Send } from './http.cjs';

/** Reaches the server where it listens. Behind a port mapping or a proxy, its issuer may not be reachable from here. */
export async function senderToListener({ host, port, tls }: Pick<Config, 'host' | 'port' | 'tls'>): Promise<Send> {
  return createSender({ host, port, certificate: tls && (await readTextFile(tls.certFile, 256 * 1024)) });
}
