// This door's part of ../conformance.test.js, which describes what a driver exports.
import { randomUUID } from 'node:crypto';
import { makeCredential, SamlBroker } from './broker.js';

export const singleUseRequests = true;
export const forgeryProblem = 'saml-signature-invalid';

const status = (code, cause) => ({ status: code, message: expect.stringMatching(cause) });

export const refusals = {
  cancelled: status('Responder/AuthnFailed', /^The person cancelled the identification\. Trace ID: [\w-]{36}$/),
  'login-expired': status('Responder/AuthnFailed', /within 10 minutes/),
  'user-disabled': status('Responder/AuthnFailed', /locked/),
  replayed: status('Requester/RequestDenied', /used/),
};

export async function register(site) {
  const broker = await SamlBroker.create(site.issuer);
  const metadata = site.file(`${broker.id}.xml`, broker.metadata());
  await site.cli('brokers', 'add', '--id', broker.id, '--name', 'Test Broker Oy', '--saml-metadata', metadata);
  await broker.pinProvider();

  async function request({ forged = false, returnUrl = broker.consumerUrl } = {}) {
    const [ID, RelayState] = [`_${randomUUID()}`, randomUUID()];
    const credential = forged ? await makeCredential() : broker.signing;
    const xml = broker.sign(broker.request({ ID, AssertionConsumerServiceURL: returnUrl }), { credential });

    async function read(answer) {
      expect(answer).toMatchObject({ method: 'POST', url: returnUrl, params: { RelayState } });
      const { status, message, response, assertion, attributes } = await broker.read(answer);
      expect(response.getAttribute('InResponseTo')).toBe(ID);
      if (status === 'Success') return { hetu: attributes.HETU };
      expect(assertion).toBeUndefined();
      return { refusal: { status, message } };
    }
    return { send: (person) => broker.post(xml, { RelayState }, person), read };
  }
  return { id: broker.id, request };
}
