// A TUPAS service, written from Aktia's and S-Pankki's documents. It shares no code with the product.
import { createHash, randomBytes, randomInt } from 'node:crypto';
import { Person } from '../../support/person.js';

const ANSWER = 'VERS TIMESTMP IDNBR STAMP CUSTNAME KEYVERS ALG CUSTID CUSTTYPE'.split(' ');

export const PREFIX = 'https://broker.example/tupas/';

export function macOf(values, key) {
  const parts = [...values, key].flatMap((part) => [Buffer.from(part, 'latin1'), Buffer.from('&')]);
  return createHash('sha256').update(Buffer.concat(parts)).digest('hex').toUpperCase();
}

/** As a browser posts the form of an ISO-8859-1 page. */
export function post(person, fields) {
  const encode = (text) => escape(text).replaceAll('+', '%2B').replaceAll('%20', '+');
  const body = Object.entries(fields).map(([name, value]) => `A01Y_${name}=${encode(value)}`);
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  return person.open(`${person.issuer}/tupas`, { method: 'POST', headers, body: body.join('&') });
}

export class Service {
  constructor(site, id, key) {
    Object.assign(this, { site, id, key });
  }

  /** `file` is what the operator saves, if that is not the key itself. */
  static async add(site, flags = [], { id = String(randomInt(1e12, 1e13)), key, file } = {}) {
    const service = new Service(site, id, key ?? randomBytes(24).toString('base64'));
    const secret = ['--protocol', 'tupas', '--secret-file', site.file(`${id}.key`, file ?? `${service.key}\n`)];
    const common = ['--id', id, '--name', 'Testipalvelu Oy', '--return-prefix', PREFIX];
    service.shown = await site.cli('brokers', 'add', ...common, ...secret, ...flags);
    return service;
  }

  /** The fields, without the `A01Y_` of their names. */
  request(changes = {}, key = this.key) {
    const fields = {
      ...{ ACTION_ID: '701', VERS: '0003', RCVID: this.id, LANGCODE: 'FI' },
      ...{ STAMP: `20260101${randomInt(1e11, 1e12)}`, IDTYPE: '02' },
      ...{ RETLINK: `${PREFIX}ok`, CANLINK: `${PREFIX}cancel`, REJLINK: `${PREFIX}reject`, KEYVERS: '0001', ALG: '03' },
      ...changes,
    };
    return { ...fields, MAC: macOf(Object.values(fields), key) };
  }

  send(fields = this.request(), person = new Person(this.site.issuer)) {
    return post(person, fields);
  }

  /** The fields, without the `B02K_` of their names. */
  read({ url }, key = this.key) {
    const pairs = [...new URL(url).search.matchAll(/[?&]B02K_(\w+)=([^&]*)/g)];
    const { MAC, ...fields } = Object.fromEntries(pairs.map(([, name, value]) => [name, unescape(value)]));
    expect(Object.keys(fields)).toEqual(ANSWER);
    return { ...fields, isAuthentic: MAC === macOf(Object.values(fields), key) };
  }
}
