import { once } from 'node:events';
import { createServer } from 'node:http';
import { SECOND } from '../platform/clock.js';
import { messageOf, OperatorError } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import type { MetricsParts } from './metrics.js';
import { readinessChecks, type ReadinessParts } from './readiness.js';

export type ManagementParts = MetricsParts &
  ReadinessParts &
  Pick<Platform, 'log'> & {
    /** False before the public port listens, and from the moment that it begins to drain. */
    isServing: () => boolean;
  };

export interface Management {
  close(): Promise<void>;
}

interface Answer {
  status: number;
  body: string;
  type?: string;
}

/** Serves liveness, readiness and metrics on a port of their own. Does nothing unless that port is configured. */
export async function startManagement(parts: ManagementParts): Promise<Management> {
  const { config, log, isServing } = parts;
  if (!config.management) return { close: () => Promise.resolve() };

  const metrics = (await import('./metrics.js')).createMetrics(parts);
  const checks = readinessChecks(parts);

  const routes: Record<string, () => Answer | Promise<Answer>> = {
    // A restart does not mend a database, so liveness leaves it out.
    '/livez': () => ({ status: 200, body: 'alive\n' }),
    async '/readyz'() {
      if (!isServing()) return { status: 503, body: 'not ready: starting or stopping\n' };
      for (const findFault of checks) {
        const fault = await findFault();
        if (fault) return { status: 503, body: `not ready: ${fault}\n` };
      }
      return { status: 200, body: 'ready\n' };
    },
    '/metrics': async () => ({ status: 200, body: await metrics.render(), type: metrics.contentType }),
  };

  async function answer(method = '', url = ''): Promise<Answer> {
    const path = url.replace(/\?.*/, '');
    const route = Object.hasOwn(routes, path) && routes[path];
    if (!route) return { status: 404, body: `This port serves ${Object.keys(routes).join(', ')}.\n` };
    if (method !== 'GET' && method !== 'HEAD') return { status: 405, body: 'Use GET.\n' };
    try {
      return await route();
    } catch (err) {
      log.error({ err }, 'a management request failed');
      return { status: 500, body: 'The log has the cause.\n' };
    }
  }

  const server = createServer({ requestTimeout: 10 * SECOND }, (request, response) => {
    void answer(request.method, request.url).then(({ status, body, type = 'text/plain; charset=utf-8' }) =>
      response.writeHead(status, { 'Content-Type': type, 'Cache-Control': 'no-store', Allow: 'GET, HEAD' }).end(body),
    );
  });
  const { host, port } = config.management;
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new OperatorError(
      `Cannot open the management port (${messageOf(error)}). Change FTN_MANAGEMENT_PORT or FTN_MANAGEMENT_HOST.`,
    );
  });

  return {
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
