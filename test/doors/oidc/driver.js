// This door's part of ../conformance.test.js, which describes what a driver exports.
import { addBroker, HETU, makeKey, problemOf } from '../../support/broker.js';

export const singleUseRequests = true;
export const forgeryProblem = 'request-signature';

export const refusals = {
  cancelled: { error: 'access_denied', problem: 'cancelled' },
  'login-expired': { error: 'access_denied', problem: 'login-expired' },
  'user-disabled': { error: 'access_denied', problem: 'user-disabled' },
  replayed: { error: 'invalid_request_object', problem: 'request-replayed' },
};

export async function register(site) {
  const broker = await addBroker(site);

  async function request({ forged = false, returnUrl = broker.redirectUri } = {}) {
    const key = forged ? { ...(await makeKey('RS256')), kid: broker.signingKey.kid } : broker.signingKey;
    const { url, claims } = await broker.request({ redirect_uri: returnUrl }, { key });

    async function read({ method, url: address, params }) {
      expect([method, address.split('?')[0]]).toEqual(['GET', returnUrl]);
      expect(params).toMatchObject({ state: claims.state, iss: site.issuer });
      if (!params.code) return { refusal: { error: params.error, problem: problemOf(params) } };
      expect(params.error).toBeUndefined();
      const token = await broker.openToken((await broker.redeem(params.code)).body.id_token);
      expect(token.claims.nonce).toBe(claims.nonce);
      return { hetu: token.claims[HETU] };
    }
    return { send: (person) => person.open(url), read };
  }
  return { id: broker.id, request };
}
