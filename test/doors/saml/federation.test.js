import { deflateRawSync } from 'node:zlib';
import { openCore } from '../../../dist/server/app.js';
import { loadConfig } from '../../../dist/server/platform/config.js';
import { createLogger } from '../../../dist/server/platform/logger.js';
import { nameIdFor } from '../../../dist/server/doors/saml/name-id.js';
import { changeMasterKey } from '../../../dist/server/keys/master-key-change.js';
import { subjectOfProof } from '../../../dist/server/login/success.js';
import { judgeApproval } from '../../../dist/server/means/app/customer.js';
import { SEALED_SECRETS } from '../../../dist/server/platform/sealing.js';
import { LOATEST2 } from '../../support/broker.js';
import { eventually } from '../../support/site.js';
import { aggregate, entityOf, signMetadata, startPublisher } from './aggregate.js';
import { base64, first, fromNow, keyDescriptor, requestedLevels, SAML, SamlBroker, TRANSIENT } from './broker.js';
import { logoutRequest, logoutService, readLogout, sendLogout } from './logout.js';
import { actor, startSamlSite } from './site.js';

const PERSISTENT = `${SAML}:nameid-format:persistent`;
const BY_REDIRECT = logoutService('HTTP-Redirect', 'Location="https://broker.example/slo?a=b"');
const BY_POST = logoutService(
  'HTTP-POST',
  'Location="https://broker.example/slo" ResponseLocation="https://broker.example/done"',
);

let site, broker, lenient;
beforeAll(async () => {
  site = await startSamlSite({ FTN_NEXT_MASTER_KEY: 'the next master key, of over 32 characters' });
  broker = await site.addBroker({ metadata: { services: BY_REDIRECT + BY_POST } });
  lenient = await site.addBroker({
    metadata: { services: BY_POST },
    nameId: 'persistent',
    allowUnsignedRequests: true,
  });
});
afterAll(() => site.stop());

describe('single logout', () => {
  test.each([
    ['Redirect', 'GET', 'https://broker.example/slo?a=b'],
    ['POST', 'POST', 'https://broker.example/done'],
  ])('answers a signed request by %s with a signed response at the pinned address', async (binding, method, url) => {
    const relayState = '/back?to=a b&c=ä';
    const xml = logoutRequest(broker, { ID: `_${binding}` });
    const send = () => sendLogout(broker, binding, xml, { relayState });
    const { answer } = await send();
    const { response, status } = readLogout(broker, answer);
    expect([answer.method, answer.url.slice(0, url.length), status]).toEqual([method, url, 'Success']);
    expect(answer.params.RelayState).toBe(relayState);
    expect(response.localName).toBe('LogoutResponse');
    expect(['Destination', 'InResponseTo'].map((name) => response.getAttribute(name))).toEqual([url, `_${binding}`]);
    expect(readLogout(broker, (await send()).answer).status).toBe('Requester/RequestDenied');
  });

  test("answers by the broker's only binding, and takes an encrypted NameID", async () => {
    const name = '<saml:EncryptedID><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/></saml:EncryptedID>';
    const { answer } = await sendLogout(lenient, 'Redirect', logoutRequest(lenient, { name }));
    expect([answer.method, readLogout(lenient, answer).status]).toEqual(['POST', 'Success']);
  });

  test('returns a RelayState with characters that a browser would encode, under a signature that holds', async () => {
    const redirected = await site.addBroker({ metadata: { services: BY_REDIRECT } });
    const { answer } = await sendLogout(redirected, 'POST', logoutRequest(redirected), { relayState: "it's (ä)" });
    expect([answer.params.RelayState, readLogout(redirected, answer).status]).toEqual(["it's (ä)", 'Success']);
  });

  test.each([
    ['is stale', { IssueInstant: fromNow(-3_600_000).toISOString() }, 'Requester/RequestDenied'],
    ['has lapsed', { NotOnOrAfter: fromNow(-60_000).toISOString() }, 'Requester/RequestDenied'],
    ['names nobody', { name: '' }, 'Requester/RequestUnsupported'],
    ['is of another version', { Version: '1.1' }, 'VersionMismatch'],
  ])('answers a request that %s with a signed error', async (_, options, status) => {
    const { answer } = await sendLogout(broker, 'Redirect', logoutRequest(broker, options));
    expect(readLogout(broker, answer).status).toBe(status);
  });

  test.each(['Redirect', 'POST'])('shows a page and answers nothing to an untrusted request by %s', async (binding) => {
    for (const [problem, xml, options] of [
      ['saml-unsigned', logoutRequest(lenient), { credential: null }],
      ['saml-signature-invalid', logoutRequest(lenient), { credential: lenient.encryption }],
      ['saml-destination-wrong', logoutRequest(lenient, { Destination: lenient.ssoUrl })],
      ['saml-not-logout-request', lenient.request()],
    ]) {
      const { status, answer, html } = await sendLogout(lenient, binding, xml, options);
      expect({ status, answer, html }).toEqual({ status: 400, html: expect.stringContaining(problem) });
    }
  });

  test('tells how a broker that was pinned without its logout address gets one', async () => {
    const old = await site.addBroker({ metadata: { services: BY_REDIRECT } });
    const { metadata } = (await site.core.brokers.get(old.id)).trust;
    await site.core.brokers.update(old.id, { samlMetadata: { ...metadata, logoutServices: undefined } }, actor);
    expect((await site.run(['brokers', 'show', old.id])).stdout).toMatch(/Logout addresses.*update --saml-metadata/);
    await eventually(async () => {
      expect((await sendLogout(old, 'Redirect', logoutRequest(old))).html).toContain('saml-logout-address-missing');
    });
    await site.cli(
      'brokers',
      'update',
      old.id,
      '--saml-metadata',
      site.file('old.xml', old.metadata({ services: BY_POST })),
    );
    await eventually(async () => {
      expect(readLogout(old, (await sendLogout(old, 'POST', logoutRequest(old))).answer).status).toBe('Success');
    });
  });
});

