import type { Core } from '../../app.js';
import { createSender, type Send } from '../../client/http.cjs';
import { sendOutbound } from '../../client/outbound.js';
import { senderToListener } from '../../client/own-address.js';
import { OIDC_PATHS } from '../../doors/index.js';
import { SECOND } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import { mutualTlsUrl } from '../../platform/config/mutual-tls.js';
import { freePort } from '../../platform/free-port.js';
import { readSetting } from '../../platform/settings.js';
import { printNote } from '../output.js';

const PROBE_TIMEOUT_MS = 3 * SECOND;

/** A port may belong to any program, or to another FTN_HOME, so a server is known by its keys. */
async function findRunningServer({ config, db, keys }: Core): Promise<Send | undefined> {
  if ((await readSetting(db, 'issuer')) === undefined) return undefined;
  const kids = (await keys.read()).keys.map(({ kid }) => kid);
  // Inside a container the issuer is often out of reach, and PORT says where the server listens.
  const direct = process.env.FTN_ISSUER || process.env.PORT ? [await senderToListener(config)] : [];
  for (const send of [...direct, sendOutbound]) {
    const response = await send(config.baseUrl + OIDC_PATHS.jwks, { timeoutMs: PROBE_TIMEOUT_MS }).catch(
      () => undefined,
    );
    if (kids.some((kid) => response?.body.includes(kid))) return send;
  }
  return undefined;
}

/** A temporary server takes none of the deployment's ports. */
function temporaryConfig(config: Config, address: Pick<Config, 'host' | 'port'>): Config {
  // It may issue the first entity statement, which must list the real address for mutual TLS.
  const published = mutualTlsUrl(config);
  const mtls = published ? { ...config.mtls, origin: new URL(published).origin, port: 0 } : undefined;
  return { ...config, ...address, mtls, tls: undefined, management: undefined, admin: undefined };
}

/** Gives `work` a way to this deployment's server. In test mode, one is started for it if none runs. */
export async function withOwnServer<Result>(core: Core, work: (send: Send) => Promise<Result>): Promise<Result> {
  // A smoke test takes the road that brokers take.
  const running = core.config.mode === 'production' ? sendOutbound : await findRunningServer(core);
  if (running) return work(running);

  printNote('No server is running, so this command starts a temporary one.');
  // oidc-provider warns here about the Node.js version.
  console.warn = (message: unknown) => core.log.warn(String(message));
  const [{ startWeb }] = await Promise.all([import('../../web.js'), core.keys.ensure()]);
  const address = { host: '127.0.0.1', port: await freePort() };
  const web = await startWeb({ ...core, config: temporaryConfig(core.config, address) });
  try {
    return await work(createSender(address));
  } finally {
    await web.close();
  }
}
