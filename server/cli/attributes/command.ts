import { Argument, Option, type Command } from 'commander';
import { scopesIn, type Definition } from '../../attributes/definition.js';
import { SETS } from '../../attributes/sets.js';
import { SHARED_NAMES } from '../../attributes/shared-names.js';
import { readDefinitions } from '../../attributes/store.js';
import { brokersAllowed } from '../../brokers/attribute-holders.js';
import { countHolders } from '../../users/defined-values.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { details, printResult, table } from '../output.js';
import { collect } from '../parsers.js';
import { withCore } from '../run.js';
import { addSet, type ScopeFlags } from './add-set.js';
import { changeDefinitions, define, knownDefinition, relabel, undefine } from './changes.js';
import { described, labelsOf, type Description, type Labels } from './names.js';

interface Flags {
  json?: boolean;
  yes?: boolean;
}

function definitionJson({ name, uri, multiple, labels, sets = [], vocabulary, scopes }: Definition): object {
  return { name, uri, multiple, labels, sets, vocabulary, scopes };
}

function definitionTable(definitions: Definition[]): string {
  return table(
    definitions,
    {
      name: ({ name }) => name,
      uri: ({ uri }) => uri,
      values: ({ multiple }) => (multiple ? 'several' : 'one'),
      label: ({ labels }) => labels.en,
      sets: ({ sets }) => sets,
      scopes: ({ scopes }) => scopes,
    },
    'No attribute is defined beyond those of the FTN profile. Add one with: ftn-idp attributes add',
  );
}

async function add(name: string, flags: Flags & Description): Promise<void> {
  const given = described(name, flags);
  const added = await withCore((core) => changeDefinitions(core, operator(), (change) => define(change, given)));
  const next = `Import it from the column ${name}, and allow it to a broker with --allow-attribute ${name}.`;
  printResult(flags, definitionJson(added), `Added the attribute ${name}. ${next}`);
}

async function addNamedSet(set: string, flags: Flags & ScopeFlags): Promise<void> {
  const members = await withCore((core) =>
    changeDefinitions(core, operator(), (change) => addSet(change, set, SETS[set] ?? [], flags)),
  );
  const shared = Object.entries(SHARED_NAMES).map(([name, ours]) => `${name} is ${ours}`);
  const scopes = members.some(({ areScopesFixed }) => areScopesFixed)
    ? `Our SAML metadata lists these scopes, and an import takes no other: ${scopesIn(members, set).join(', ')}.`
    : 'Our SAML metadata lists as scopes the domains of the values that you import. --scope limits them.';
  const notes = [`The profile has the rest: ${shared.join(', ')}.`, scopes];
  printResult(flags, members.map(definitionJson), `${definitionTable(members)}\n\n${notes.join('\n')}`);
}

async function label(name: string, flags: Flags & Partial<Labels>): Promise<void> {
  const changed = await withCore((core) =>
    changeDefinitions(core, operator(), (change) => {
      const definition = knownDefinition(change.definitions, name);
      return relabel(change, definition, labelsOf({ ...definition.labels, ...flags }, definition.name));
    }),
  );
  printResult(flags, definitionJson(changed), details(changed.labels));
}

function remove(name: string, flags: Flags): Promise<void> {
  return withCore(async (core) => {
    const known = knownDefinition(await readDefinitions(core.db), name);
    if (core.config.mode === 'production') {
      const [users, brokers] = [await countHolders(core.db, known), await brokersAllowed(core.db, known.name)];
      const question = `Erase ${known.name} from its users (${users}), and take it from its brokers (${brokers.length})?`;
      if (users + brokers.length > 0) await confirm(flags, question);
    }
    const { users, brokers } = await changeDefinitions(core, operator(), (change) =>
      undefine(change, knownDefinition(change.definitions, name)),
    );
    const effects = `Users who had it: ${users}. Brokers that were allowed it: ${brokers.join(', ') || 'none'}.`;
    printResult(flags, { ...definitionJson(known), users, brokers }, `Removed the attribute ${known.name}. ${effects}`);
  });
}

export function addAttributeCommands(program: Command): void {
  const group = program.command('attributes').description("attributes beyond the FTN profile's");
  const command = (name: string, description: string): Command =>
    group.command(name).description(description).option('--json', 'print JSON');

  const withLabels = (labelled: Command): Command =>
    labelled
      .option('--fi <label>', 'its label on the approval page in Finnish')
      .option('--sv <label>', 'in Swedish')
      .option('--en <label>', 'in English');

  withLabels(command('add', 'define an attribute; a label that is not given is the name'))
    .argument('<name>', 'its column in an import, and its name in --allow-attribute')
    .requiredOption('--uri <uri>', 'the name under which brokers ask for it and receive it')
    .option('--multiple', 'a person may have several values')
    .action(add);

  withLabels(command('label', "change an attribute's labels")).argument('<name>').action(label);

  command('add-set', "define a federation's attributes, or change its scopes")
    .addArgument(new Argument('<set>').choices(Object.keys(SETS)))
    .option('--scope <domain>', 'a domain that we speak for; values in any other are refused (repeatable)', collect)
    .addOption(new Option('--any-scope', 'undo --scope: take the scopes from the values again').conflicts('scope'))
    .action(addNamedSet);

  command('list', 'list the defined attributes').action((flags: Flags) =>
    withCore(async ({ db }) => {
      const definitions = await readDefinitions(db);
      printResult(flags, definitions.map(definitionJson), definitionTable(definitions));
    }),
  );

  command('remove', "remove an attribute, erase the users' values, and take it from the brokers")
    .argument('<name>')
    .option('-y, --yes', 'do not ask in production')
    .action(remove);
}