describe('--name-id', () => {
  const policy = (attributes) => ({ policy: `<samlp:NameIDPolicy ${attributes}/>` });
  async function nameOf(who, options = { policy: '' }) {
    const name = first((await who.identify(options)).assertion, 'NameID');
    return { format: name.getAttribute('Format'), value: name.textContent };
  }

  test('persistent is the same for one person and one broker, and differs otherwise', async () => {
    const other = await site.addBroker({ nameId: 'persistent' });
    const name = await nameOf(lenient);
    expect(name).toEqual({ format: PERSISTENT, value: expect.stringMatching(/^[0-9a-f]{64}$/) });
    expect(await nameOf(lenient, policy(`Format="${PERSISTENT}"`))).toEqual(name);
    expect((await nameOf(other)).value).not.toBe(name.value);
    expect((await nameOf(lenient, { policy: '', username: 'substantial' })).value).not.toBe(name.value);

    // What the flow derives of a proof, by any means and with no user of ours.
    const subject = site.core.audit.subjectOf({ HETU: '010170-999R' });
    const { broker: stored } = await site.core.brokers.get(lenient.id);
    expect(await nameIdFor(site.core.sealer, stored, { hasLastingId: true }, { subject })).toEqual(name);
  });

  test("persistent stays when the token of the bank's app has only another identifier of the person", async () => {
    const [HETU, identifier] = ['070770-905D', 'SE/FI/TEST0000077'];
    const rows = `username,hetu,person_identifier,family_name,first_names\nboth,${HETU},${identifier},Väinö,Väärä`;
    await site.cli('users', 'import', site.file('both.csv', rows));
    const claims = {
      iat: Date.now() / 1000,
      'http://eidas.europa.eu/attributes/naturalperson/PersonIdentifier': identifier,
      'urn:oid:2.5.4.4': 'Väinö',
      'urn:oid:1.2.246.575.1.14': 'Väärä',
      'urn:oid:1.3.6.1.5.5.7.9.1': '1970-07-07',
    };
    const { proof } = await judgeApproval(site.core, { claims, assurance: 'substantial', startedAt: fromNow(1000) });
    expect(proof.identity.person.HETU).toBeUndefined();
    expect(subjectOfProof(site.core.audit, proof)).toBe(site.core.audit.subjectOf({ HETU }));
  });

  test('persistent is told on the approval page, unless the request asks for a transient one', async () => {
    const approval = async (options) => {
      const person = lenient.person();
      return (await person.authenticate(await lenient.start({ ftn: { lg: 'en' }, ...options }, person))).text;
    };
    expect(await approval({ policy: '' })).toContain('recognises you each time');
    expect(await approval({})).not.toContain('recognises you each time');
    expect((await nameOf(lenient, {})).format).toBe(TRANSIENT);
  });

  test('transient lets a request leave the format out, and refuses the persistent one', async () => {
    const plain = await site.addBroker({ nameId: 'transient' });
    const likeSuomiFi = {
      ...policy('AllowCreate="true"'),
      context: requestedLevels([LOATEST2], 'exact').replaceAll('ClassRef', 'DeclRef'),
    };
    expect((await nameOf(plain, likeSuomiFi)).format).toBe(TRANSIENT);
    for (const [who, options] of [
      [broker, likeSuomiFi],
      [plain, policy(`Format="${PERSISTENT}"`)],
      [lenient, policy(`SPNameQualifier="${plain.entityId}"`)],
      [lenient, policy('Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"')],
    ]) {
      expect((await who.identify(options)).status).toBe('Requester/InvalidNameIDPolicy');
    }
  });

  test('persistent survives a change of the master key', async () => {
    const before = await nameOf(lenient);
    const change = { actor, columns: [SEALED_SECRETS], followMs: 0 };
    const { masterKeyId } = await changeMasterKey(site.core, change);
    const [{ sealed }] = await site.sql("SELECT sealed FROM secrets WHERE name = 'saml-persistent-id'");
    expect(sealed.split('.')[0]).toBe(masterKeyId);

    const env = { ...site.env, FTN_MASTER_KEY: site.env.FTN_NEXT_MASTER_KEY, FTN_NEXT_MASTER_KEY: '' };
    const fresh = await openCore({ config: loadConfig(env), log: createLogger('silent', 'stderr') });
    try {
      const subject = fresh.audit.subjectOf({ HETU: '010170-999R' });
      const { broker: stored } = await fresh.brokers.get(lenient.id);
      expect(await nameIdFor(fresh.sealer, stored, { hasLastingId: true }, { subject })).toEqual(before);
    } finally {
      await fresh.close();
    }
  });
});

