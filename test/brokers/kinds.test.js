import { z } from 'zod';
import { healthOf } from '../../dist/server/brokers/warnings.js';
import { BROKER_KINDS } from '../../dist/server/doors/index.js';
import { registeredReturnUrl, trustedBroker } from '../../dist/server/login/admission.js';
import { createPreparedSite } from '../support/site.js';
import { ACTOR, newId, openInstance, registration } from './support.js';

const PREFIX = 'https://shop.example/';

/** A door that the product does not have. Its token is "fetched", and its addresses are prefixes. */
const kindOf = (protocol) => ({
  protocol,
  title: protocol.toUpperCase(),
  options: { prefixes: z.array(z.string()).optional() },
  source: { token: z.string().optional() },
  trust: {
    establish: ({ token }) => ({ mechanism: 'token', token }),
    expiryOf: () => undefined,
    refresh: {
      isFetched: () => true,
      renew: async (trust) => ({ trust: { ...trust, token: `${trust.token}+` } }),
      keyIdsOf: ({ sealed }) => sealed,
    },
  },
  settingsOf: (common, { prefixes }, { token }) => ({ protocol, ...common, redirectUris: prefixes, sealed: [token] }),
  matchesAddress: (prefix, url) => url.startsWith(prefix),
  auditFacts: ({ sealed: [token] }) => ({ tokenLength: token.length }),
  flags: { source: { '--token <text>': '' }, options: { '--prefix <url>...': '' }, lists: { prefixes: '--prefix' } },
});

let site, newer, current;
beforeAll(async () => {
  site = await createPreparedSite();
  newer = await openInstance(site, {}, [...BROKER_KINDS, kindOf('one'), kindOf('two')]);
  current = await openInstance(site);
});
afterAll(() => Promise.all([newer.close(), current.close()]));

const add = (more) =>
  newer.brokers.add({ id: newId(), name: 'Shop', protocol: 'two', token: 'hush', prefixes: [PREFIX], ...more }, ACTOR);

describe('a further kind of broker', () => {
  test('judges return addresses by its own rule', async () => {
    const broker = await newer.directory.find((await add()).broker.id);
    expect(registeredReturnUrl(broker, `${PREFIX}done`)).toBe(`${PREFIX}done`);
    expect(() => registeredReturnUrl(broker, 'https://other.example/')).toThrow();
  });

  test('keeps its protocol at an update, and is refreshed like any other', async () => {
    const { id } = (await add()).broker;
    await newer.brokers.update(id, { token: 'next' }, ACTOR);
    expect(await newer.brokers.refresh(id, ACTOR)).toMatchObject({
      outcome: 'changed',
      record: { broker: { protocol: 'two', sealed: ['next+'] } },
    });
  });

  test.each([
    [{ protocol: undefined }, /--token can serve several protocols\. Add --protocol one or two\./],
    [{ protocol: 'three' }, /--protocol must be one of oidc, saml, .*one, two\./],
    [{ protocol: 'oidc' }, /speaks OpenID Connect, which takes no flag of ONE or TWO\. Leave out --token\./],
    [{ signAssertion: true }, /speaks TWO, which takes no flag of SAML\. Leave out --sign-assertion\./],
    [{ prefixes: 7 }, /^--prefix /],
  ])('refuses %j', (more, message) => expect(add(more)).rejects.toThrow(message));
});

describe('a stored broker whose protocol this release does not know', () => {
  const UNKNOWN = /does not know the broker's protocol "two"/;
  let id;
  beforeEach(async () => ({ id } = (await add()).broker));

  test('is refused, while the others serve', async () => {
    const other = (await current.brokers.add(registration(), ACTOR)).broker.id;
    const admit = async (one) => trustedBroker(await current.directory.find(one), one, current.clock());
    await expect(admit(id)).rejects.toMatchObject({ problem: { id: 'broker-trust-expired' } });
    expect(await admit(other)).toMatchObject({ id: other });
    expect(healthOf(await current.brokers.get(id), current.clock())).toBe('untrusted');
  });

  test('is left to the release that knows it', async () => {
    await site.sql(`UPDATE brokers SET next_refresh_at = now() - interval '1 minute' WHERE id = $1`, [id]);
    await expect(current.brokers.update(id, { name: 'Other' }, ACTOR)).rejects.toThrow(UNKNOWN);
    await expect(current.brokers.refresh(id, ACTOR)).rejects.toThrow(UNKNOWN);
    expect(await current.brokers.refreshDue()).toEqual({ refreshed: 0, failed: 0 });
    expect(await newer.brokers.refreshDue()).toEqual({ refreshed: 1, failed: 0 });
  });

  test('is listed and shown without its secrets, and can be removed', async () => {
    const [listed, shown] = [await site.cli('brokers', 'list'), await site.cli('brokers', 'show', id)];
    expect(listed).toContainEqual(expect.objectContaining({ id, protocol: 'two', health: 'untrusted' }));
    expect(shown.warnings).toEqual([expect.stringMatching(UNKNOWN)]);
    expect(JSON.stringify([listed, shown])).not.toContain('hush');
    await site.cli('brokers', 'remove', id, '--yes');
    expect(await current.brokers.find(id)).toBeUndefined();
  });
});
