import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { admissionProblems, outcomeProblems } from '../../../dist/server/login/problems.js';
import { Refusal } from '../../../dist/server/platform/errors.js';
import { samlProblems } from '../../../dist/server/doors/saml/problems.js';
import { statusOf } from '../../../dist/server/doors/saml/status.js';
import { LOA2, LOATEST2, problemOf } from '../../support/broker.js';
import {
  base64,
  DAY,
  ENVELOPED,
  EXCLUSIVE,
  first,
  fromNow,
  ftnExtensions,
  keyDescriptor,
  makeCredential,
  requestedLevels,
  RSA_SHA1,
  SAML,
  SamlBroker,
  TRANSIENT,
} from './broker.js';
import { startSamlSite } from './site.js';

const MINUTE = 60_000;
const MORE = 'http://www.w3.org/2001/04/xmldsig-more';

let site, broker, stranger;
beforeAll(async () => {
  site = await startSamlSite({ FTN_IDP_ID: 'fi-xyz' });
  broker = await site.addBroker();
  stranger = await makeCredential();
});
afterAll(() => site.stop());

const open = (url) => broker.person().open(url);
const signatureOf = (xml) => /<ds:Signature.*<\/ds:Signature>/s.exec(xml)[0];

async function expectLogin(pending) {
  const page = await pending;
  expect(page.step ?? page.text).toBe('credentials');
  return page;
}

async function expectErrorPage(pending, problem, status = 400) {
  const page = await pending;
  expect({ status: page.status, problem: problemOf(page) }).toEqual({ status, problem });
  expect(page.html).not.toContain('SAMLResponse');
  expect(page.headers.getSetCookie()).toEqual([]);
}

async function expectStatus(pending, status, cause, reader = broker) {
  const page = await pending;
  const outcome = await reader.read(page.answer);
  expect(outcome.status).toBe(status);
  expect(outcome.message).toContain(cause);
  expect(outcome.message).toMatch(new RegExp(`Trace ID: ${page.headers.get('x-trace-id')}$`));
  expect(outcome.assertion).toBeUndefined();
  return outcome;
}

describe('a request as real brokers write it', () => {
  test('is accepted by POST and by Redirect with rsa-sha256 and sha256', async () => {
    await expectLogin(broker.start());
    await expectLogin(open(broker.redirectUrl(broker.request())));
  });

  test('may use a stronger hash', async () => {
    const references = [{ digestAlgorithm: 'http://www.w3.org/2001/04/xmlenc#sha512' }];
    await expectLogin(broker.post(broker.sign(broker.request(), { algorithm: `${MORE}#rsa-sha512`, references })));
    for (const hash of ['sha384', 'sha512']) {
      await expectLogin(open(broker.redirectUrl(broker.request(), { algorithm: `${MORE}#rsa-${hash}` })));
    }
  });

  test("may have OP's form: white space around values, inclusive prefixes and a time without a zone", async () => {
    const request = broker.request({
      'xmlns:ds': 'http://www.w3.org/2000/09/xmldsig#',
      ID: 'FIMREQ_5dbd2a-015b-a4e95c10e08c',
      IssueInstant: new Date().toISOString().slice(0, 19),
      IsPassive: 'false',
      ProtocolBinding: `${SAML}:bindings:HTTP-POST`,
      issuer: `\n<saml:Issuer Format="${SAML}:nameid-format:entity">\n${broker.entityId}\n</saml:Issuer>\n`,
      policy: `<samlp:NameIDPolicy AllowCreate="false" Format="${TRANSIENT}">\n</samlp:NameIDPolicy>`,
      context: requestedLevels([`${LOATEST2}\n`]),
    });
    const signed = broker.sign(request, { references: [{ inclusiveNamespacesPrefixList: ['samlp', 'saml', 'ds'] }] });
    await expectLogin(broker.post(signed.replace('</ds:SignatureValue>', '\n$&').replaceAll('\n', '\r\n')));
  });

  test('may be deflated in a POST, or have its base64 in lines', async () => {
    await expectLogin(broker.post(deflateRawSync(broker.sign(broker.request()))));
    const SAMLRequest = base64(broker.sign(broker.request())).replace(/.{76}/g, '$&\r\n');
    await expectLogin(broker.post('', { SAMLRequest }));
  });

  test.each([
    ['UTF-8 with a byte-order mark', (xml) => `\ufeff${xml}`],
    ['UTF-16', (xml) => Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${xml}`, 'utf16le')],
    ['ISO-8859-1', (xml) => Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml}`, 'latin1')],
  ])('may be in %s', async (_, encode) => {
    const page = await expectLogin(broker.post(encode(broker.sign(broker.request({ ftn: { spname: 'Äänikauppa' } })))));
    expect(page.text).toContain('Äänikauppa');
  });

  test('is verified over the query as it was sent, whatever its escapes and order', async () => {
    const encode = (text) =>
      encodeURIComponent(text)
        .replace(/%../g, (escape) => escape.toLowerCase())
        .replaceAll('%20', '+');
    const [address, query] = broker.redirectUrl(broker.request(), { relayState: 'a b/ä', encode }).split('?');
    await expectLogin(open(`${address}?other=1&${query.split('&').reverse().join('&')}`));
  });

  test('may be signed with any pinned certificate', async () => {
    const keys = keyDescriptor('signing', stranger) + keyDescriptor(undefined, broker.signing);
    const rolling = await site.addBroker({ metadata: { keys } });
    await expectLogin(rolling.start());
    await expectLogin(open(rolling.redirectUrl(rolling.request())));
  });
});