describe('--allow-unsigned-requests', () => {
  test('takes an unsigned request by either binding, also from a broker without a signing key', async () => {
    const keyless = await SamlBroker.create(site.issuer);
    const file = site.file('keyless.xml', keyless.metadata({ keys: keyDescriptor('encryption', keyless.encryption) }));
    const add = ['brokers', 'add', '--id', keyless.id, '--name', 'Keyless', '--saml-metadata', file];
    expect((await site.run(add)).stderr).toContain('no signing certificate');
    await site.cli(...add, '--allow-unsigned-requests');
    expect((await keyless.post(keyless.request({ Destination: undefined }))).step).toBe('credentials');
    const query = new URLSearchParams({ SAMLRequest: base64(deflateRawSync(lenient.request())) });
    expect((await lenient.person().open(`${lenient.ssoUrl}?${query}`)).step).toBe('credentials');
  });

  test('answers at pinned addresses only, and a signature that is there must verify', async () => {
    for (const [problem, xml] of [
      ['return-address-unregistered', lenient.request({ AssertionConsumerServiceURL: 'https://other.example/acs' })],
      ['saml-destination-wrong', lenient.request({ Destination: 'https://other.example/sso' })],
      ['saml-signature-invalid', lenient.sign(lenient.request(), { credential: lenient.encryption })],
      ['saml-unsigned', broker.request()],
    ]) {
      const { answer, html } = await lenient.post(xml);
      expect({ answer, html }).toEqual({ html: expect.stringContaining(problem) });
    }
  });

  test('does not cover chaining', async () => {
    const { answer } = await lenient.post(lenient.request({ ftn: { chainlevel: LOATEST2 } }));
    expect((await lenient.read(answer)).message).toContain('chainlevel must be signed');
  });
});

