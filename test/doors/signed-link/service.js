// A service that uses signed links, written from Auddly's document. It shares no code with the product.
import { createHmac, randomUUID } from 'node:crypto';
import { Person } from '../../support/person.js';

export const PREFIX = 'https://broker.example/links/';

export const hmac = (key, text) => createHmac('sha256', key).update(text).digest('hex');

export async function addService(site, flags, { id = `links/${randomUUID()}`, key = randomUUID() } = {}) {
  const secret = ['--protocol', 'signed-link', '--secret-file', site.file(randomUUID(), `${key}\n`)];
  await site.cli('brokers', 'add', '--id', id, '--name', 'Music Oy', '--return-prefix', PREFIX, ...secret, ...flags);
  const endpoint = `${site.issuer}/signed-link/${encodeURIComponent(id)}`;
  const link = (ret = PREFIX + randomUUID(), { with: signer = key, ...more } = {}) =>
    `${endpoint}?${new URLSearchParams({ ret, mac: hmac(signer, ret), ...more })}`;
  return {
    ...{ id, key, endpoint, link },
    open: (...request) => new Person(site.issuer).open(link(...request)),

    /** The parameters of an answer whose MAC is right. */
    read({ url }, verifier = key) {
      const [, signed, mac] = /^(.*)[?&]mac=(.*)$/.exec(new URL(url).href);
      expect(mac).toBe(hmac(verifier, signed));
      return Object.fromEntries(new URL(signed).searchParams);
    },
  };
}
