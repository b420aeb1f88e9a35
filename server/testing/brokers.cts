import { readFile } from 'node:fs/promises';
import type { Instance } from './instance.cjs';
import { KEY_SOURCES, type Broker, type BrokerOptions, type BrokerWithKeys, type PrivateKey } from './types.cjs';

/** The doors have these too, but as ES modules, which this one cannot load. */
const LIST_FLAGS: Record<string, string> = {
  redirectUris: 'redirect-uri',
  postLogoutRedirectUris: 'post-logout-redirect-uri',
  tlsClientCerts: 'tls-client-cert',
  grantedLevels: 'grant-level',
  allowedAttributes: 'allow-attribute',
  returnPrefixes: 'return-prefix',
  tupasIdTypes: 'tupas-id-type',
};

export const flagOf = (name: string): string =>
  LIST_FLAGS[name] ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

function flagsOf(options: Record<string, string | boolean | readonly string[] | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value = []]) => {
    // The one switch that has no --no- form.
    if (name === 'allowDeprecatedJwksUri' && value === false) return [];
    if (typeof value === 'boolean') return [`--${value ? '' : 'no-'}${flagOf(name)}`];
    return [value].flat().map((one) => `--${flagOf(name)}=${one}`);
  });
}

/** The command knows its flags, so it is the judge. This puts its verdict in the caller's words. */
function inOptionTerms(error: Error, options: object): Error {
  const flag = /unknown option '--(?:no-)?([^=']+)/.exec(error.message)?.[1];
  const name = Object.keys(options).find((one) => flagOf(one) === flag);
  if (name === undefined) return error;
  return new TypeError(`addBroker has an unknown option "${name}". It takes the flags of "brokers add" in camel case.`);
}

export async function addBroker(
  instance: Instance,
  options: BrokerOptions & { id: string },
): Promise<Broker | BrokerWithKeys> {
  const { jwks, samlMetadata, name = options.id } = options;
  const hasKeys = KEY_SOURCES.some((source) => options[source]);
  const generateKeys = options.generateKeys ?? (hasKeys ? undefined : instance.newPath());
  const files = {
    generateKeys,
    jwks: typeof jwks === 'object' ? await instance.asFile(JSON.stringify(jwks)) : jwks,
    samlMetadata: samlMetadata?.includes('<') ? await instance.asFile(samlMetadata) : samlMetadata,
  };
  const { id, redirectUris } = await instance
    .run<Broker>(['brokers', 'add', ...flagsOf({ ...options, name, ...files })])
    .catch((error: Error) => Promise.reject(inOptionTerms(error, options)));
  if (!generateKeys) return { id, redirectUris };
  const { keys } = JSON.parse(await readFile(generateKeys, 'utf8')) as { keys: [PrivateKey, PrivateKey] };
  return { id, redirectUris, signingKey: keys[0], encryptionKey: keys[1] };
}
