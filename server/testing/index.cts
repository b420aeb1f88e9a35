// The package's API for brokers' test suites. It is CommonJS and runs the provider in other processes, so that it
// loads under any test runner.
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createSender } from '../client/http.cjs';
import { LoginError, walkLogin, type LoginAnswer } from '../client/login.cjs';
import { addBroker } from './brokers.cjs';
import { startInstance } from './instance.cjs';
import type { Broker, BrokerOptions, BrokerWithKeys, KeySourceName } from './types.cjs';
import type { LoginOptions, PrivateKey, SandboxOptions, Scenario, User, UserOptions } from './types.cjs';
import { addUser, DEFAULT_USER } from './users.cjs';

export { SCENARIOS } from './types.cjs';
export { LoginError };
export type { Broker, BrokerOptions, BrokerWithKeys, LoginAnswer, LoginOptions, PrivateKey, SandboxOptions, Scenario };
export type { User, UserOptions };

export interface Sandbox {
  readonly issuer: string;
  /** Its FTN_HOME, a temporary folder. */
  readonly home: string;
  /** Registers a broker, and makes its key pairs. */
  addBroker(options: BrokerOptions & { [Name in KeySourceName]?: undefined }): Promise<BrokerWithKeys>;
  /** Registers a broker that has keys of its own. */
  addBroker(options: BrokerOptions): Promise<Broker>;
  /** Adds a user. `login` then knows the user's password and fixed code. */
  addUser(options: UserOptions): Promise<User>;
  /**
   * Takes a person through the login pages from an authorization URL, and gives what the browser would carry back
   * to the broker, be it a code or an error. Rejects with a `LoginError` when the login ends on a page instead.
   */
  login(url: string | { href: string }, options?: LoginOptions): Promise<LoginAnswer>;
  /** Runs a command such as `keys rotate --now` on this instance, and gives its `--json` output. */
  cli<Result = unknown>(...args: string[]): Promise<Result>;
  /** Stops the server and its database, and removes the folder. Any other call after this rejects. */
  stop(): Promise<void>;
}

const SANDBOX_OPTIONS: (keyof SandboxOptions)[] = ['port', 'setup', 'env'];
const LOGIN_OPTIONS: (keyof LoginOptions)[] = [
  'user',
  'password',
  'code',
  'scenario',
  'company',
  'cancel',
  'form',
  'app',
];

/** A misspelt option would leave its default in force, and the test would pass for the wrong reason. */
function checkOptions(call: string, options: unknown, known?: string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${call} takes its options as an object.`);
  }
  const stranger = known && Object.keys(options).find((name) => !known.includes(name));
  if (stranger !== undefined) {
    throw new TypeError(`${call} has an unknown option "${stranger}". The options are ${known?.join(', ')}.`);
  }
}

function appAnswerOf({ app = false }: LoginOptions): 'approve' | 'deny' | undefined {
  if (typeof app === 'boolean') return app ? 'approve' : undefined;
  if (['approve', 'deny'].includes(app)) return app;
  throw new TypeError(`login's option "app" is true, "approve" or "deny".`);
}

/** Starts a provider in test mode, with a database of its own. It does not outlive this process. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  checkOptions('startSandbox', options, SANDBOX_OPTIONS);
  const { port, setup = {}, env = {} } = options;
  const instance = await startInstance({ port, env, setup: typeof setup === 'string' ? resolve(setup) : setup });
  const { issuer, home } = instance;
  const certificate = env.FTN_TLS_CERT_FILE && (await readFile(env.FTN_TLS_CERT_FILE, 'utf8'));
  const send = createSender({ host: env.HOST ?? '127.0.0.1', port: instance.port, certificate });
  const addedUsers = new Map<string, User>();
  let [brokers, users] = [0, 0];

  return {
    issuer,
    home,
    addBroker: (async (broker: BrokerOptions) => {
      checkOptions('addBroker', broker);
      return addBroker(instance, { ...broker, id: broker.id ?? `broker-${++brokers}` });
    }) as Sandbox['addBroker'],

    async addUser(given) {
      checkOptions('addUser', given);
      const user = await addUser(instance, { ...given, username: given.username ?? `user-${++users}` });
      addedUsers.set(user.username, user);
      return user;
    },

    async login(url, given = {}) {
      instance.refuseIfStopped();
      checkOptions('login', given, LOGIN_OPTIONS);
      const { user: username = DEFAULT_USER.username, form, ...choices } = given;
      const added = addedUsers.get(username);
      const password = given.password ?? added?.password ?? DEFAULT_USER.password;
      const code = given.code ?? added?.code ?? DEFAULT_USER.code;
      const needsPages = LOGIN_OPTIONS.some((name) => name !== 'form' && given[name]);
      const start = { url: typeof url === 'string' ? url : url.href, form };
      return walkLogin(send, issuer, start, {
        ...choices,
        app: appAnswerOf(given),
        username,
        password,
        code,
        needsPages,
      });
    },

    cli: (...args) => instance.run(args),
    stop: () => instance.stop(),
  };
}