describe('an untrusted request gets an error page and no response', () => {
  test('when it is unsigned', async () => {
    await expectErrorPage(broker.post(broker.request()), 'saml-unsigned');
    await expectErrorPage(open(broker.redirectUrl(broker.request()).replace(/&Signature=.*/, '')), 'saml-unsigned');
  });

  test("when its signature is in the other binding's place", async () => {
    await expectErrorPage(open(broker.redirectUrl(broker.sign(broker.request())).split('&')[0]), 'saml-unsigned');
    const { searchParams } = new URL(broker.redirectUrl(broker.request()));
    await expectErrorPage(broker.person().post(broker.ssoUrl, searchParams), 'saml-unsigned');
  });

  test('when it was altered after signing', async () => {
    const signed = broker.sign(broker.request());
    await expectErrorPage(broker.post(signed.replace('loatest2', 'loatest3')), 'saml-signature-invalid');
    const [url, other] = ['one', 'two'].map((relayState) => broker.redirectUrl(broker.request(), { relayState }));
    for (const altered of [
      url.replace('RelayState=one', 'RelayState=two'),
      url.replace('&RelayState=one', ''),
      url.replace(/SAMLRequest=[^&]*/, /SAMLRequest=[^&]*/.exec(other)[0]),
    ]) {
      await expectErrorPage(open(altered), 'saml-signature-invalid');
    }
  });

  test('when its key is not pinned for signing, whatever certificate it carries', async () => {
    for (const credential of [stranger, broker.encryption]) {
      await expectErrorPage(broker.post(broker.sign(broker.request(), { credential })), 'saml-signature-invalid');
      await expectErrorPage(open(broker.redirectUrl(broker.request(), { credential })), 'saml-signature-invalid');
    }
  });

  test('when it uses SHA-1 or an HMAC', async () => {
    const references = [{ digestAlgorithm: 'http://www.w3.org/2000/09/xmldsig#sha1' }];
    for (const xml of [
      broker.sign(broker.request(), { algorithm: RSA_SHA1 }),
      broker.sign(broker.request(), { references }),
      broker.sign(broker.request()).replace('rsa-sha256', 'hmac-sha256'),
    ]) {
      await expectErrorPage(broker.post(xml), 'saml-algorithm-refused');
    }
    await expectErrorPage(
      open(broker.redirectUrl(broker.request(), { algorithm: RSA_SHA1 })),
      'saml-algorithm-refused',
    );
  });

  test('when its signature has anything but one reference to the whole request', async () => {
    for (const references of [
      [{}, {}],
      [{ xpath: "//*[local-name()='Issuer']" }],
      [{ isEmptyUri: true }],
      [{ transforms: [EXCLUSIVE] }],
      [{ transforms: [ENVELOPED, EXCLUSIVE, EXCLUSIVE] }],
    ]) {
      await expectErrorPage(broker.post(broker.sign(broker.request(), { references })), 'saml-signature-misplaced');
    }
  });

  test('when a signed request is wrapped in a forged one', async () => {
    const signed = broker.sign(broker.request({ ID: '_genuine' }));
    const signature = signatureOf(signed);
    const bare = signed.replace(signature, '');
    const inExtensions = (xml) => `<samlp:Extensions>${xml}</samlp:Extensions>`;
    const inSignature = signature.replace('</ds:Signature>', `<ds:Object>${bare}</ds:Object>$&`);
    for (const [ID, extensions, problem] of [
      ['_forged', inExtensions(signed), 'saml-unsigned'],
      ['_forged', signature + inExtensions(bare), 'saml-signature-misplaced'],
      ['_forged', inSignature, 'saml-signature-misplaced'],
      ['_genuine', signature + inExtensions(bare), 'saml-signature-invalid'],
      ['_genuine', inSignature, 'saml-signature-invalid'],
      ['_genuine', signature + signature, 'saml-element-repeated'],
    ]) {
      await expectErrorPage(broker.post(broker.request({ ID, extensions, ForceAuthn: 'false' })), problem);
    }
    await expectErrorPage(broker.post(`<wrapper>${signed}</wrapper>`), 'saml-not-authn-request');
    await expectErrorPage(broker.post(signed + broker.request()), 'saml-xml-malformed');
    await expectLogin(broker.post(signed));
  });

  test.each(['ID', 'Id', 'id ', 'Id\x80', 'ds:Id'])('when another element has its ID as %s', async (name) => {
    const signed = broker.sign(broker.request({ ID: '_twice' }));
    const withTwin = signed.replace('</ds:Signature>', `<ds:Object ${name}="_twice"/>$&`);
    await expectErrorPage(broker.post(withTwin), 'saml-signature-invalid');
  });

  test('when its issuer is missing or unknown', async () => {
    await expectErrorPage(broker.start({ issuer: '' }), 'saml-issuer-invalid');
    await expectErrorPage((await SamlBroker.create(site.issuer)).start(), 'broker-unknown');
  });

  test("when the broker's metadata or certificate has expired", async () => {
    const readAt = fromNow(-9 * DAY);
    const signing = await makeCredential({ end: fromNow(-DAY) });
    const keys = keyDescriptor('signing', signing) + keyDescriptor(undefined, broker.encryption);
    const withOldKey = await site.addBroker({ broker: { signing }, metadata: { keys } });
    await expectErrorPage(withOldKey.start(), 'saml-certificate-expired');
    await expectErrorPage(open(withOldKey.redirectUrl(withOldKey.request())), 'saml-certificate-expired');
    const withOldFile = await site.addBroker({ readAt, metadata: { validUntil: fromNow(-DAY).toISOString() } });
    await expectErrorPage(withOldFile.start(), 'broker-trust-expired');
  });

  test('when its Destination is missing or is not this endpoint', async () => {
    for (const Destination of [undefined, `${broker.ssoUrl}/`, 'https://other-bank.example/saml/sso']) {
      await expectErrorPage(broker.start({ Destination }), 'saml-destination-wrong');
    }
  });

  test("when its consumer URL is not exactly an HTTP-POST one of the broker's metadata", async () => {
    for (const path of [
      'broker.example/acs/',
      'broker.example/acs?a',
      'BROKER.example/acs',
      'broker.example:443/acs',
      'broker.example/artifact',
    ]) {
      await expectErrorPage(
        broker.start({ AssertionConsumerServiceURL: `https://${path}` }),
        'return-address-unregistered',
      );
    }
    const byIndex = { AssertionConsumerServiceURL: undefined, AssertionConsumerServiceIndex: '0' };
    await expectErrorPage(broker.start(byIndex), 'saml-consumer-url-missing');
  });

  test('when its ID or RelayState could not be returned', async () => {
    for (const ID of [undefined, 'a b', 'x'.repeat(257)]) {
      await expectErrorPage(open(broker.redirectUrl(broker.request({ ID }))), 'saml-id-invalid');
    }
    for (const relayState of ['x'.repeat(2049), 'a\0b', 'a\nb']) {
      await expectErrorPage(broker.start({ relayState }), 'saml-relay-state-invalid');
    }
  });

  test('when there is no request: nothing is sent unsolicited', async () => {
    await expectErrorPage(open(`${broker.ssoUrl}?providerId=${broker.entityId}`), 'saml-request-missing');
    await expectErrorPage(broker.person().post(broker.ssoUrl, { SAMLResponse: 'PGEvPg==' }), 'saml-request-missing');
    const logout = broker.sign(broker.request().replaceAll('AuthnRequest', 'LogoutRequest'));
    await expectErrorPage(broker.post(logout), 'saml-not-authn-request');
  });

  test('when it has a DTD or an entity', async () => {
    const signed = broker.sign(broker.request());
    await expectErrorPage(broker.post(`<!DOCTYPE a>${signed}`), 'saml-dtd');
    await expectErrorPage(open(broker.redirectUrl(`<!DOCTYPE a [<!ENTITY b "c">]>${broker.request()}`)), 'saml-dtd');
    await expectErrorPage(broker.post(signed.replace('</saml:Issuer>', '&b;$&')), 'saml-xml-malformed');
  });

  test('when it is past a limit on size, inflated size, nesting or nodes', async () => {
    const sized = (bytes) => broker.sign(broker.request()).padEnd(bytes);
    await expectLogin(broker.post(sized(32_768)));
    await expectErrorPage(broker.post(sized(32_769)), 'saml-too-large');
    await expectErrorPage(broker.post(sized(60_000)), 'body-too-large', 413);
    await expectErrorPage(broker.post(deflateRawSync(sized(5_000_000))), 'saml-too-large');
    await expectErrorPage(open(broker.redirectUrl(sized(32_769))), 'saml-too-large');

    const holding = (xml) => broker.start({ extensions: `<samlp:Extensions>${xml}</samlp:Extensions>` });
    await expectLogin(holding('<a>'.repeat(18) + '</a>'.repeat(18)));
    await expectErrorPage(holding('<a>'.repeat(19) + '</a>'.repeat(19)), 'saml-too-complex');
    await expectErrorPage(holding('<a b="c"/>'.repeat(250)), 'saml-too-complex');
    await expectErrorPage(broker.post('<a>'.repeat(9000)), 'saml-too-complex');
  });

  test('when it cannot be decoded, or repeats a parameter', async () => {
    await expectErrorPage(broker.post('', { SAMLRequest: broker.request() }), 'saml-encoding-invalid');
    await expectErrorPage(broker.post('plain text'), 'saml-encoding-invalid');
    await expectErrorPage(
      open(`${broker.ssoUrl}?SAMLRequest=${encodeURIComponent(base64(broker.request()))}`),
      'saml-encoding-invalid',
    );
    await expectErrorPage(open(`${broker.redirectUrl(broker.request())}&SAMLRequest=AAAA`), 'parameter-repeated');
  });

  test('when any one character of what was signed is changed', async () => {
    const signed = broker.sign(broker.request({ ftn: { spname: 'Kauppa' } }));
    const covered = [...signed.matchAll(/\w/g)]
      .map(({ index }) => index)
      .filter((index) => index < signed.indexOf('<ds:SignatureValue') || index > signed.indexOf('</ds:Signature>'));
    const changed = fc.asyncProperty(
      fc.constantFrom(...covered),
      fc.constantFrom(...'<>&"\':#/\0ö'),
      async (index, character) => {
        const page = await broker.post(signed.slice(0, index) + character + signed.slice(index + 1));
        expect([page.status, page.answer]).toEqual([400, undefined]);
      },
    );
    await fc.assert(changed, { seed: 8, numRuns: 80 });
  });
});

