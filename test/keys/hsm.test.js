// One provider, in order: it moves into SoftHSM while it serves, and then lives there.
import { execFileSync } from 'node:child_process';
import { createPublicKey, randomBytes, verify, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SAML as NodeSaml } from '@node-saml/node-saml';
import { CompactEncrypt, createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { fetchUserInfo } from 'openid-client';
import { SEALED_COLUMNS } from '../../dist/server/cli/keys/master.js';
import { checkHsm } from '../../dist/server/cli/doctor/hsm.js';
import { attachCertificate, certificateRequest } from '../../dist/server/keys/certification.js';
import { KEY_PURPOSES } from '../../dist/server/keys/key.js';
import { isLive } from '../../dist/server/keys/lifecycle.js';
import { changeMasterKey } from '../../dist/server/keys/master-key-change.js';
import { SamlBroker, TRANSIENT, verifySigned } from '../doors/saml/broker.js';
import { askApp, claimsAfter } from '../means/app/support.js';
import { makeCertificate } from '../operations/support/tls.js';
import { addBroker, HETU, LOATEST2, problemOf } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { createPreparedSite, eventually, freePort } from '../support/site.js';
import { createToken, openHsmInstance, PIN, SOFTHSM } from './softhsm.js';
import { actor } from './support.js';

describeWith([...SOFTHSM, 'openssl'], 'a provider with an HSM', () => {
  let token, site, servers, readyUrl, operator, saml;
  const brokers = {};

  let turn = 0;
  const anyInstance = (url, init) => fetch(String(url).replace(site.issuer, servers[(turn += 1) % 2].origin), init);
  const read = async (path) => (await anyInstance(site.issuer + path)).text();
  const liveKeys = async () => (await operator.keys.read()).keys.filter(isLive);
  const labelsInToken = async () => (await token.privateKeys()).map(({ label }) => label).sort();
  const labelsInUse = async () => (await liveKeys()).flatMap(({ hsm }) => hsm?.name.label ?? []).sort();
  const withHsm = (...args) => site.run(args, { env: token.env });

  async function withInstance(env, work) {
    const instance = await openHsmInstance(site, env);
    return work(instance).finally(() => instance.close());
  }

  async function activeKey(purpose, type) {
    await operator.changes.catchUp();
    return operator.keyRing.current().active(purpose, type);
  }

  beforeAll(async () => {
    token = createToken();
    site = await createPreparedSite({ FTN_KEY_LEAD_MINUTES: '0' });
    const FTN_MASTER_KEY_FILE = site.file('master.key', site.env.FTN_MASTER_KEY);
    Object.assign(site.env, { FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE });
    for (const alg of ['RS256', 'PS256', 'ES256']) {
      brokers[alg] = await addBroker(site, ['--signing-alg', alg], { fetch: anyInstance });
    }
    saml = await SamlBroker.create(site.issuer, { fetch: anyInstance });
    const metadata = site.file('saml.xml', saml.metadata());
    await site.cli('brokers', 'add', '--id', saml.id, '--name', 'SAML', '--saml-metadata', metadata);
    await site.cli('keys', 'list', '--purpose', 'app');

    const [PORT, FTN_MANAGEMENT_PORT] = [String(await freePort()), String(await freePort())];
    const pinInFile = { FTN_HSM_PIN: '', FTN_HSM_PIN_FILE: site.file('pin', `${PIN}\r\n`) };
    readyUrl = `http://127.0.0.1:${FTN_MANAGEMENT_PORT}/readyz`;
    servers = await Promise.all([
      site.serve({ ...token.env, FTN_MANAGEMENT_PORT, FTN_LOG_LEVEL: 'debug' }),
      site.serve({ ...token.env, ...pinInFile, PORT }),
    ]);
    operator = await openHsmInstance(site, token.env);
  });
  afterAll(() => Promise.all([site.stop(), operator?.close()]));

  /** openid-client, with our keys as they are published at its start. */
  async function identifyByOidc(broker) {
    broker.configuration = undefined;
    const identified = await broker.identify();
    expect(identified.claims[HETU]).toBe('010170-999R');
    return identified;
  }

  /** node-saml, with our metadata as it is published at its start. */
  async function identifyBySaml() {
    await saml.pinProvider();
    verifySigned(saml.providerMetadata, saml.pinned);
    const client = new NodeSaml({
      issuer: saml.entityId,
      callbackUrl: saml.consumerUrl,
      entryPoint: saml.ssoUrl,
      idpCert: saml.pinned,
      privateKey: saml.signing.key,
      decryptionPvk: saml.encryption.key,
      signatureAlgorithm: 'sha256',
      identifierFormat: TRANSIENT,
      authnContext: [LOATEST2],
      wantAssertionsSigned: false,
    });
    const { params } = await saml.person().identify(await client.getAuthorizeUrlAsync('', undefined, {}));
    expect((await client.validatePostResponseAsync(params)).profile[HETU]).toBe('010170-999R');
  }

  const encrypt = (text, key, header) =>
    new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader({ enc: 'A128GCM', ...header })
      .setKeyManagementParameters(header.alg === 'ECDH-ES' ? { apu: randomBytes(5), apv: randomBytes(7) } : {})
      .encrypt(key);

  async function openEncryptedRequest(alg) {
    const { keys } = JSON.parse(await read('/jwks'));
    const jwk = keys.find(({ use, kty }) => use === 'enc' && kty === (alg === 'ECDH-ES' ? 'EC' : 'RSA'));
    const key = createPublicKey({ format: 'jwk', key: jwk });
    const request = await encrypt((await brokers.RS256.request()).request, key, { alg, kid: jwk.kid });
    return brokers.RS256.person().open(`${site.issuer}/authorize?request=${request}`);
  }

  test('doctor names the keys that are still in Postgres', async () => {
    const { checks } = JSON.parse((await withHsm('doctor', '--json')).stdout);
    const findings = checks.filter(({ check, status }) => check === 'hsm' && status === 'warning');
    expect(findings).toHaveLength(KEY_PURPOSES.length);
    for (const { kid } of await liveKeys()) expect(JSON.stringify(findings)).toContain(kid);
    expect(findings[0].message).toContain('twice: ftn-idp keys rotate --purpose signing');
  });

  test('no login fails on two instances through a move and a rotation', async () => {
    const kinds = [
      () => identifyByOidc(brokers.RS256),
      identifyBySaml,
      async () => expect((await openEncryptedRequest('RSA-OAEP')).status).toBe(200),
    ];
    const failures = [];
    let [logins, isDone] = [0, false];
    const traffic = (async () => {
      for (; !isDone; logins += 1) {
        await kinds[logins % kinds.length]().catch((error) => failures.push(error.message));
        await sleep(200);
      }
    })();
    try {
      for (const purposes of [KEY_PURPOSES, KEY_PURPOSES, ['signing']]) {
        for (const purpose of purposes) await operator.keys.rotate(purpose, { actor });
        // In place of the lead time: an instance follows at once when it is asked for the signed keys.
        for (const { origin } of servers) await fetch(`${origin}/signed-jwks`);
        const enough = logins + kinds.length;
        await eventually(() => expect(logins).toBeGreaterThanOrEqual(enough), 60_000);
      }
    } finally {
      isDone = true;
      await traffic;
    }
    expect(failures).toEqual([]);
    const listed = await site.cli('keys', 'list');
    expect(listed.filter(({ state, storage }) => state !== 'retired' && storage !== 'hsm')).toEqual([]);
    expect(listed).toContainEqual(expect.objectContaining({ state: 'retired', storage: 'database' }));
  }, 240_000);

  test('every purpose works from the token, and discovery lists only what it can do', async () => {
    for (const broker of Object.values(brokers)) {
      const { tokens, claims } = await identifyByOidc(broker);
      expect((await fetchUserInfo(broker.configuration, tokens.access_token, claims.sub))[HETU]).toBe(claims[HETU]);
    }
    const statement = await read('/.well-known/openid-federation');
    const federationKeys = createLocalJWKSet(decodeJwt(statement).jwks);
    expect((await jwtVerify(statement, federationKeys)).protectedHeader.kid).toBe((await activeKey('federation')).kid);
    await jwtVerify(await read('/signed-jwks'), federationKeys);
    const certificate = new X509Certificate((await activeKey('saml')).certificate);
    expect(certificate.verify(certificate.publicKey)).toBe(true);

    expect(JSON.parse(await read('/.well-known/openid-configuration'))).toMatchObject({
      request_object_encryption_alg_values_supported: ['RSA-OAEP', 'ECDH-ES'],
      id_token_signing_alg_values_supported: ['RS256', 'PS256', 'ES256'],
      id_token_encryption_alg_values_supported: ['RSA-OAEP', 'RSA-OAEP-256', 'ECDH-ES'],
    });
    expect((await openEncryptedRequest('ECDH-ES')).status).toBe(200);
    expect(problemOf(await openEncryptedRequest('RSA-OAEP-256'))).toBe('request-undecryptable');
  });

  test.each(['RSA-OAEP', 'ECDH-ES'])('%s opens what jose encrypts, and a damaged message is no outage', async (alg) => {
    const key = await activeKey('encryption', alg === 'ECDH-ES' ? 'EC' : 'RSA');
    for (const enc of ['A128GCM', 'A256GCM', 'A128CBC-HS256']) {
      const jwe = await encrypt('Hyvää päivää', key.publicKey, { alg, enc });
      expect(String(await key.decrypt(jwe))).toBe('Hyvää päivää');
      const parts = jwe.split('.');
      for (const [index, part] of parts.entries()) {
        const changed = part.slice(0, 5) + (part[5] === 'A' ? 'B' : 'A') + part.slice(6);
        for (const damaged of [changed, part.slice(0, -4), '', '*']) {
          if (damaged !== part) expect(await key.decrypt(parts.with(index, damaged).join('.'))).toBeUndefined();
        }
      }
    }
  });

  test('many signatures at once share the sessions', async () => {
    const { sign, publicKey } = await activeKey('signing');
    const messages = Array.from({ length: 60 }, () => randomBytes(100));
    const signatures = await Promise.all(messages.map((message) => sign('RS256', message)));
    expect(messages.filter((message, index) => !verify('sha256', message, publicKey, signatures[index]))).toEqual([]);
  });

  test('while the token is away, logins get 503, nothing is spent or billed, and they go on afterwards', async () => {
    const delivered = () => site.sql(`SELECT count(*) FROM audit_events WHERE type = 'identification.delivered'`);
    const broker = brokers.RS256;
    const { code } = await broker.authorize();
    const person = saml.person();
    const approval = await person.authenticate(await saml.start({}, person));
    const before = await delivered();

    token.takeAway();
    try {
      const { status, body, headers } = await broker.redeem(code);
      expect([status, problemOf(body), headers.get('retry-after')]).toEqual([503, 'key-unavailable', '2']);
      expect((await person.submit(approval)).status).toBe(503);
      expect((await openEncryptedRequest('RSA-OAEP')).status).toBe(503);
      await eventually(async () =>
        expect(await (await fetch(readyUrl)).text()).toBe('not ready: the keys in the HSM are out of reach\n'),
      );
      expect(await delivered()).toEqual(before);
    } finally {
      token.bringBack();
    }

    await eventually(async () => expect((await fetch(readyUrl)).status).toBe(200));
    expect((await broker.redeem(code)).status).toBe(200);
    await saml.pinProvider();
    expect((await saml.read((await person.submit(approval)).answer)).status).toBe('Success');
  });

  test("a login with the bank's app waits out the token's absence", async () => {
    const { person, settle } = await askApp(brokers.RS256, '22222222');
    token.takeAway();
    await expect(settle().finally(token.bringBack)).resolves.toMatchObject({ status: 503 });
    const phone = await person.open(`${site.issuer}/bank/phone`);
    await person.post(phone.url, { ...phone.form.hidden, decision: 'approve' });
    expect((await claimsAfter(brokers.RS256, person, await settle()))[HETU]).toBe('291292-918R');
  });

  test('a library that hangs makes the instance unready, and is replaced', async () => {
    const [{ pid }] = servers;
    const driver = Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
    expect(driver).toBeGreaterThan(1);
    process.kill(driver, 'SIGSTOP');
    expect((await fetch(readyUrl)).status).toBe(503);
    await eventually(async () => expect((await fetch(readyUrl)).status).toBe(200));
    expect(existsSync(`/proc/${driver}`)).toBe(false);
  });

  test('keys that end and keys of an interrupted rotation are destroyed, and no others', async () => {
    await token.tool(
      '--keypairgen',
      '--key-type',
      'EC:prime256v1',
      '--label',
      'ftn-idp signing of another',
      '--id',
      '01',
    );
    const interrupted = operator.hsm.openWorkshop();
    try {
      const { label } = (await interrupted.generate({ purpose: 'signing', type: 'EC' })).place.name;
      await operator.hsm.sweep();
      expect(await labelsInToken()).toContain(label);
      // As when its maker has died, and the time has passed.
      await site.sql(`UPDATE hsm_discards SET due_at = now()`);
      await site.sql(`UPDATE keys SET ends_at = now() WHERE state = 'retired'`);
      await site.sql(`UPDATE app_keys SET ends_at = now() WHERE state = 'retired'`);
      await operator.keys.upkeep();
      expect(await labelsInToken()).not.toContain(label);
    } finally {
      await interrupted.close();
    }
    const revoked = await withHsm('keys', 'revoke', (await activeKey('signing', 'EC')).kid, '--yes');
    expect(revoked).toMatchObject({ status: 0, stdout: expect.stringMatching(/ active .* hsm\n/) });
    expect(await labelsInToken()).toEqual([...(await labelsInUse()), 'ftn-idp signing of another'].sort());
    expect((await checkHsm(operator)).map(({ status }) => status)).toEqual(['ok']);
  });

  test('pkcs11-tool cannot read a private key', async () => {
    const access = (await token.privateKeys()).map((key) => key.access);
    expect(new Set(access)).toEqual(new Set(['sensitive, always sensitive, never extractable, local']));
    const [{ hsm }] = await liveKeys();
    const output = join(site.home, 'private.der');
    const { stderr } = await token.tool('--read-object', '--type', 'privkey', '--id', hsm.name.id, '-o', output);
    expect(stderr).toMatch(/private key/);
    expect(existsSync(output) ? readFileSync(output).length : 0).toBe(0);
  });

  test('after a change of the master key, a dump of every table has no private key, sealed or not, and no PIN', async () => {
    await changeMasterKey(operator, { actor, columns: SEALED_COLUMNS, followMs: 500 });
    await identifyByOidc(brokers.ES256);
    let dump = '';
    for (const { name } of await site.sql(`SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'`)) {
      dump += JSON.stringify(await site.sql(`SELECT * FROM ${name}`));
    }
    expect(dump).toContain((await activeKey('signing')).publicJwk.n);
    expect(dump).not.toMatch(new RegExp(`PRIVATE KEY|"d":|${PIN}`));
    expect(await site.sql('SELECT sealed FROM keys UNION SELECT sealed FROM app_keys')).toEqual([{ sealed: null }]);
  });

  test("a key from a ceremony is adopted, gets a CA's certificate and signs", async () => {
    const make = (label, type, ...flags) => token.tool('--keypairgen', '--key-type', type, '--label', label, ...flags);
    await make('Seremonia', 'rsa:2048');
    await make('loose', 'EC:prime256v1', '--extractable');
    await make('small', 'rsa:1024');
    await make('signs only', 'EC:prime256v1', '--usage-sign');
    for (const [purpose, label, cause] of [
      ['signing', 'loose', 'can be read out'],
      ['signing', 'small', 'RSA of 1024 bits'],
      ['saml', 'signs only', 'saml keys are RSA'],
      ['saml', 'absent', 'no private key with the label'],
      ['signing', 'ftn-idp signing of another', 'made for itself'],
    ]) {
      await expect(operator.keys.adopt(purpose, label, actor)).rejects.toThrow(cause);
    }
    const { kid } = JSON.parse((await withHsm('keys', 'adopt', 'Seremonia', '--purpose', 'saml', '--json')).stdout);
    await expect(operator.keys.adopt('signing', 'Seremonia', actor)).rejects.toThrow('already known');

    const { stdout } = await withHsm('keys', 'csr', '--subject', 'C=FI, O=Säästöpankki, Oy, CN=idp.bank.example');
    const [request, caKey] = [site.file('saml.csr', stdout), site.file('ca.key', saml.signing.key)];
    const ca = site.file('ca.crt', saml.signing.certificate);
    // OpenSSL verifies the request's signature before it issues.
    const issued = execFileSync('openssl', ['x509', '-req', '-in', request, '-CA', ca, '-CAkey', caKey], {
      stdio: 'pipe',
    });
    expect(new X509Certificate(issued).subject).toBe('C=FI\nO=Säästöpankki\\, Oy\nCN=idp.bank.example');
    await expect(certificateRequest(operator, { subject: 'bank' })).rejects.toThrow('Cannot read "bank"');
    const others = [new X509Certificate(saml.signing.certificate)];
    await expect(attachCertificate(operator, others, actor)).rejects.toThrow('not for the active or the next');
    const ecRoot = (await makeCertificate()).cert;
    const chain = site.file('chain.crt', `${ecRoot}\n${readFileSync(ca)}${issued}`);
    expect(await site.cli('keys', 'certify', chain)).toMatchObject({ kid });

    await operator.keys.rotate('saml', { actor });
    for (const { origin } of servers) await fetch(`${origin}/signed-jwks`);
    await identifyBySaml();
    expect(new X509Certificate(saml.pinned[0]).raw).toEqual(new X509Certificate(issued).raw);

    // The next ceremony uses the label again before the first key has ended.
    await make('Seremonia', 'rsa:2048');
    await identifyBySaml();
    await operator.keys.revoke(kid, actor);
    await operator.hsm.sweep();
    expect((await labelsInToken()).filter((label) => label === 'Seremonia')).toHaveLength(1);
  });

  test('the end of an adopted EC key spares a later key of the same label and ID', async () => {
    async function adoptNew() {
      await token.tool('--keypairgen', '--key-type', 'EC:prime256v1', '--label', 'Toinen', '--id', '02');
      const { after } = await operator.keys.adopt('signing', 'Toinen', actor);
      return after.keys.find(({ state, hsm }) => state === 'next' && hsm.name.label === 'Toinen');
    }
    const first = await adoptNew();
    for (const type of ['privkey', 'pubkey']) await token.tool('--delete-object', '--type', type, '--id', '02');
    const second = await adoptNew();
    expect(await operator.hsm.has(first.hsm)).toBe(false);

    await operator.keys.revoke(first.kid, actor);
    await operator.hsm.sweep();
    expect(await operator.hsm.has(second.hsm)).toBe(true);
    await operator.keys.revoke(second.kid, actor);
    await operator.hsm.sweep();
    expect(await labelsInToken()).not.toContain('Toinen');
  });

  test('no key is made in Postgres or in another token, whatever the variables', async () => {
    const before = await liveKeys();
    expect((await site.run(['keys', 'rotate'])).stderr).toContain('keeps keys in an HSM, but none is configured');
    const file = site.file('key.pem', saml.signing.key);
    expect((await site.run(['keys', 'import', file])).stderr).toContain('keeps keys in an HSM');
    await expect(operator.keys.import('signing', {}, actor)).rejects.toThrow('keys adopt');
    await expect(site.serve({ PORT: String(await freePort()) })).rejects.toThrow('Set FTN_HSM_MODULE');
    token.add('other');
    await withInstance({ ...token.env, FTN_HSM_TOKEN: 'other' }, ({ keys }) =>
      expect(keys.rotate('signing', { actor })).rejects.toThrow("none of this provider's keys"),
    );
    expect(await liveKeys()).toEqual(before);
  });

  test('keys that the token has lost are replaced, also both of the federation', async () => {
    const lost = (await liveKeys()).filter(({ purpose }) => purpose === 'federation');
    for (const { hsm } of lost) await token.tool('--delete-object', '--type', 'privkey', '--id', hsm.name.id);
    await expect(checkHsm(operator)).rejects.toThrow('no private key with the label "ftn-idp federation');
    const { revoked } = JSON.parse((await withHsm('keys', 'replace-lost', '--yes', '--json')).stdout);
    expect(revoked).toEqual(lost.map(({ kid }) => kid));
    const { jwks } = decodeJwt(await read('/.well-known/openid-federation'));
    await jwtVerify(await read('/signed-jwks'), createLocalJWKSet(jwks));
  });

  test('a wrong PIN stops the start, is tried once however often that is repeated, and no PIN is logged', async () => {
    const wrong = { ...token.env, FTN_HSM_PIN: 'wrong-ei-lokiin' };
    const { stdout } = await site.run(['doctor'], { env: { ...wrong, FTN_HSM_PIN: 'other-ei-lokiin' } });
    expect(stdout).toContain('refused the PIN in FTN_HSM_PIN as wrong');
    expect(await site.cli('keys', 'retry-pin')).toEqual({ forgotten: 1 });

    await expect(site.serve({ ...wrong, PORT: String(await freePort()) })).rejects.toThrow(
      'refused the PIN in FTN_HSM_PIN',
    );
    await withInstance(wrong, async ({ hsm }) => {
      await expect(hsm.connect()).rejects.toThrow('before, so it is not tried again');
      expect(await site.cli('keys', 'retry-pin')).toEqual({ forgotten: 1 });
      const together = await withInstance(wrong, (other) => Promise.allSettled([hsm.connect(), other.hsm.connect()]));
      expect(together.map(({ reason }) => /as wrong|before/.exec(reason.message)[0]).sort()).toEqual([
        'as wrong',
        'before',
      ]);
      await token.tool('--change-pin', '--new-pin', wrong.FTN_HSM_PIN);
      await hsm.connect();
      expect(await site.sql('SELECT * FROM hsm_refused_pins')).toEqual([]);
    });
    for (const { output } of site.servers) expect(output).not.toContain('ei-lokiin');
  });
});
