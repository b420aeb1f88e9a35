import { createPublicKey, randomBytes, randomUUID } from 'node:crypto';
import * as jose from 'jose';
import * as client from 'openid-client';
import { takeRsaKey } from './key-stock.js';
import { Person, TERO } from './person.js';

export const LOA2 = 'http://ftn.ficora.fi/2017/loa2';
export const LOA3 = 'http://ftn.ficora.fi/2017/loa3';
export const LOATEST2 = 'http://ftn.ficora.fi/2017/loatest2';
export const LOATEST3 = 'http://ftn.ficora.fi/2017/loatest3';
export const HETU = 'urn:oid:1.2.246.21';

export const now = () => Math.floor(Date.now() / 1000);
const random = () => randomBytes(24).toString('base64url');
const defined = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));

async function keyPairFor(alg) {
  if (!/^[RP]S/.test(alg)) return jose.generateKeyPair(alg, { extractable: true });
  const key = await takeRsaKey();
  const privateKey = await jose.importPKCS8(key.export({ type: 'pkcs8', format: 'pem' }), alg, { extractable: true });
  return { privateKey, publicKey: createPublicKey(key) };
}

/** `{ alg, kid, privateKey, jwk }`, where `jwk` is public. */
export async function makeKey(alg) {
  const { privateKey, publicKey } = await keyPairFor(alg);
  const kid = randomUUID();
  return {
    alg,
    kid,
    privateKey,
    jwk: { ...(await jose.exportJWK(publicKey)), kid, use: /^(RSA|ECDH)/.test(alg) ? 'enc' : 'sig' },
  };
}

let sharedKeys;

const defaultKeys = () => (sharedKeys ??= Promise.all([makeKey('RS256'), makeKey('RSA-OAEP')]));

/**
 * A broker. `identify` goes through openid-client, as an independent client would; the other methods build each
 * message by hand, so that a test can bend it. In `claims`, `header` and `fields`, undefined removes a default.
 */
export class TestBroker {
  /** Options: `id`, `redirectUri`, `signingKey`, `encryptionKey`, `level`, and `fetch` for every request. */
  static async create(site, options = {}) {
    const [signingKey, encryptionKey] = await defaultKeys();
    const defaults = {
      id: `broker-${randomBytes(4).toString('hex')}`,
      redirectUri: 'https://broker.example/callback',
      level: LOATEST2,
    };
    return Object.assign(
      new TestBroker(),
      defaults,
      { issuer: site.issuer, signingKey, encryptionKey, fetch: (...args) => fetch(...args) },
      options,
    );
  }

  get jwks() {
    return { keys: [this.signingKey.jwk, this.encryptionKey.jwk] };
  }

  person(options) {
    return new Person(this.issuer, { fetch: this.fetch, ...options });
  }

  sign(claims, { header, key = this.signingKey } = {}) {
    return new jose.CompactSign(Buffer.from(JSON.stringify(claims)))
      .setProtectedHeader(defined({ alg: key.alg, kid: key.kid, ...header }))
      .sign(key.privateKey);
  }

  parameters(values) {
    const defaults = {
      client_id: this.id,
      response_type: 'code',
      redirect_uri: this.redirectUri,
      scope: 'openid ftn_hetu',
    };
    return defined({
      ...defaults,
      state: random(),
      nonce: random(),
      acr_values: this.level,
      prompt: 'login',
      ...values,
    });
  }

  /** Returns `{ url, claims, request }`. Options: `header`, `key`, and `query` for parameters outside the object. */
  async request(values, { query, ...options } = {}) {
    const claims = this.parameters({ iss: this.id, aud: this.issuer, exp: now() + 300, jti: randomUUID(), ...values });
    const request = await this.sign(claims, options);
    return { url: `${this.issuer}/authorize?${new URLSearchParams(defined({ request, ...query }))}`, claims, request };
  }

  /** Sends a request in a new browser, and returns the first page. */
  async open(values, options) {
    return this.person().open((await this.request(values, options)).url);
  }

