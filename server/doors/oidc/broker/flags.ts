import type { KindFlags } from '../../../brokers/kind.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../../ftn/profile.js';
import { readSources } from './sources.js';

export const flags: KindFlags = {
  source: {
    '--entity-statement <file|url>': 'an entity statement; the broker then rolls its own keys',
    '--fingerprint <sha256>': 'the SHA-256 of the statement; a URL needs this or one of the next two',
    '--trust-root <file>': "the root certificate of the statement's x5c chain",
    '--trust-statement <file>': "a copy of the statement; a key that it lists must have signed the URL's",
    '--jwks <file>...': 'public keys to pin: a JWKS, a JWK, a client registration or certificates',
    '--signing-key <file>...': 'a signing key to pin, such as a PEM public key or certificate',
    '--encryption-key <file>...': 'an encryption key to pin, likewise',
    '--generate-keys <file>': 'make key pairs, pin them, and write the private JWKS to a new file',
    '--jwks-uri <url>': 'a plain JWKS to follow (deprecated)',
    '--allow-deprecated-jwks-uri': 'accept that only TLS vouches for the keys of --jwks-uri',
  },
  options: {
    '--allow-unsigned-requests': 'accept unsigned login requests; answers still go to registered addresses only',
    '--allow-request-without-exp': 'accept request objects without exp',
    '--signing-alg <alg>': `how we sign: ${SIGNING_ALGORITHMS.join(', ')}`,
    '--encryption-alg <alg>': `how we encrypt the key: ${KEY_ENCRYPTION_ALGORITHMS.join(', ')}`,
    '--encryption-enc <enc>': `how we encrypt the content: ${CONTENT_ENCRYPTION_ALGORITHMS.join(', ')}`,
    '--post-logout-redirect-uri <uri>...': 'an exact address to return to after a logout',
    '--tls-client-cert <file>...':
      'a certificate that the broker must present with mutual TLS; binds its access tokens',
  },
  lists: { postLogoutRedirectUris: '--post-logout-redirect-uri', tlsClientCerts: '--tls-client-cert' },
  idName: 'client ID',
  examples: [
    '--id acme --name Acme --redirect-uri https://acme.example/cb --jwks acme.jwks.json',
    '--id acme --name Acme --fingerprint SHA256 \\\n    --entity-statement https://acme.example/.well-known/openid-federation',
    '--id dev --name Dev --redirect-uri http://localhost:8080/cb --generate-keys dev-keys.json',
  ],
  read: readSources,
};
