import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import type { Core } from '../../app.js';
import { readKeyFile } from '../../keys/key-file.js';
import type { KeyPurpose } from '../../keys/key.js';
import { findRevocable } from '../../keys/keys.js';
import { isPublished } from '../../keys/lifecycle.js';
import { lackedAlgorithms, publicKeyOf } from '../../keys/storage.js';
import { SECOND } from '../../platform/clock.js';
import { currentStatement, staleMetadataWarning, subjectOf } from '../../doors/index.js';
import { confirm } from '../confirm.js';
import { printChange, printNewcomer, purposeOption } from './change.js';
import { addHsmCommands } from './hsm.js';
import { addMasterKeyCommand } from './master.js';
import { keyTable, viewsOf } from './view.js';
import { operator } from '../operator.js';
import { details, formatTime, printNote, printResult } from '../output.js';
import { withCore } from '../run.js';

interface Options {
  json?: boolean;
  yes?: boolean;
}

/** The time in which every instance follows a change. */
const FOLLOW_MS = SECOND;

const COST_OF_REVOKING: Record<KeyPurpose, string> = {
  signing: 'ID tokens that it signed stop verifying.',
  encryption: 'Requests encrypted to it fail until their brokers fetch our keys again.',
  federation: 'A broker trusts it until that broker takes a newer entity statement.',
  saml: 'A broker trusts it until that broker loads our SAML metadata again.',
  app: "The bank's provider trusts it until that provider fetches our keys again.",
};

async function list(core: Core, options: Options & { purpose?: KeyPurpose; all?: boolean }): Promise<void> {
  const { keys } = await core.keys.ensure(options.purpose);
  const views = viewsOf(keys, core.config.keys, core.clock()).filter(
    (key) => (options.all || key.state !== 'gone') && key.purpose === (options.purpose ?? key.purpose),
  );
  printResult(options, views, keyTable(views));
}

async function rotate(core: Core, options: Options & { purpose: KeyPurpose; now?: boolean }): Promise<void> {
  const { purpose } = options;
  const change = await core.keys.rotate(purpose, { actor: operator(), now: options.now });
  const scheduledAt = change.after.keys.find((key) => key.purpose === purpose && key.state === 'next')?.activatesAt;
  const summary = scheduledAt
    ? `Scheduled the rotation of the ${purpose} keys for ${formatTime(scheduledAt)}, when the next keys have been published for the lead time. Add --now to rotate at once.`
    : `Rotated the ${purpose} keys.`;
  const status = scheduledAt ? 'scheduled' : 'rotated';
  await printChange(core, options, change, { summary, purpose, status, at: scheduledAt ?? change.time });
}

async function revoke(core: Core, kid: string, options: Options): Promise<void> {
  const { purpose, state, hsm } = findRevocable((await core.keys.ensure()).keys, kid);
  await confirm(options, `Revoke the ${state} ${purpose} key ${kid} for good? ${COST_OF_REVOKING[purpose]}`);
  const change = await core.keys.revoke(kid, operator());
  // Instances sign with it until they have followed, and would fail if it were destroyed at once.
  if (hsm) await sleep(FOLLOW_MS);
  const holders = purpose === 'app' ? "those who run the bank's provider" : 'the brokers';
  const summary = `Revoked the ${purpose} key ${kid}. Tell ${holders}: they may have it in their caches.`;
  await printChange(core, options, change, { summary, purpose, kid, state: 'revoked' });
}

async function importKey(
  core: Core,
  file: string,
  options: Options & { purpose: KeyPurpose; certificate?: string },
): Promise<void> {
  const { purpose, certificate: certificatePath } = options;
  const key = await readKeyFile(file, { now: core.clock(), withCertificate: purpose === 'saml', certificatePath });
  await printNewcomer(core, options, await core.keys.import(purpose, key, operator()), 'Imported');
}