describe('values are read from what was signed', () => {
  test('content hidden inside the signature is not read', async () => {
    const hidden = `<ds:Object>${ftnExtensions({ spname: 'Huijari', lg: 'sv' })}</ds:Object></ds:Signature>`;
    const page = await expectLogin(broker.post(broker.sign(broker.request()).replace('</ds:Signature>', hidden)));
    expect(page.html).not.toContain('Huijari');
    expect(page.html).toContain('<html lang="fi"');
  });

  test('a comment does not cut a value short', async () => {
    const signed = broker.sign(broker.request({ ftn: { spname: 'Kauppa Oy' } }));
    expect((await expectLogin(broker.post(signed.replace('Kauppa', '$&<!---->')))).text).toContain('Kauppa Oy');
    const issuer = `<saml:Issuer>${broker.entityId}<!---->.other</saml:Issuer>`;
    await expectErrorPage(broker.start({ issuer }), 'broker-unknown');
  });

  test('a RelayState that the query signature does not cover is not returned', async () => {
    const { answer } = await open(`${broker.redirectUrl(broker.request({ IsPassive: 'true' }))}&Relay%53tate=added`);
    expect(Object.keys(answer.params)).toEqual(['SAMLResponse']);
  });
});

describe('a trusted request that cannot be served gets a signed status', () => {
  const causeOf = (id) => samlProblems[id].cause;

  test('IsPassive gets NoPassive, addressed like any response', async () => {
    const pending = broker.start({ ID: '_passive', IsPassive: 'true', relayState: 'kept' });
    const { answer, response } = await expectStatus(pending, 'Responder/NoPassive', causeOf('saml-passive'));
    expect(answer).toMatchObject({ method: 'POST', url: broker.consumerUrl, params: { RelayState: 'kept' } });
    expect(response.getAttribute('InResponseTo')).toBe('_passive');
    expect(response.getAttribute('Destination')).toBe(broker.consumerUrl);
    expect(first(response, 'Issuer').textContent).toBe(`${site.issuer}/saml/metadata`);
  });

  test('an ID serves once, in either binding and in a race', async () => {
    const request = broker.request();
    const signed = broker.sign(request);
    const pages = await Promise.all(Array.from({ length: 8 }, () => broker.post(signed)));
    expect(pages.filter((page) => page.step === 'credentials')).toHaveLength(1);
    for (const page of [...pages.filter(({ answer }) => answer), open(broker.redirectUrl(request))]) {
      await expectStatus(page, 'Requester/RequestDenied', causeOf('saml-request-replayed'));
    }
  });

  test("one broker cannot use up another's ID", async () => {
    await expectLogin(broker.start({ ID: '_shared' }));
    await expectLogin((await site.addBroker()).start({ ID: '_shared' }));
  });

  test('IssueInstant must be within the last ten minutes', async () => {
    const issued = (minutes) => broker.start({ IssueInstant: fromNow(minutes * MINUTE).toISOString() });
    await expectLogin(issued(-8));
    await expectStatus(issued(-10.1), 'Requester/RequestDenied', causeOf('saml-request-stale'));
    await expectStatus(issued(2), 'Requester/RequestDenied', causeOf('saml-request-stale'));
  });

  test('the NameIDPolicy must be transient', async () => {
    for (const policy of [
      '',
      '<samlp:NameIDPolicy/>',
      `<samlp:NameIDPolicy Format="${SAML}:nameid-format:persistent"/>`,
    ]) {
      await expectStatus(broker.start({ policy }), 'Requester/InvalidNameIDPolicy', causeOf('saml-name-id-policy'));
    }
  });

  test('the levels must be present, exact and on offer', async () => {
    for (const [context, cause] of [
      ['', 'names no level'],
      [requestedLevels([LOATEST2], 'minimum'), 'is not exact'],
      [requestedLevels([LOA2, 'http://eidas.europa.eu/LoA/substantial']), 'None of the levels'],
    ]) {
      await expectStatus(broker.start({ context }), 'Requester/NoAuthnContext', cause);
    }
  });

  test.each([
    [{ Version: '1.1' }, 'VersionMismatch', 'Version is not 2.0'],
    [{ IssueInstant: undefined }, 'Requester/RequestUnsupported', '(IssueInstant)'],
    [{ IssueInstant: '2026-13-45T00:00:00Z' }, 'Requester/RequestUnsupported', '(IssueInstant)'],
    [{ ForceAuthn: 'yes' }, 'Requester/RequestUnsupported', '(ForceAuthn)'],
    [{ ProtocolBinding: `${SAML}:bindings:HTTP-Artifact` }, 'Requester/UnsupportedBinding', 'not HTTP-POST'],
    [{ extensions: '<saml:Subject/>' }, 'Requester/RequestUnsupported', 'names a Subject'],
    ...[
      '<x:PrincipalSelection xmlns:x="urn:x"><x:MatchValue>010170-999R</x:MatchValue></x:PrincipalSelection>',
      '<x:RequestedAttribute xmlns:x="urn:x"><saml:AttributeValue>010170-999R</saml:AttributeValue></x:RequestedAttribute>',
    ].map((naming) => [
      { extensions: `<samlp:Extensions>${naming}</samlp:Extensions>` },
      'Requester/RequestUnsupported',
      'a person in an extension',
    ]),
    [{ context: requestedLevels([LOATEST2]).repeat(2) }, 'Requester', '(RequestedAuthnContext)'],
    [{ ftn: { sptype: 'other' } }, 'Requester/RequestUnsupported', 'neither public nor private'],
    [{ ftn: { clientid: 'x'.repeat(257) } }, 'Requester/RequestUnsupported', '(clientid)'],
  ])('%j gets %s', (options, status, cause) => expectStatus(broker.start(options), status, cause).then(() => {}));

  test('idpid must be well-formed and name this provider', async () => {
    await expectLogin(broker.start({ ftn: { idpid: 'fi-xyz-a1bc' } }));
    await expectStatus(broker.start({ ftn: { idpid: 'fi-xyz-A1' } }), 'Requester/RequestUnsupported', 'malformed');
    await expectStatus(broker.start({ ftn: { idpid: 'fi-abc' } }), 'Requester/NoSupportedIDP', 'another identity');
  });

  test('an encryption certificate that is not valid is passed over, and without another the login does not start', async () => {
    const old = await makeCredential({ end: fromNow(-DAY) });
    const stuck = await site.addBroker({ broker: { encryption: await makeCredential({ end: fromNow(4000 * DAY) }) } });
    await expectStatus(stuck.start(), 'Requester', 'has expired or is not yet valid. (encryption)', stuck);
    const keys =
      keyDescriptor('encryption', old) +
      keyDescriptor('encryption', broker.encryption) +
      keyDescriptor('signing', broker.signing);
    expect((await (await site.addBroker({ metadata: { keys } })).identify()).attributes.HETU).toBe('010170-999R');
  });
});

test('the error catalogue lists every SAML problem', async () => {
  const { html } = await open(`${site.issuer}/errors`);
  for (const id of Object.keys(samlProblems)) expect(html).toContain(`id="${id}"`);
});

test("every refusal that returns to a broker has one of SAML's own status codes", () => {
  const subcodes =
    'AuthnFailed|InvalidNameIDPolicy|NoAuthnContext|NoPassive|NoSupportedIDP|RequestDenied|RequestUnsupported|UnsupportedBinding';
  for (const problem of Object.values({ ...admissionProblems, ...outcomeProblems, ...samlProblems })) {
    const { code, subcode } = statusOf(new Refusal(problem), 'trace');
    expect(code).toMatch(/^(Requester|Responder|VersionMismatch)$/);
    expect(subcode ?? '').toMatch(new RegExp(`^(${subcodes})?$`));
  }
});
