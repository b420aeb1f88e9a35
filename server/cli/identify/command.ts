import { InvalidArgumentError, type Command } from 'commander';
import type { IdentifyFlags } from './flags.js';

function ordinal(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a number from 1.');
  return Number(text);
}

const EXAMPLES = `
Examples:
  ftn-idp identify
  ftn-idp identify --user 22222222 --level loatest3 --json
  ftn-idp identify --app
  ftn-idp identify --broker my-broker --keys my-broker.json
  ftn-idp identify --issuer https://id.bank.example --broker smoke --keys smoke.json \\
    --redirect-uri https://smoke.bank.example/callback --user smoke-test

The exit status is 0 only when the ID token passes all of a broker's checks.`;

export function addIdentifyCommand(program: Command): void {
  program
    .command('identify')
    .description('run a whole identification without a browser, and print the verified claims')
    .option('--user <username>', 'who logs in; default in test mode: the first test identity')
    .option('--ask', 'read the password and the code from a prompt or standard input, as in production')
    .option('--app', "use the bank's app: approve on the simulated phone, or wait for a real one")
    .option('--company <number>', "which of the person's companies to choose; default: the first", ordinal)
    .option('--scope <scopes>', 'scopes and claim names, separated by spaces', 'ftn_hetu')
    .option('--level <level>', "such as loatest3, or a level's URI; default: the first that the provider offers")
    .option('--service-name <name>', 'the service that the person logs in to', 'ftn-idp identify')
    .option('--scenario <name>', 'a fault scenario of test mode, such as wrong-nonce')
    .option('--broker <id>', 'the broker to act as; default in test mode: the demo broker')
    .option('--keys <file>', "that broker's private JWKS, as brokers add --generate-keys writes it")
    .option('--redirect-uri <uri>', "one of the broker's addresses, which is not contacted; default: its first")
    .option('--issuer <url>', 'another provider than this one; needs --broker, --keys and --redirect-uri')
    .option('--json', 'print the claims as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (flags: IdentifyFlags) => (await import('./run.js')).identify(flags));
}
