// A service's side of a TUPAS identification, with the whole identifier in plain text.
import { randomInt } from 'node:crypto';
import { isSameMac } from '../../../brokers/shared-secret/secrets.js';
import type { Begun, BrokerClient, Choices, Connect, Session } from '../../../client/broker-client.js';
import { abbreviate, equal, inspect, type Check, type Report } from '../../../client/inspection.js';
import { CLOCK_TOLERANCE_MS, MAX_LIFETIME_MS } from '../../../ftn/profile.js';
import { later, MINUTE, type Clock } from '../../../platform/clock.js';
import {
  ANSWER_FIELDS,
  answerMac,
  decodeFields,
  digitsOf,
  IDENTIFICATION_ACTION,
  requestMac,
  SHA_256,
  type AnswerFields,
} from '../messages.js';
import { TUPAS_PATHS } from '../paths.js';

interface Contract {
  receiverId: string;
  key: Buffer;
  keyVersion: string;
  bankNumber: string;
  callbackUrl: string;
}

/** The stamp is also the session's state, which the links carry: a cancel brings nothing else back. */
function begin(contract: Contract, url: string, { language }: Choices, now: Date): Begun<Session> {
  const stamp = digitsOf(now) + String(randomInt(100_000, 1_000_000));
  const link = `${contract.callbackUrl}?state=${stamp}`;
  const fields = {
    A01Y_ACTION_ID: IDENTIFICATION_ACTION,
    A01Y_VERS: '0003',
    A01Y_RCVID: contract.receiverId,
    A01Y_LANGCODE: language.toUpperCase(),
    A01Y_STAMP: stamp,
    A01Y_IDTYPE: '02',
    A01Y_RETLINK: link,
    A01Y_CANLINK: `${link}&link=cancel`,
    A01Y_REJLINK: `${link}&link=reject`,
    A01Y_KEYVERS: contract.keyVersion,
    A01Y_ALG: SHA_256,
  };
  const mac = requestMac(fields, contract.key);
  const note = `The broker adds a MAC, and the browser posts the form to ${url}.`;
  return {
    start: { url, form: { ...fields, A01Y_MAC: mac } },
    pending: { state: stamp },
    step: { title: 'TUPAS request', note, content: { ...fields, A01Y_MAC: abbreviate(mac) } },
  };
}

/** The answer has no time zone, and Finnish clocks show one hour twice each autumn. So each minute is tried. */
function freshnessCheck(timestamp: string, now: Date): Check {
  const minutes = Math.floor((MAX_LIFETIME_MS + CLOCK_TOLERANCE_MS) / MINUTE) + 1;
  const minuteOf = (index: number): string => digitsOf(later(now, CLOCK_TOLERANCE_MS - index * MINUTE)).slice(0, -2);
  const holds = Array.from({ length: minutes }, (_, index) => minuteOf(index)).includes(timestamp.slice(3, 15));
  const rule = 'The timestamp, in Finnish time, is from the last 10 minutes.';
  return { id: 'expiry', rule, holds, expected: `near ${digitsOf(now)}`, received: timestamp.slice(3, 17) };
}

function finish(contract: Contract, { state }: Session, query: string, now: Date): Promise<Report> {
  return inspect((inspection) => {
    const answer = Object.fromEntries(decodeFields(query));
    const { B02K_MAC: mac = '', link = 'return' } = answer;
    const shown = { ...answer, B02K_MAC: mac ? abbreviate(mac) : undefined };
    inspection.show('TUPAS answer', 'The browser brings it in the address, in ISO-8859-1 and not encrypted.', shown);
    inspection.require(equal('error', 'The browser came to the return link.', 'return', link));

    const fields = Object.fromEntries(ANSWER_FIELDS.map((name) => [name, answer[name] ?? ''])) as AnswerFields;
    inspection.require(equal('key', 'The key version is ours.', contract.keyVersion, fields.B02K_KEYVERS));
    const holds = isSameMac(answerMac(fields, contract.key), mac);
    inspection.require({
      id: 'signature',
      rule: 'The MAC matches the fields and our key.',
      holds,
      received: shown.B02K_MAC,
    });

    const { B02K_TIMESTMP: timestamp, B02K_CUSTNAME: name, B02K_CUSTID: id, B02K_CUSTTYPE: type } = fields;
    inspection.report.claims = { B02K_CUSTNAME: name, B02K_CUSTID: id, B02K_CUSTTYPE: type };
    inspection.require(
      equal('nonce', "The stamp is that of this browser's request.", state, fields.B02K_STAMP),
      equal('issuer', "The timestamp begins with the bank's number.", contract.bankNumber, timestamp.slice(0, 3)),
      freshnessCheck(timestamp, now),
      {
        id: 'identity',
        rule: 'There is a name, and a whole HETU or business ID.',
        holds: Boolean(name && id) && ['01', '03'].includes(type),
        received: inspection.report.claims,
      },
    );
  });
}

export function connectAs(contract: Contract, clock: Clock): Connect {
  return (_, issuer) => {
    const url = issuer.replace(/\/$/, '') + TUPAS_PATHS.request;
    return Promise.resolve<BrokerClient>({
      levels: [],
      begin: (choices) => begin(contract, url, choices, clock()),
      finish: (pending, { query }) => finish(contract, pending, query, clock()),
    });
  };
}
