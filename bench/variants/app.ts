import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { LEVELS } from '../../server/ftn/levels.js';
import { formUrl, hiddenFields } from '../browser.js';
import { createDriver, type Prove } from '../driver.js';
import { oidcOperations } from '../floor.js';
import type { Cleanups } from '../system.js';
import { makeCertificate } from './certificate.js';
import type { Variant } from './variant.js';

const CLIENT_ID = 'ftn-idp';

/** A CIBA provider on loopback whose customers approve at once. Its CPU time is not counted. Gives its issuer. */
async function startBank(tls: { cert: string; key: string }, cleanups: Cleanups): Promise<string> {
  const { privateKey, publicKey } = await generateKeyPair('RS256');
  const server = createServer(tls).listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanups.push(() => once(server.close(), 'close'));
  const issuer = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const idTokenFor = (sub: string): Promise<string> =>
    new SignJWT({ iss: issuer, aud: CLIENT_ID, sub, acr: LEVELS.loa2 })
      .setProtectedHeader({ alg: 'RS256' })
      .setIssuedAt()
      .setExpirationTime('1m')
      .sign(privateKey);

  async function answer(path: string | undefined, form: URLSearchParams): Promise<object> {
    if (path === '/ask') return { auth_req_id: form.get('login_hint'), expires_in: 120, interval: 0.001 };
    if (path === '/token')
      return {
        token_type: 'Bearer',
        access_token: 'unused',
        id_token: await idTokenFor(form.get('auth_req_id') ?? ''),
      };
    if (path === '/jwks') return { keys: [await exportJWK(publicKey)] };
    return {
      issuer,
      backchannel_authentication_endpoint: `${issuer}/ask`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/jwks`,
    };
  }

  server.on('request', (request, response) => {
    void text(request)
      .then((body) => answer(request.url, new URLSearchParams(body)))
      .then((body) => response.setHeader('content-type', 'application/json').end(JSON.stringify(body)));
  });
  return issuer;
}

const prove: Prove = async ({ user, browser }, first) => {
  let page = await browser.submit(first, { action: 'app', username: user.username });
  while (hiddenFields(page).step === 'app') page = await browser.open(formUrl(page));
  return page;
};

/** One request to the bank and one poll, over TLS. */
export const app: Variant = async ({ folder, start, operations, cleanups }) => {
  const { cert, key, certFile } = await makeCertificate(folder);
  const issuer = await startBank({ cert, key }, cleanups);
  const env = { FTN_APP_ISSUER: issuer, FTN_APP_CLIENT_ID: CLIENT_ID, NODE_EXTRA_CA_CERTS: certFile };
  const system = await start({ env });
  const { sign, verify } = operations;
  const floor = [...oidcOperations(operations), sign, sign, verify];
  return { system, identify: await createDriver(system, { prove }), floor };
};
