import type { Command } from 'commander';
import type { Core } from '../../app.js';
import type { BrokerChanges, BrokerRecord } from '../../brokers/brokers.js';
import { chooseKind } from '../../brokers/choose-kind.js';
import { BROKER_KINDS } from '../../doors/index.js';
import { OperatorError } from '../../platform/errors.js';
import { addRegistrationFlags, addUnsetFlag, optionsFrom, type BrokerFlags } from './flags.js';
import { brokerData, brokerTable, describeBroker } from './view.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { formatTime, printNote, printResult } from '../output.js';
import { withCore } from '../run.js';

interface Flags {
  json?: boolean;
  yes?: boolean;
}

const EXAMPLES = BROKER_KINDS.flatMap(({ flags }) => flags.examples ?? []);
const ADD_EXAMPLES = ['\nExamples:', ...EXAMPLES].join('\n  ftn-idp brokers add ');
const ID_NAMES = BROKER_KINDS.flatMap(({ title, flags }) => (flags.idName ? `its ${flags.idName} in ${title}` : []));

const UPDATE_NOTES = `
What is not given stays as it is. A repeatable flag replaces the whole list.
Turn a switch off with its --no- form, such as --no-require-spname.`;

async function printBroker(core: Core, flags: Flags, record: BrokerRecord, headline?: string): Promise<void> {
  const { data, text } = await describeBroker(record, core);
  printResult(flags, data, headline ? `${headline}\n\n${text}` : text);
}

/** Gives `save` the changes that the flags ask for. `old` is the broker as it is now, if it exists. */
async function saveFlags(
  core: Core,
  flags: BrokerFlags,
  save: (changes: BrokerChanges, how?: { isPartial: boolean }) => Promise<BrokerRecord>,
  old?: BrokerRecord,
): Promise<BrokerRecord> {
  const options = optionsFrom(flags);
  const kind = chooseKind(BROKER_KINDS, flags, old?.kind);
  return kind.flags.read(flags, {
    now: core.clock(),
    known: { ...old?.options, ...options },
    isSetup: false,
    note: printNote,
    save: (members, how) => save({ ...options, ...members, protocol: kind.protocol }, how),
  });
}

async function add(core: Core, flags: BrokerFlags & { id: string; name: string }): Promise<void> {
  const { id, name } = flags;
  const record = await saveFlags(core, flags, (changes) => core.brokers.add({ ...changes, id, name }, operator()));
  await printBroker(core, flags, record, `The broker ${id} was added.`);
}

async function update(core: Core, id: string, flags: BrokerFlags): Promise<void> {
  const old = await core.brokers.get(id);
  if (Object.keys(flags).every((name) => name === 'json' || name === 'yes')) {
    throw new OperatorError('Nothing to change was given. See the options with: ftn-idp brokers update --help');
  }
  const record = await saveFlags(core, flags, (changes, how) => core.brokers.update(id, changes, operator(), how), old);
  await printBroker(
    core,
    flags,
    record,
    record.version === old.version ? 'Nothing changed.' : `The broker ${id} was updated.`,
  );
}

function refreshFailure({ broker, alert }: BrokerRecord, now: Date, hasFreshKeys = false): OperatorError {
  const { trustedUntil = now } = broker;
  const isServed = trustedUntil > now;
  const sentences = [alert?.message];
  // A service that its federation has withdrawn gets neither: it got no keys, and yet something has changed.
  if (!hasFreshKeys) sentences.push('Nothing was changed.');
  else if (isServed) sentences.push('The keys were refreshed under the last trusted statement.');
  const state = isServed ? 'The last good keys serve until' : 'The broker has been refused since';
  return new OperatorError(`${sentences.join(' ')} ${state} ${formatTime(trustedUntil)}.`);
}

async function refresh(core: Core, id: string, flags: Flags): Promise<void> {
  const { outcome, record, hasFreshKeys } = await core.brokers.refresh(id, operator());
  if (outcome === 'failed') throw refreshFailure(record, core.clock(), hasFreshKeys);
  const texts = {
    changed: `The broker ${id} has new keys or metadata. See them with: ftn-idp brokers show ${id}`,
    unchanged: `The keys of ${id} were fetched and verified. They are as before.`,
    pinned: `The keys of ${id} are pinned, so there is nothing to fetch. Replace them with: ftn-idp brokers update ${id}`,
  };
  printResult(flags, { outcome, ...brokerData(record, core.clock()) }, texts[outcome]);
}

async function remove(core: Core, id: string, flags: Flags): Promise<void> {
  const { broker } = await core.brokers.get(id);
  await confirm(
    flags,
    `Remove the broker ${id} (${broker.name})? Its logins stop at once, and its keys are forgotten.`,
  );
  await core.brokers.remove(id, operator());
  printResult(flags, { id, removed: true }, `The broker ${id} was removed. Its audit records remain.`);
}

export function addBrokersCommands(program: Command): void {
  const brokers = program.command('brokers').description('register brokers, and manage their options and keys');
  const command = (usage: string, description: string): Command =>
    brokers.command(usage).description(description).option('--json', 'print the result as JSON');

  addRegistrationFlags(
    command('add', 'register a broker')
      .requiredOption('--id <id>', `the broker's ID, which is ${ID_NAMES.join(' and ')}`)
      .requiredOption('--name <name>', 'the name that people see when they log in'),
  )
    .addHelpText('after', ADD_EXAMPLES)
    .action((flags: Parameters<typeof add>[1]) => withCore((core) => add(core, flags)));

  command('list', 'list the brokers and the health of their keys').action((flags: Flags) =>
    withCore(async (core) => {
      const records = await core.brokers.list();
      const now = core.clock();
      printResult(
        flags,
        records.map((record) => brokerData(record, now)),
        brokerTable(records, now),
      );
    }),
  );

  command('show <id>', 'show a broker, its alerts, and all that it needs to connect').action(
    (id: string, flags: Flags) => withCore(async (core) => printBroker(core, flags, await core.brokers.get(id))),
  );

  addRegistrationFlags(
    addUnsetFlag(command('update <id>', "change a broker's options or keys").option('--name <name>', 'a new name')),
  )
    .addHelpText('after', UPDATE_NOTES)
    .action((id: string, flags: BrokerFlags) => withCore((core) => update(core, id, flags)));

  command('refresh <id>', "fetch and verify a broker's keys now").action((id: string, flags: Flags) =>
    withCore((core) => refresh(core, id, flags)),
  );

  command('suspend <id>', "stop a broker's logins, and the codes already issued").action((id: string, flags: Flags) =>
    withCore(async (core) => {
      const data = brokerData(await core.brokers.suspend(id, operator()), core.clock());
      printResult(flags, data, `The broker ${id} is suspended. Let it in again with: ftn-idp brokers resume ${id}`);
    }),
  );

  command('resume <id>', 'let a suspended broker in again').action((id: string, flags: Flags) =>
    withCore(async (core) => {
      const data = brokerData(await core.brokers.resume(id, operator()), core.clock());
      printResult(flags, data, `The broker ${id} is active.`);
    }),
  );

  command('remove <id>', 'delete a broker')
    .option('-y, --yes', 'do not ask first')
    .action((id: string, flags: Flags) => withCore((core) => remove(core, id, flags)));
}