  /** Logs in, and returns the answer's parameters, such as `code`. */
  async authorize(values, user = TERO, approval = {}) {
    return (await this.person().identify((await this.request(values)).url, user, approval)).params;
  }

  assertion(claims, options) {
    return this.sign(
      { iss: this.id, sub: this.id, aud: `${this.issuer}/token`, jti: randomUUID(), exp: now() + 60, ...claims },
      options,
    );
  }

  /** Returns `{ status, headers, body }`. */
  async redeem(code, fields = {}, { url = `${this.issuer}/token`, headers } = {}) {
    const form = {
      grant_type: 'authorization_code',
      code,
      client_id: this.id,
      redirect_uri: this.redirectUri,
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await this.assertion(),
      ...fields,
    };
    const response = await this.fetch(url, { method: 'POST', headers, body: new URLSearchParams(defined(form)) });
    return { status: response.status, headers: response.headers, body: await response.json() };
  }

  /** Decrypts and verifies an ID token or userinfo, with the given key set or else the one published now. */
  async openToken(token, jwks) {
    const { plaintext, protectedHeader: jweHeader } = await jose.compactDecrypt(token, this.encryptionKey.privateKey);
    const keys = jose.createLocalJWKSet(jwks ?? (await (await this.fetch(`${this.issuer}/jwks`)).json()));
    const { payload, protectedHeader } = await jose.jwtVerify(Buffer.from(plaintext).toString(), keys, {
      issuer: this.issuer,
      audience: this.id,
    });
    return { jweHeader, jwsHeader: protectedHeader, claims: JSON.parse(JSON.stringify(payload)) };
  }

  /** openid-client's configuration, with signature checks on. It caches our keys as a real broker would. */
  async client() {
    if (this.configuration) return this.configuration;
    const authentication = client.PrivateKeyJwt({ key: this.signingKey.privateKey, kid: this.signingKey.kid });
    const options = {
      execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
      [client.customFetch]: this.fetch,
    };
    const configuration = await client.discovery(new URL(this.issuer), this.id, undefined, authentication, options);
    const { privateKey: key, kid, alg } = this.encryptionKey;
    client.enableDecryptingResponses(configuration, undefined, { key, kid, alg });
    return (this.configuration = configuration);
  }

  /** A whole identification through openid-client. Returns `{ claims, tokens }`. */
  async identify(values, user = TERO, approval = {}) {
    const configuration = await this.client();
    const parameters = this.parameters(values);
    const url = await client.buildAuthorizationUrlWithJAR(configuration, parameters, {
      key: this.signingKey.privateKey,
      kid: this.signingKey.kid,
    });
    const { params } = await this.person().identify(url, user, approval);
    const callback = new URL(`${this.redirectUri}?${new URLSearchParams(params)}`);
    const tokens = await client.authorizationCodeGrant(configuration, callback, {
      expectedState: parameters.state,
      expectedNonce: parameters.nonce,
    });
    return { tokens, claims: JSON.parse(JSON.stringify(tokens.claims())) };
  }
}

/** Registers a new broker through the CLI, with further `brokers add` flags. */
export async function addBroker(site, flags = [], options = {}) {
  const broker = await TestBroker.create(site, options);
  const jwks = site.file(`${randomUUID()}.json`, broker.jwks);
  await site.cli(
    'brokers',
    'add',
    '--id',
    broker.id,
    '--name',
    broker.name ?? 'Test Broker Oy',
    '--redirect-uri',
    broker.redirectUri,
    '--jwks',
    jwks,
    ...flags,
  );
  return broker;
}

/** The catalogue ID of an OAuth error's parameters, or of an error page. */
export function problemOf(errorOrPage) {
  const uri = errorOrPage.error_uri ?? /href="([^"]*\/errors(\?[^"]*)?#[^"]*)"/.exec(errorOrPage.html ?? '')?.[1];
  return uri && new URL(uri).hash.slice(1);
}
