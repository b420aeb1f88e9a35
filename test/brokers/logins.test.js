import { makeKey, TestBroker } from '../support/broker.js';
import { eventually, freePort, startSite } from '../support/site.js';
import { ACTOR, openInstance, publishBroker, REDIRECT_URI, registration, startWeb } from './support.js';

let site, second, operator, web, party, broker;
beforeAll(async () => {
  site = await startSite();
  [second, operator, web] = await Promise.all([
    site.serve({ PORT: String(await freePort()) }),
    openInstance(site),
    startWeb(),
  ]);
});
afterAll(() => Promise.all([site.stop(), operator.close(), web.close()]));
beforeEach(async () => {
  broker = await TestBroker.create(site, { redirectUri: REDIRECT_URI });
  party = await publishBroker(web, undefined, broker.jwks);
  broker.id = party.id;
  await operator.brokers.add(party.registration(), ACTOR);
});

const requestsAre = (status) => eventually(async () => expect((await broker.open()).status).toBe(status));

async function rollSigningKey() {
  broker.signingKey = await makeKey('ES256');
  await party.publishKeys(broker.jwks);
}

test('a broker rolls its keys with no operator, and simultaneous requests at two instances all get in', async () => {
  await broker.identify();
  broker.encryptionKey = await makeKey('RSA-OAEP');
  await rollSigningKey();
  const origins = Array.from({ length: 10 }, (_, index) => (index % 2 ? second.origin : site.issuer));
  const pages = await Promise.all(
    origins.map(async (origin) =>
      broker.person({ via: (url) => url.replace(site.issuer, origin) }).open((await broker.request()).url),
    ),
  );
  expect(pages.map(({ step }) => step)).toEqual(Array(10).fill('credentials'));
  const { body } = await broker.redeem(await broker.authorize().then(({ code }) => code));
  expect((await broker.openToken(body.id_token)).jweHeader.kid).toBe(broker.encryptionKey.kid);
});

test('a key first seen in a client assertion works, and the key that it replaced does not', async () => {
  const { code } = await broker.authorize();
  const old = broker.signingKey;
  await rollSigningKey();
  expect((await broker.redeem(code)).status).toBe(200);
  expect((await broker.open({}, { key: old })).status).toBe(400);
});

test("a key from a broken chain gets no login, the good keys still do, and the server's log has the alert", async () => {
  const forged = await makeKey('ES256');
  await party.publishKeys({ keys: [forged.jwk, broker.encryptionKey.jwk], signer: forged });
  const page = await broker.open({}, { key: forged });
  expect([page.status, page.answer]).toEqual([400, undefined]);
  expect((await broker.identify()).claims.aud).toBe(broker.id);
  await eventually(() =>
    expect(site.server.output).toMatch(new RegExp(`"level":"error".*"${broker.id}".*no key of the entity`)),
  );
});

test('a suspension stops requests and the codes already issued, which stay dead after resuming', async () => {
  const [first, other] = [await broker.authorize(), await broker.authorize()];
  await site.cli('brokers', 'suspend', broker.id);
  await requestsAre(400);
  expect((await broker.redeem(first.code)).body.error).toBe('invalid_client');
  await site.cli('brokers', 'resume', broker.id);
  await requestsAre(200);
  expect((await broker.redeem(other.code)).body.error).toBe('invalid_grant');
});

test('a broker that is removed and added again does not inherit codes', async () => {
  const { code } = await broker.authorize();
  await operator.brokers.remove(broker.id, ACTOR);
  await requestsAre(400);
  await operator.brokers.add(party.registration(), ACTOR);
  expect((await broker.redeem(code)).body.error).toBe('invalid_grant');
});

test('a broker whose keys have outlived the grace period is refused until a refresh succeeds', async () => {
  await site.sql(`UPDATE brokers SET version = DEFAULT, keys_stored_at = now() - interval '25 hours' WHERE id = $1`, [
    broker.id,
  ]);
  await requestsAre(400);
  await operator.brokers.refresh(broker.id, ACTOR);
  await requestsAre(200);
});

test('a broker whose keys were pinned without a kid may call them what it likes', async () => {
  const keys = broker.jwks.keys.map((key) => ({ ...key, kid: undefined }));
  broker.id = (await operator.brokers.add(registration({ jwks: { keys } }), ACTOR)).broker.id;
  expect((await broker.identify()).claims.aud).toBe(broker.id);
});

test('the token is encrypted to the first key that suits the algorithm', async () => {
  const later = { ...(await makeKey('RSA-OAEP')).jwk, alg: 'RSA-OAEP' };
  broker.id = (
    await operator.brokers.add(registration({ jwks: { keys: [...broker.jwks.keys, later] } }), ACTOR)
  ).broker.id;
  expect((await broker.identify()).claims.aud).toBe(broker.id);
});
