import { setTimeout as sleep } from 'node:timers/promises';
import { HETU } from '../../support/broker.js';
import { eventually } from '../../support/site.js';

const LOOPS = 3;
const PAUSE_MS = 60;
const STREAK = 6;

/**
 * Continuous logins, each by the next customer. Every code is redeemed twice at once, and every login has a service
 * name of its own, by which its audit records are found.
 */
export function startTraffic(broker, customers) {
  const logins = [];
  const finished = [];
  let running = true;
  let resent = 0;

  async function logIn(login) {
    const { url, request } = await broker.request({ ftn_spname: login.serviceName });
    const person = broker.person();
    const { params } = await person.identify(url, login.customer);
    const cookies = [...person.cookies.values()].map(({ pair }) => pair.split('=')[1]);
    login.secrets.push(request, ...cookies);
    if (!params.code) throw new Error(`No code: ${params.error_description}`);
    login.code = params.code;

    const answers = await Promise.all([0, 1].map(() => redeem(login).catch((error) => error.message)));
    const [token] = login.tokens;
    if (!token) throw new Error(`No token: ${answers.join(', ')}`);
    expect((await broker.openToken(token)).claims[HETU]).toBe(login.customer.person.HETU);
  }

  async function redeem(login) {
    const assertion = await broker.assertion();
    const { body } = await broker.redeem(login.code, { client_assertion: assertion });
    if (body.id_token) login.tokens.push(body.id_token);
    login.secrets.push(...[login.code, assertion, body.id_token, body.access_token].filter(Boolean));
    return body.error;
  }

  async function loop() {
    for (; running; await sleep(PAUSE_MS)) {
      const customer = customers[logins.length % customers.length];
      const login = { serviceName: `Service ${logins.length}`, customer, tokens: [], secrets: [] };
      logins.push(login);
      await logIn(login).catch((error) => (login.failure = error.message));
      finished.push(login);
    }
  }
  const loops = Array.from({ length: LOOPS }, loop);

  return {
    logins,
    /** Sends once more the code of each login that has ended since the last call, while the codes still live. */
    async redeemAgain() {
      const ended = finished.slice(resent);
      resent = finished.length;
      for (const login of ended) if (login.code) await redeem(login);
    },
    failures: () => finished.flatMap((login) => login.failure ?? []),
    /** Resolves when no earlier login is under way, and then several in a row have succeeded. */
    async flows() {
      const first = logins.length;
      await eventually(() => {
        expect(finished.filter((login) => logins.indexOf(login) < first)).toHaveLength(first);
        const latest = finished.filter((login) => logins.indexOf(login) >= first).slice(-STREAK);
        expect(latest.map((login) => login.failure ?? 'ok')).toEqual(Array(STREAK).fill('ok'));
      }, 40_000);
    },
    stop() {
      running = false;
      return Promise.all(loops);
    },
  };
}
