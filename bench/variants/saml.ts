import type { JWK } from 'jose';
import type { Send } from '../../server/client/http.cjs';
import { connectAs } from '../../server/doors/saml/client/identification.js';
import { LEVELS } from '../../server/ftn/levels.js';
import { selfSign } from '../../server/keys/self-signed.js';
import { generatePrivateKey } from '../../server/platform/key-objects.js';
import { connect, hiddenFields } from '../browser.js';
import { createDriver, type Ask } from '../driver.js';
import { ISSUER, REDIRECT_URI } from '../population.js';
import type { Variant } from './variant.js';

const ENTITY_ID = 'https://broker.example/saml';
const CHOICES = { scopes: [], level: LEVELS.loa2, language: 'fi', serviceName: 'Benchmark' };

async function makeKey(): Promise<{ jwk: JWK; certificate: string }> {
  const key = await generatePrivateKey('RSA', 2048);
  return { jwk: key.export({ format: 'jwk' }), certificate: await selfSign(key, 'broker', new Date()) };
}

/** A signed request by POST, and a signed response with an encrypted assertion. */
export const saml: Variant = async ({ start, operations: { password, verify, sign, wrap } }) => {
  const [signing, encryption] = await Promise.all([makeKey(), makeKey()]);
  const samlMetadata = {
    entityId: ENTITY_ID,
    consumerUrls: [REDIRECT_URI],
    signingCertificates: [signing.certificate],
    encryptionCertificates: [encryption.certificate],
    wantsAssertionsSigned: false,
  };
  const registration = { id: 'saml', name: 'saml', defaultScope: 'ftn_personidentifier', samlMetadata };
  const system = await start({ prepare: (core) => core.brokers.add(registration, 'system') });

  const credentials = {
    entityId: ENTITY_ID,
    consumerUrl: REDIRECT_URI,
    signingKey: signing.jwk,
    signingCertificate: signing.certificate,
    encryptionKey: encryption.jwk,
  };
  const get: Send = async (url) => ({ ...(await connect(system).send(url)), cookies: [] });
  const broker = await connectAs(credentials, () => new Date())(get, ISSUER);

  const ask: Ask = async ({ browser }, logIn) => {
    const { start: request, pending } = await broker.begin(CHOICES);
    const answer = await logIn(await browser.open(request.url, request.form));
    const { checks, claims = {} } = await broker.finish(pending, { fields: hiddenFields(answer), query: '' });
    const broken = checks.find(({ holds }) => !holds);
    if (broken) throw new Error(`The response fails a check: ${JSON.stringify(broken)}`);
    return claims;
  };
  return { system, identify: await createDriver(system, { ask }), floor: [password, verify, sign, wrap] };
};
