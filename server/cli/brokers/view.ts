import type { Core } from '../../app.js';
import type { Broker } from '../../brokers/broker.js';
import type { BrokerRecord } from '../../brokers/brokers.js';
import type { Description, Facts } from '../../brokers/kind.js';
import { brokerWarnings, healthOf } from '../../brokers/warnings.js';
import { DOORS } from '../../doors/index.js';
import { ATTRIBUTE_NAMES } from '../../ftn/attributes.js';
import { offeredLevels } from '../../ftn/levels.js';
import { PATHS } from '../../platform/paths.js';
import { details, formatTime, printable, table } from '../output.js';

const dataOf = (facts: Facts): object => Object.fromEntries(facts.map(([name, , value]) => [name, value]));
const textOf = (facts: Facts): string => details(Object.fromEntries(facts.map(([, label, value]) => [label, value])));
const descriptionOf = ({ kind, broker, trust }: BrokerRecord): Description => kind.describe(broker, trust);

function trustFacts({ broker, refreshedAt, nextRefreshAt }: BrokerRecord, own: Description): Facts {
  return [
    ...own.trust,
    ['refreshedAt', 'Last refreshed', refreshedAt],
    ['nextRefreshAt', 'Next refresh', nextRefreshAt],
    ['trustedUntil', 'Trusted until', broker.trustedUntil],
  ];
}

async function connectionFacts(broker: Broker, core: Core): Promise<Facts> {
  const { baseUrl, mode, bank } = core.config;
  const door = DOORS.find(({ protocol }) => protocol === broker.protocol);
  return [
    ...((await door?.connection(broker, core)) ?? []),
    ['levels', 'Levels', offeredLevels(mode, broker.grantedLevels)],
    ['idpId', 'Provider ID', bank.idpId],
    ['errors', 'Error catalogue', baseUrl + PATHS.errors],
  ];
}

function allowedText({ allowedAttributes }: Broker): string | string[] {
  if (!ATTRIBUTE_NAMES.every((name) => allowedAttributes.includes(name))) return allowedAttributes;
  const defined = allowedAttributes.slice(ATTRIBUTE_NAMES.length);
  return defined.length > 0 ? ["all of the profile's", ...defined] : 'all';
}

function optionsText({ kind, broker }: BrokerRecord, own: Description): string {
  return details({
    ID: broker.id,
    Name: broker.name,
    Status: broker.status,
    Protocol: kind.title,
    Purpose: broker.purpose,
    [own.addressesLabel]: broker.redirectUris,
    'Allowed attributes': allowedText(broker),
    'Default level': broker.defaultAcr ?? null,
    'Default scope': broker.defaultScope ?? null,
    'Service name and type': broker.requireSpname ? 'required' : 'optional',
    'Automatic login': broker.autoLogin,
    ...own.options,
  });
}

function keysText({ keys }: Description): string {
  const headings = Object.keys(keys[0] ?? {});
  return table(keys, Object.fromEntries(headings.map((heading) => [heading, (key) => key[heading]])), '');
}

/** A broker as every command gives it in JSON. */
export function brokerData(record: BrokerRecord, now: Date): object {
  const { broker, trust, createdAt, alert = null } = record;
  const origin = { mechanism: trust.mechanism, ...dataOf(trustFacts(record, descriptionOf(record))) };
  return { ...broker, sealed: undefined, createdAt, health: healthOf(record, now), alert, trust: origin };
}

export function brokerTable(records: BrokerRecord[], now: Date): string {
  return table(
    records,
    {
      id: ({ broker }) => broker.id,
      name: ({ broker }) => broker.name,
      protocol: ({ broker }) => broker.protocol,
      status: ({ broker }) => broker.status,
      purpose: ({ broker }) => broker.purpose,
      keys: (record) => descriptionOf(record).mechanism,
      health: (record) => healthOf(record, now),
    },
    'No broker is registered. Add one with: ftn-idp brokers add',
  );
}

/** All about one broker, with what it needs to connect. */
export async function describeBroker(record: BrokerRecord, core: Core): Promise<{ data: object; text: string }> {
  const { broker, alert } = record;
  const own = descriptionOf(record);
  const now = core.clock();
  const warnings = brokerWarnings(record, now);
  const connection = await connectionFacts(broker, core);
  const notices = [
    ...(alert ? [`Alert since ${formatTime(alert.since)}: ${alert.message}`] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  const sections = [
    optionsText(record, own),
    `The broker's keys: ${own.mechanism}\n${textOf(trustFacts(record, own))}`.trim(),
    keysText(own),
    `What the broker needs to connect\n${textOf(connection)}`,
    printable(notices.join('\n')),
  ];
  return {
    data: { ...brokerData(record, now), warnings, connection: dataOf(connection) },
    text: sections.filter(Boolean).join('\n\n'),
  };
}