async function exportKeys(core: Core, options: { purpose?: KeyPurpose; pem?: boolean }): Promise<void> {
  const purposes: KeyPurpose[] = options.purpose ? [options.purpose] : ['signing', 'encryption'];
  const keys = (await core.keys.ensure(options.purpose)).keys.filter(
    (key) => purposes.includes(key.purpose) && isPublished(key),
  );
  const pems = keys.map((key) => {
    const pem = key.certificate ?? publicKeyOf(key).export({ type: 'spki', format: 'pem' }).toString();
    return `${key.state} ${key.purpose} key ${key.kid}\n${pem.trim()}`;
  });
  printResult({ json: !options.pem }, { keys: keys.map((key) => key.publicJwk) }, pems.join('\n'));
}

async function showStatement(core: Core, options: Options & { jwt?: boolean; reissue?: boolean }): Promise<void> {
  const lacked = lackedAlgorithms((await core.keys.ensure()).keys);
  const statement = await (options.reissue
    ? core.keys.reissueStatement(subjectOf(core.config, lacked), operator())
    : currentStatement(core));
  const note = options.reissue
    ? 'Reissued the entity statement. Give the new fingerprint to brokers that pin it.'
    : staleMetadataWarning([statement], core.config, lacked);
  if (note) printNote(note);
  const { issuer, fingerprint, keys, issuedAt, renewsAt, expiresAt, jwt } = statement;
  // No line end, so that a file made from this has the fingerprint.
  if (options.jwt) return void process.stdout.write(jwt);
  const [currentKid, nextKid] = keys.map((key) => key.kid);
  printResult(
    options,
    { issuer, fingerprint, currentKid, nextKid, issuedAt, renewsAt, expiresAt, jwt },
    details({
      Issuer: issuer,
      'SHA-256 fingerprint': fingerprint,
      'Current key': currentKid,
      'Next key': nextKid,
      Issued: issuedAt,
      'Reissued by': renewsAt,
      Expires: expiresAt,
    }),
  );
}

export function addKeyCommands(program: Command): void {
  const keys = program.command('keys').description('list, rotate and revoke our own keys');
  const command = (usage: string, description: string): Command =>
    keys.command(usage).description(description).option('--json', 'print the result as JSON');

  command('list', "show each key's state, and what happens to it next")
    .addOption(purposeOption('only the keys of this purpose'))
    .option('--all', 'also show the keys that are gone')
    .action((options: Parameters<typeof list>[1]) => withCore((core) => list(core, options)));

  command('rotate', 'promote the next keys, as soon as they have been published for the lead time')
    .addOption(purposeOption('which keys to rotate').default('signing'))
    .option('--now', 'do not wait for the lead time; brokers with an old copy of our keys may fail')
    .action((options: Parameters<typeof rotate>[1]) => withCore((core) => rotate(core, options)));

  // A kid that begins with "-" arrives as an unknown option. A short option here would eat its first letter.
  command('revoke <kid>', 'withdraw a key at once, and promote its successor')
    .option('--yes', 'do not ask first')
    .allowUnknownOption()
    .action((kid: string, options: Options) => withCore((core) => revoke(core, kid, options)));

  command('import <file>', 'make a private key from a PEM or JWK file the next key')
    .addOption(purposeOption('what the key is for').default('signing'))
    .option('--certificate <file>', "a SAML key's CA-issued certificate, unless it is in the key's file")
    .action((file: string, options: Parameters<typeof importKey>[2]) =>
      withCore((core) => importKey(core, file, options)),
    );

  command('export', 'print the published public keys as a JWKS')
    .addOption(purposeOption('only the keys of this purpose, instead of signing and encryption'))
    .addOption(new Option('--pem', 'print PEM public keys, or certificates for SAML').conflicts('json'))
    .action((options: Parameters<typeof exportKeys>[1]) => withCore((core) => exportKeys(core, options)));

  command('statement', 'show the entity statement and the fingerprint that brokers pin')
    .addOption(new Option('--jwt', 'print the statement itself, byte for byte').conflicts('json'))
    .option('--reissue', "sign it anew with today's metadata, which changes the fingerprint")
    .action((options: Parameters<typeof showStatement>[1]) => withCore((core) => showStatement(core, options)));

  addHsmCommands(command);
  addMasterKeyCommand(keys);
}
