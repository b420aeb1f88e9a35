import type { Command } from 'commander';
import { operator } from '../operator.js';
import { details, printNote, printResult } from '../output.js';
import { withCore } from '../run.js';

const ADVICE = 'Send the link and the code by two different channels. They are not shown again.';

export function addInviteCommand(group: Command): void {
  group
    .command('invite')
    .description('make a link and a code with which the person chooses their own credentials')
    .argument('<username>')
    .option('--json', 'print { url, code, expiresAt }')
    .action((given: string, flags: { json?: boolean }) =>
      withCore(async ({ users }) => {
        const { username, lockedByOperator } = await users.get(given);
        const invitation = await users.invite(username, operator());
        if (lockedByOperator) {
          printNote(`The user stays locked. Once they have used the invitation: ftn-idp users unlock ${username}`);
        }
        const lines = details({ Link: invitation.url, Code: invitation.code, Expires: invitation.expiresAt });
        printResult(flags, invitation, `Invited ${username}. ${ADVICE}\n\n${lines}`);
      }),
    );
}
