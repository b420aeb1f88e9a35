import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Person, TERO } from '../support/person.js';

/** Each scenario, and the one check of the demo and of `identify` that must catch it. */
export const CAUGHT_BY = {
  'expired-token': 'expiry',
  'wrong-nonce': 'nonce',
  'wrong-audience': 'audience',
  'wrong-issuer': 'issuer',
  'wrong-state': 'state',
  'lower-level': 'level',
  'missing-identity': 'identity',
  'bad-signature': 'signature',
  'unknown-key': 'key',
  'unencrypted-token': 'encryption',
  'token-error': 'token-response',
  'slow-token': 'timeout',
};

/** What `attempt` throws in each scenario, or `accepted`. They run together, so `slow-token` is the only wait. */
export async function outcomesOfScenarios(scenarios, attempt) {
  const reasonOf = (error) => [error.message, error.cause?.message].filter(Boolean).join(': ');
  const outcomeOf = async (name) => [name, await attempt(name).then(() => 'accepted', reasonOf)];
  return Object.fromEntries(await Promise.all(scenarios.map(outcomeOf)));
}

/** Checks that a client refuses each scenario, for a reason that matches its pattern. */
export async function expectRefusals(reasons, attempt) {
  const expected = Object.entries(reasons).map(([name, reason]) => [name, expect.stringMatching(reason)]);
  expect(await outcomesOfScenarios(Object.keys(reasons), attempt)).toEqual(Object.fromEntries(expected));
}

export const failedChecks = (page) => [...page.html.matchAll(/data-failed-check>([^<]*)/g)].map(([, id]) => id);

/** A person who uses the demo broker. */
export class DemoUser extends Person {
  /** Sends the demo's form, and returns the credentials page. */
  async begin(choices = {}) {
    const page = await this.post(`${this.issuer}/demo`, choices);
    return page.form?.hidden.SAMLRequest ? this.post(page.form.action, page.form.hidden) : page;
  }

  deliver({ method, url, params }) {
    return method === 'GET' ? this.open(url) : this.post(url, params);
  }

  /** Returns the result page. */
  async run(choices, approval, user = TERO) {
    return this.deliver(await this.identify(await this.begin(choices), user, approval));
  }
}

/** The code blocks of a page of the manual in one language. */
export function examples(language, page = 'testing') {
  const blocks = readFileSync(`docs/${page}.md`, 'utf8').matchAll(
    new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'),
  );
  return [...blocks].map(([, code]) => code);
}

/** Makes a self-signed certificate for a name such as `DNS:bank.invalid`, and returns the server's variables. */
export function makeTlsFiles(site, name) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((file) => join(site.home, file));
  const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=${name}`;
  execFileSync('openssl', [...options.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  return { FTN_TLS_KEY_FILE: key, FTN_TLS_CERT_FILE: cert };
}
