// This door's part of ../conformance.test.js, which describes what a driver exports.
import { PREFIX, Service } from './service.js';

export const singleUseRequests = true;
export const forgeryProblem = 'tupas-mac-invalid';

const REJECTED = `${PREFIX}reject`;
export const refusals = {
  cancelled: `${PREFIX}cancel`,
  'login-expired': REJECTED,
  'user-disabled': REJECTED,
  replayed: REJECTED,
};

export async function register(site) {
  const service = await Service.add(site);

  function request({ forged = false, returnUrl = `${PREFIX}ok` } = {}) {
    const fields = service.request({ RETLINK: returnUrl }, forged ? 'another key' : service.key);

    function read(answer) {
      if (!answer.url.startsWith(`${returnUrl}?`)) return { refusal: answer.url };
      const { STAMP, CUSTID, isAuthentic } = service.read(answer);
      expect([STAMP, isAuthentic]).toEqual([fields.STAMP, true]);
      return { hetu: CUSTID };
    }
    return { send: (person) => service.send(fields, person), read };
  }
  return { id: service.id, request };
}