describe('metadata from a federation', () => {
  let publisher, federation, certificate, wiki, mail, others;
  const publish = (content, attributes) => (publisher.xml = signMetadata(aggregate(content, attributes), federation));
  const add = (who, ...flags) => site.run(['brokers', 'add', '--id', who.id, '--name', 'Service', ...flags]);
  const refresh = (who) => site.core.brokers.refresh(who.id, actor);

  beforeAll(async () => {
    publisher = await startPublisher();
    [wiki, mail] = await Promise.all([1, 2].map(() => SamlBroker.create(site.issuer, { pinned: broker.pinned })));
    federation = wiki.encryption;
    certificate = site.file('federation.crt', federation.certificate);
    others = entityOf(mail) + entityOf(mail, { entityID: 'urn:twice' }).repeat(2);
  });
  afterAll(() => publisher.stop());

  test('is picked by --entity-id from a file or a URL, which must verify with --metadata-cert', async () => {
    // Large enough for a thread of its own.
    publish(`${entityOf(wiki)}<!--${' '.repeat(40_000)}-->${others}`, { cacheDuration: 'PT10M' });
    const [file, url] = [site.file('all.xml', publisher.xml), publisher.url].map((place) => ['--saml-metadata', place]);
    const verified = [...url, '--metadata-cert', certificate];
    const wrong = ['--metadata-cert', site.file('wrong.crt', wiki.signing.certificate)];
    for (const [flags, cause] of [
      [[...url, '--entity-id', wiki.entityId], /Add --metadata-cert/],
      [[...file, ...wrong], /does not verify/],
      [verified, /describes 3 service providers. Choose one with --entity-id/],
      [[...verified, '--entity-id', 'urn:absent'], /no service provider with the entity ID "urn:absent"/],
      [[...verified, '--entity-id', 'urn:twice'], /"urn:twice" 2 times/],
    ]) {
      expect(await add(wiki, ...flags)).toMatchObject({ status: 1, stderr: expect.stringMatching(cause) });
    }
    expect((await add(mail, ...file, '--entity-id', mail.entityId)).stdout).toContain('pinned SAML metadata');
    await site.cli('brokers', 'update', mail.id, ...verified, '--entity-id', mail.entityId);
    const { trust } = JSON.parse((await add(wiki, ...verified, '--entity-id', wiki.entityId, '--json')).stdout);
    expect(trust).toMatchObject({ mechanism: 'saml-metadata-url', url: publisher.url, entityId: wiki.entityId });
    expect(Date.parse(trust.nextRefreshAt) - Date.parse(trust.refreshedAt)).toBe(9 * 60_000);
    expect((await wiki.identify()).status).toBe('Success');
  });

  test('is fetched whole once for all its brokers, and a new signing alone is no change', async () => {
    publish(entityOf(wiki) + others);
    publisher.statuses = [];
    for (const who of [wiki, mail]) expect((await refresh(who)).outcome).toBe('unchanged');
    expect(publisher.statuses).toEqual([200, 304]);
  });

  test('is fetched again when a request is signed with an unknown key', async () => {
    wiki.signing = federation;
    publish(entityOf(wiki) + others);
    expect((await wiki.start()).step).toBe('credentials');
  });

  test("that is older, altered, expired or another entity's raises an alert, and the last good one serves", async () => {
    const good = publisher.xml;
    const edition = (time) =>
      `<Extensions><PublicationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" creationInstant="${time}"/></Extensions>`;
    for (const [spoil, cause] of [
      [() => publish(entityOf(wiki), { validUntil: fromNow(60_000).toISOString() }), /older than the trusted/],
      [() => publish(entityOf(wiki), { validUntil: undefined }), /validUntil is missing/],
      [() => publish(entityOf(wiki, { validUntil: '2020-01-01T00:00:00Z' })), /expired on 2020-01-01/],
      [() => (publisher.xml = good.replace('/acs', '/other')), /differs from what was signed/],
      [() => publish(others, { validUntil: fromNow(60_000).toISOString() }), /older than the trusted/],
      [() => (publisher.xml = signMetadata(entityOf(mail, { ID: '_mail' }), federation)), /has no service provider/],
    ]) {
      spoil();
      expect(await refresh(wiki)).toMatchObject({
        outcome: 'failed',
        record: { alert: { message: expect.stringMatching(cause) }, broker: { redirectUris: [wiki.consumerUrl] } },
      });
    }
    expect((await wiki.start()).step).toBe('credentials');
    publish(edition('2021-01-01T00:00:00Z') + entityOf(wiki));
    expect((await refresh(wiki)).record.alert).toBeUndefined();
    publish(edition('2020-01-01T00:00:00Z') + entityOf(wiki));
    expect((await refresh(wiki)).record.alert.message).toContain('creationInstant is before');
    expect((await site.cli('brokers', 'update', wiki.id, '--metadata-cert', certificate)).health).toBe('ok');
  });

  test('that drops a service has it refused at once, until a newer one lists it', async () => {
    const listing = publish(entityOf(wiki) + others);
    await site.cli('brokers', 'update', wiki.id, '--metadata-cert', certificate);
    publish(others);
    const { stderr } = await site.run(['brokers', 'refresh', wiki.id]);
    expect(stderr).toMatch(/has no service provider.*withdrawn\. The broker has been refused since/);
    await eventually(async () => expect((await wiki.start()).html).toContain('broker-trust-expired'));
    expect(await site.cli('brokers', 'show', wiki.id)).toMatchObject({
      health: 'untrusted',
      warnings: expect.arrayContaining([expect.stringContaining('withdrawn it')]),
    });
    const records = await site.sql(`SELECT type FROM audit_events WHERE body::text LIKE '%"withdrawn":%true%'`);
    expect(records).toEqual([{ type: 'broker.refreshed' }]);

    publisher.xml = listing;
    expect((await refresh(wiki)).record.alert.message).toContain('older than the trusted');
    publish(entityOf(wiki) + others);
    expect((await refresh(wiki)).record.alert).toBeUndefined();
    await eventually(async () => expect((await wiki.start()).step).toBe('credentials'));
  });
});
