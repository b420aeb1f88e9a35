// The package's API for brokers' test suites. It is CommonJS and runs the provider in other processes, so that it
// loads under any test runner.
import { randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { createSender } from '../client/http.cjs';
import { LoginError, walkLogin, type LoginAnswer } from '../client/login.cjs';
import { startInstance, type Instance } from './instance.cjs';
import type { Broker, BrokerOptions, BrokerWithKeys, KeySourceName } from './types.cjs';
import type { LoginOptions, PrivateKey, SandboxOptions, Scenario } from './types.cjs';

export { LoginError };
export type { Broker, BrokerOptions, BrokerWithKeys, LoginAnswer, LoginOptions, PrivateKey, SandboxOptions, Scenario };

export interface Sandbox {
  readonly issuer: string;
  /** Its FTN_HOME, a temporary folder. */
  readonly home: string;
  /** Registers a broker, and makes its key pairs. */
  addBroker(options: BrokerOptions & { [Name in KeySourceName]?: undefined }): Promise<BrokerWithKeys>;
  /** Registers a broker that has keys of its own. */
  addBroker(options: BrokerOptions): Promise<Broker>;
  /**
   * Takes a person through the login pages from an authorization URL, and gives what the browser would carry back
   * to the broker, be it a code or an error. Rejects with a `LoginError` when the login ends on a page instead.
   */
  login(url: string | { href: string }, options?: LoginOptions): Promise<LoginAnswer>;
  /** Runs a command such as `keys rotate --now` on this instance, and gives its `--json` output. */
  cli<Result = unknown>(...args: string[]): Promise<Result>;
  /** Stops the server and its database, and removes the folder. */
  stop(): Promise<void>;
}

export const SCENARIOS: readonly Scenario[] = [
  'expired-token',
  'wrong-nonce',
  'wrong-audience',
  'wrong-issuer',
  'wrong-state',
  'lower-level',
  'missing-identity',
  'bad-signature',
  'unknown-key',
  'unencrypted-token',
  'token-error',
  'slow-token',
];

const KEY_SOURCES: KeySourceName[] = ['jwks', 'entityStatement', 'jwksUri', 'samlMetadata'];
const LIST_FLAGS: Record<string, string> = {
  redirectUris: 'redirect-uri',
  grantedLevels: 'grant-level',
  allowedAttributes: 'allow-attribute',
};

function flagsOf(options: Record<string, string | boolean | readonly string[] | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value = []]) => {
    const flag = LIST_FLAGS[name] ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    // The one switch that can be on by default, from a broker's metadata.
    if (name === 'signAssertion' && value === false) return [`--no-${flag}`];
    if (typeof value === 'boolean') return value ? [`--${flag}`] : [];
    return [value].flat().map((one) => `--${flag}=${one}`);
  });
}

async function addBroker(
  instance: Instance,
  options: BrokerOptions & { id: string },
): Promise<Broker | BrokerWithKeys> {
  const newPath = (): string => join(instance.home, randomUUID());
  async function asFile(content: string): Promise<string> {
    const path = newPath();
    await writeFile(path, content);
    return path;
  }

  const { jwks, samlMetadata, name = options.id } = options;
  const generateKeys = KEY_SOURCES.some((source) => options[source]) ? undefined : newPath();
  const files = {
    generateKeys,
    jwks: typeof jwks === 'object' ? await asFile(JSON.stringify(jwks)) : jwks,
    samlMetadata: samlMetadata?.includes('<') ? await asFile(samlMetadata) : samlMetadata,
  };
  const output = await instance.run(['brokers', 'add', ...flagsOf({ ...options, name, ...files }), '--json']);
  const { id, redirectUris } = JSON.parse(output) as Broker;
  if (!generateKeys) return { id, redirectUris };
  const { keys } = JSON.parse(await readFile(generateKeys, 'utf8')) as { keys: [PrivateKey, PrivateKey] };
  return { id, redirectUris, signingKey: keys[0], encryptionKey: keys[1] };
}

/** Starts a provider in test mode, with a database of its own. It does not outlive this process. */
export async function startSandbox({ port, setup = {}, env = {} }: SandboxOptions = {}): Promise<Sandbox> {
  const instance = await startInstance({ port, env, setup: typeof setup === 'string' ? resolve(setup) : setup });
  const { issuer, home } = instance;
  const certificate = env.FTN_TLS_CERT_FILE && (await readFile(env.FTN_TLS_CERT_FILE, 'utf8'));
  const send = createSender({ host: env.HOST ?? '127.0.0.1', port: instance.port, certificate });
  let brokers = 0;

  return {
    issuer,
    home,
    addBroker: ((options: BrokerOptions) =>
      addBroker(instance, { ...options, id: options.id ?? `broker-${++brokers}` })) as Sandbox['addBroker'],
    login(url, { user = '12345678', password = '123456', code = '1234', form, ...choices } = {}) {
      const start = { url: typeof url === 'string' ? url : url.href, form };
      return walkLogin(send, issuer, start, { ...choices, username: user, password, code });
    },
    cli: async (...args) => JSON.parse(await instance.run([...args, '--json'])) as never,
    stop: () => instance.stop(),
  };
}
