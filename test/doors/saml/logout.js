// The test broker's side of single logout.
import { randomUUID, verify } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { all, base64, parse, SAML, TRANSIENT, verifySigned } from './broker.js';

export const logoutService = (binding, attributes) =>
  `<md:SingleLogoutService Binding="${SAML}:bindings:${binding}" ${attributes}/>`;

/** Capitalised options are attributes of the request. */
export function logoutRequest(broker, { name = `<saml:NameID Format="${TRANSIENT}">x</saml:NameID>`, ...given } = {}) {
  const defaults = { ID: `_${randomUUID()}`, Version: '2.0', IssueInstant: new Date().toISOString() };
  const attributes = Object.entries({ ...defaults, Destination: `${broker.issuer}/saml/slo`, ...given });
  return `<samlp:LogoutRequest xmlns:samlp="${SAML}:protocol" xmlns:saml="${SAML}:assertion"
    ${attributes.map(([key, value]) => `${key}="${value}"`).join(' ')}><saml:Issuer>${broker.entityId}</saml:Issuer>${name}</samlp:LogoutRequest>`;
}

/** Gives the page. `credential: null` leaves the request unsigned. */
export function sendLogout(broker, binding, xml, { relayState, credential = broker.signing } = {}) {
  const url = `${broker.issuer}/saml/slo`;
  if (binding === 'POST') {
    const SAMLRequest = base64(credential ? broker.sign(xml, { credential }) : xml);
    return broker.person().post(url, { SAMLRequest, ...(relayState && { RelayState: relayState }) });
  }
  const query = credential
    ? broker.redirectUrl(xml, { relayState, credential }).split('?')[1]
    : new URLSearchParams({ SAMLRequest: base64(deflateRawSync(xml)) });
  return broker.person().open(`${url}?${query}`);
}

/** Verifies the answer in either binding, as a browser would deliver it. */
export function readLogout(broker, { method, url, params }) {
  const bytes = Buffer.from(params.SAMLResponse, 'base64');
  const xml = String(method === 'POST' ? bytes : inflateRawSync(bytes));
  if (method === 'GET') {
    const [signed] = /SAMLResponse=.*(?=&Signature=)/.exec(new URL(url).search);
    const isSigned = verify('sha256', Buffer.from(signed), broker.pinned[0], Buffer.from(params.Signature, 'base64'));
    if (!isSigned) throw new Error('The query does not verify.');
  }
  const response = method === 'POST' ? verifySigned(xml, broker.pinned) : parse(xml);
  const codes = all(response, 'StatusCode').map((code) => code.getAttribute('Value').split(':').at(-1));
  return { xml, response, status: codes.join('/') };
}
