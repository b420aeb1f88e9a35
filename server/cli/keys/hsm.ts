// The commands for a key that stays where it was made.
import type { Command } from 'commander';
import type { Core } from '../../app.js';
import { attachCertificate, certificateRequest } from '../../keys/certification.js';
import { readCertificateFile } from '../../keys/key-file.js';
import type { KeyPurpose } from '../../keys/key.js';
import { isLive } from '../../keys/lifecycle.js';
import { findLostKeys, replaceLostKeys } from '../../keys/lost-keys.js';
import { confirm } from '../confirm.js';
import { operator } from '../operator.js';
import { printNote, printResult } from '../output.js';
import { withCore } from '../run.js';
import { printChange, printNewcomer, purposeOption } from './change.js';
import { keyTable, viewsOf } from './view.js';

interface Options {
  json?: boolean;
}

async function adopt(core: Core, label: string, options: Options & { purpose: KeyPurpose }): Promise<void> {
  await printNewcomer(core, options, await core.keys.adopt(options.purpose, label, operator()), 'Adopted');
}

async function request(core: Core, options: Options & { kid?: string; subject?: string }): Promise<void> {
  await core.keys.ensure();
  const made = await certificateRequest(core, options);
  printResult(options, made, made.request);
  if (!options.json)
    printNote(`This is for the key ${made.kid}. When the CA has answered, run: ftn-idp keys certify FILE`);
}

async function certify(core: Core, file: string, options: Options): Promise<void> {
  const { kid, ...change } = await attachCertificate(core, await readCertificateFile(file), operator());
  const summary = `Gave the SAML key ${kid} its certificate. Brokers that pin certificates must load our metadata again.`;
  await printChange(core, options, change, { summary, purpose: 'saml', kid });
}

async function replaceLost(core: Core, options: Options & { yes?: boolean }): Promise<void> {
  const lost = await findLostKeys(core);
  const revoked = lost.map((key) => key.kid);
  if (lost.length === 0) return printResult(options, { revoked }, 'The token has every key, so nothing was changed.');
  await confirm(
    options,
    `The token "${core.config.hsm?.token}" lacks ${lost.length} of this provider's keys. Revoke them for good, and make new ones there? Brokers fail until they have the new keys.`,
  );
  const { after, time } = await replaceLostKeys(core, lost, operator());
  const keys = viewsOf(after.keys.filter(isLive), core.config.keys, time);
  const summary =
    'Replaced the lost keys. Give every broker the fingerprint from keys statement, and our SAML metadata.';
  printResult(options, { revoked, keys }, `${summary}\n\n${keyTable(keys)}`);
}

async function retryPin(core: Core, options: Options): Promise<void> {
  const forgotten = await (await import('../../keys/hsm/pin.js')).forgetRefusedPins(core.db);
  const text = forgotten > 0 ? 'Each PIN that the HSM refused may be tried once more.' : 'The HSM has refused no PIN.';
  printResult(options, { forgotten }, text);
}

export function addHsmCommands(command: (usage: string, description: string) => Command): void {
  command('adopt <label>', 'make a key from a key ceremony in the HSM the next key')
    .addOption(purposeOption('what the key is for').default('signing'))
    .action((label: string, options: Parameters<typeof adopt>[2]) => withCore((core) => adopt(core, label, options)));

  command('csr', 'print a certificate request for the next SAML key')
    .option('--kid <kid>', 'the active SAML key instead')
    .option('--subject <name>', 'such as "C=FI, O=Bank, CN=idp.bank.example"; by default the name of the bank')
    .action((options: Parameters<typeof request>[1]) => withCore((core) => request(core, options)));

  command('certify <file>', 'give a SAML key the certificate that a CA has issued for it').action(
    (file: string, options: Options) => withCore((core) => certify(core, file, options)),
  );

  command('replace-lost', 'revoke the keys that the HSM no longer has, and make new ones')
    .option('--yes', 'do not ask first')
    .action((options: Parameters<typeof replaceLost>[1]) => withCore((core) => replaceLost(core, options)));

  command('retry-pin', 'let a PIN that the HSM has refused be tried once more').action((options: Options) =>
    withCore((core) => retryPin(core, options)),
  );
}
