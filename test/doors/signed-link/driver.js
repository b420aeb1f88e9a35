// This door's part of ../conformance.test.js, which describes what a driver exports.
import { randomUUID } from 'node:crypto';
import { addService, PREFIX } from './service.js';

export const singleUseRequests = false;
export const forgeryProblem = 'link-mac-invalid';
export const refusals = { cancelled: '100', 'login-expired': '110', 'user-disabled': '110' };

export async function register(site) {
  const service = await addService(site, ['--link-attribute', 'hetu']);

  function request({ forged = false, returnUrl = PREFIX + randomUUID() } = {}) {
    function read(answer) {
      expect(answer.url.split('?')[0]).toBe(returnUrl);
      const { err, ...rest } = service.read(answer);
      return err ? { refusal: err, ...rest } : rest;
    }
    return { send: (person) => person.open(service.link(returnUrl, forged ? { with: 'another key' } : {})), read };
  }
  return { id: service.id, request };
}
