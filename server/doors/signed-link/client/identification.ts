// A service's side of a signed link.
import { isSameMac } from '../../../brokers/shared-secret/secrets.js';
import type { Begun, BrokerClient, Choices, Connect, Session } from '../../../client/broker-client.js';
import { abbreviate, equal, inspect, type Report } from '../../../client/inspection.js';
import { randomToken } from '../../../platform/random.js';
import { macOf } from '../links.js';
import { linkEndpoint } from '../paths.js';

interface Contract {
  brokerId: string;
  key: Buffer;
  parameter: string;
  callbackUrl: string;
}

function begin({ callbackUrl, key }: Contract, endpoint: string, { language }: Choices): Begun<Session> {
  const state = randomToken();
  const ret = `${callbackUrl}?state=${state}`;
  const query = { ret, mac: macOf(ret, key), lang: language };
  const note = `The broker signs a return URL of its own for this login, and sends the browser to ${endpoint}.`;
  return {
    start: { url: `${endpoint}?${new URLSearchParams(query).toString()}` },
    pending: { state },
    step: { title: 'Signed link', note, content: { ...query, mac: abbreviate(query.mac) } },
  };
}

function finish({ callbackUrl, key, parameter }: Contract, { state }: Session, query: string): Promise<Report> {
  return inspect((inspection) => {
    const [, signed = '', mac = ''] = /^(.*)&mac=(\w*)$/.exec(query) ?? [];
    const answer = Object.fromEntries(new URLSearchParams(signed));
    const received = abbreviate(mac);
    inspection.show('Answer', 'The browser brings it in the address, not encrypted.', { ...answer, mac: received });

    const holds = isSameMac(macOf(`${callbackUrl}?${signed}`, key), mac);
    inspection.require({
      id: 'signature',
      rule: 'The MAC matches the rest of the URL and our secret.',
      holds,
      received,
    });
    inspection.require(equal('state', "The URL is the one made for this browser's request.", state, answer.state));
    inspection.require(equal('error', 'There is no error code.', undefined, answer.err));
    const value = answer[parameter];
    inspection.report.claims = { [parameter]: value };
    inspection.require({
      id: 'identity',
      rule: `The parameter ${parameter} is there.`,
      holds: Boolean(value),
      received: value,
    });
  });
}

export function connectAs(contract: Contract): Connect {
  return (_, issuer) =>
    Promise.resolve<BrokerClient>({
      levels: [],
      begin: (choices) => begin(contract, linkEndpoint(issuer.replace(/\/$/, ''), contract.brokerId), choices),
      finish: (pending, { query }) => finish(contract, pending, query),
    });
}
