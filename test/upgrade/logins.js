import { setTimeout as sleep } from 'node:timers/promises';
import { HETU } from '../support/broker.js';
import { Person } from '../support/person.js';
import { eventually } from '../support/site.js';

const PAUSE_MS = 200;
const ROUTES = ['oidc', 'saml'].flatMap((protocol) => [0, 1].map((first) => ({ protocol, first })));

/**
 * A proxy's `fetch` that gives each step to the other instance than the step before, so that what one has stored or
 * shown, the other must read. It passes over an instance that is down.
 */
export function alternating(ports, first = 0) {
  let turn = first + 1;
  return (address, init = {}) => {
    const { pathname, search } = new URL(address);
    const showsPage = pathname.startsWith('/login/') && init.method !== 'POST';
    if (!showsPage) turn += 1;
    const forwarded = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https' };
    const options = { ...init, headers: { ...init.headers, ...forwarded } };
    const send = (index) => fetch(`http://127.0.0.1:${ports[index % 2]}${pathname}${search}`, options);
    return send(turn).catch(() => send(turn + 1));
  };
}

const through = (fetch, broker) => Object.assign(Object.create(broker), { fetch });

/** Yields at each page, so that a login can be left under way. */
async function* pages(person, first, customer) {
  yield;
  const second = await person.submit(first, { username: customer.username, password: customer.password });
  yield;
  const third = await person.submit(second, { code: customer.code });
  yield;
  const last = await person.submit(third);
  if (!last.answer) throw new Error(`The login did not reach the broker (${last.status}): ${last.text}`);
  return last.answer;
}

export const LOGINS = {
  async *oidc(brokers, customer, fetch) {
    const broker = through(fetch, brokers.oidc);
    const person = broker.person();
    const first = await person.open((await broker.request()).url);
    const { params } = yield* pages(person, first, customer);
    const { body } = await broker.redeem(params.code);
    expect(body).toHaveProperty('id_token');
    const headers = { authorization: `Bearer ${body.access_token}` };
    const userinfo = await fetch(`${broker.issuer}/userinfo`, { headers });
    for (const token of [body.id_token, await userinfo.text()])
      expect((await broker.openToken(token)).claims[HETU]).toBe(customer.person.HETU);
  },

  async *saml({ saml: broker }, customer, fetch) {
    const person = new Person(broker.issuer, { fetch });
    const answer = yield* pages(person, await broker.start({}, person), customer);
    expect((await broker.read(answer)).attributes).toMatchObject(customer.person);
  },
};

export async function finish(login) {
  while (!(await login.next()).done);
}

/** Logs in without end, in both protocols and beginning at either instance. */
export function startLogins(brokers, ports, nextCustomer) {
  const failures = [];
  const counts = ROUTES.map(() => 0);
  let running = true;

  async function loop(protocol) {
    while (running) {
      for (const [index, route] of ROUTES.entries()) {
        if (route.protocol !== protocol) continue;
        const login = LOGINS[protocol](brokers, nextCustomer(), alternating(ports, route.first));
        await finish(login).catch((error) => failures.push(`${protocol}: ${error.message}`));
        counts[index] += 1;
        await sleep(PAUSE_MS);
      }
    }
  }
  const loops = Object.keys(LOGINS).map(loop);

  return {
    count: () => counts.reduce((sum, count) => sum + count),
    /** Waits until each kind of login has run from start to end, and expects that none has ever failed. */
    async flow() {
      const before = [...counts];
      await eventually(() => expect(counts.every((count, index) => count >= before[index] + 2)).toBe(true), 60_000);
      expect(failures).toEqual([]);
    },
    stop() {
      running = false;
      return Promise.all(loops);
    },
  };
}
