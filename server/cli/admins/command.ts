import { Option, type Command } from 'commander';
import { addAdmin, listAdmins, removeAdmin, ROLES, type Admin, type Role } from '../../admin/tokens.js';
import { operator } from '../operator.js';
import { printResult, table } from '../output.js';
import { withCore } from '../run.js';

interface Flags {
  json?: boolean;
}

const COLUMNS = {
  Name: (admin: Admin) => admin.name,
  Role: (admin: Admin) => admin.role,
  Added: (admin: Admin) => admin.createdAt,
};

const ROLE_HELP = 'a viewer reads; a helpdesk also locks, unlocks and invites; provisioning also writes and removes';

export function addAdminsCommands(program: Command): void {
  const group = program.command('admins').description('manage the tokens of the admin API');
  const command = (name: string, description: string): Command =>
    group.command(name).description(description).option('--json', 'print JSON');

  command('add', 'make a token, and show it once')
    .argument('<name>', 'who holds it; the audit trail names them so')
    .addOption(new Option('--role <role>', ROLE_HELP).choices(ROLES).makeOptionMandatory())
    .action((name: string, flags: Flags & { role: Role }) =>
      withCore(async (core) => {
        const added = await addAdmin(core, { name, role: flags.role }, operator());
        const text = `Added ${added.name} with the role ${added.role}. The token is not shown again:\n\n${added.token}`;
        printResult(flags, added, text);
      }),
    );

  command('list', "list the tokens' names and roles").action((flags: Flags) =>
    withCore(async ({ db }) => {
      const admins = await listAdmins(db);
      printResult(flags, admins, table(admins, COLUMNS, 'There are no tokens. Make one with: ftn-idp admins add'));
    }),
  );

  command('remove', 'withdraw a token at once, on every instance')
    .argument('<name>')
    .action((name: string, flags: Flags) =>
      withCore(async (core) => {
        const removed = await removeAdmin(core, name, operator());
        printResult(flags, removed, `Withdrew the token of ${removed.name}.`);
      }),
    );
}
