import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../platform/clock.js';
import type { HsmConfig } from '../../platform/config.js';
import type { Platform } from '../../platform/platform.js';
import { OPERATION_LIMIT_MS, outOfReach, startDriver, type DriverProcess } from './driver-process.js';
import { createLogin } from './pin.js';
import type { Ask } from './protocol.js';

const RECONNECT_INTERVAL_MS = SECOND;

export interface Connection {
  /** Logs in, unless that is done. */
  connect(): Promise<void>;
  ask: Ask;
  /** The next use connects anew. */
  drop(): void;
  close(): void;
}

/** Connects at the first use, and at the first use after each loss. Callers share an attempt. */
export function createConnection(parts: Pick<Platform, 'db' | 'sealer' | 'log'>, config: HsmConfig): Connection {
  const logIn = createLogin(parts, config);
  let driver: DriverProcess | undefined;
  let attempt: Promise<DriverProcess> | undefined;
  let attemptedAt = -Infinity;
  let isClosed = false;

  async function open(): Promise<DriverProcess> {
    const isAgain = driver !== undefined;
    await sleep(Math.max(0, attemptedAt + RECONNECT_INTERVAL_MS - performance.now()));
    if (isClosed) throw outOfReach('the connection is closed');
    attemptedAt = performance.now();
    const started = (driver = startDriver());
    try {
      await started.ask('open', config.module, config.token);
      await logIn(started.ask);
    } catch (error) {
      started.end();
      throw error;
    }
    if (isAgain) parts.log.info('connected to the HSM again');
    return started;
  }

  function connected(): Promise<DriverProcess> {
    if (!attempt && driver && !driver.hasEnded()) return Promise.resolve(driver);
    return (attempt ??= open().finally(() => (attempt = undefined)));
  }

  /** A request does not wait as long as an attempt may take. */
  function connectedSoon(): Promise<DriverProcess> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(outOfReach('it did not answer in time')), OPERATION_LIMIT_MS);
      void connected()
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  return {
    connect: async () => void (await connected()),
    ask: (method, ...values) => connectedSoon().then(({ ask }) => ask(method, ...values)),
    drop: () => driver?.end(),
    close() {
      isClosed = true;
      driver?.end();
    },
  };
}
