// What the commands that change keys share.
import { Option } from 'commander';
import type { Core } from '../../app.js';
import { currentStatement } from '../../doors/index.js';
import type { ChangeResult } from '../../keys/change.js';
import { KEY_PURPOSES, type KeyPurpose, type KeyRecord } from '../../keys/key.js';
import { isLive } from '../../keys/lifecycle.js';
import { lackedAlgorithms } from '../../keys/storage.js';
import { messageOf } from '../../platform/errors.js';
import { printNote, printResult } from '../output.js';
import { hasteWarning, keyTable, viewsOf } from './view.js';

interface Options {
  json?: boolean;
}

export const purposeOption = (description: string): Option =>
  new Option('--purpose <purpose>', description).choices(KEY_PURPOSES);

function noteLostAlgorithms({ before, after }: ChangeResult): void {
  const lost = lackedAlgorithms(after.keys).filter((name) => !lackedAlgorithms(before.keys).includes(name));
  if (lost.length === 0) return;
  printNote(
    `Warning: the HSM cannot do ${lost.join(', ')} with the new key, so discovery has stopped listing it. Move the brokers that use it to another algorithm before they get that key.`,
  );
}

/** The change stands even so, and the job goes on trying. */
async function destroyEndedKeys({ hsm }: Core): Promise<void> {
  await hsm?.sweep().catch((error: unknown) => {
    printNote(`Warning: a key that has ended is still in the HSM, until a server can destroy it. ${messageOf(error)}`);
  });
}

/** Prints what a command did, and then the purpose's keys as they now are. */
export async function printChange(
  core: Core,
  options: Options,
  change: ChangeResult,
  { summary, ...facts }: { summary: string; purpose: KeyPurpose; [fact: string]: unknown },
): Promise<void> {
  const changed = (key: KeyRecord): boolean => change.before.keys.some((old) => old.kid === key.kid && isLive(old));
  const shown = change.after.keys.filter((key) => key.purpose === facts.purpose && (isLive(key) || changed(key)));
  const keys = viewsOf(shown, core.config.keys, change.time);
  const warning = hasteWarning(change, core.config.keys);
  const fingerprint = facts.purpose === 'federation' ? (await currentStatement(core)).fingerprint : undefined;
  const statementNote = fingerprint && `The entity statement's SHA-256 fingerprint is ${fingerprint}`;
  const text = [summary, keyTable(keys), statementNote].filter(Boolean).join('\n\n');
  printResult(options, { ...facts, fingerprint, warning, keys }, text);
  if (warning) printNote(warning);
  noteLostAlgorithms(change);
  await destroyEndedKeys(core);
}

export function printNewcomer(
  core: Core,
  options: Options & { purpose: KeyPurpose },
  change: ChangeResult,
  verb: string,
): Promise<void> {
  const { purpose } = options;
  const kid = change.after.keys.find((each) => !change.before.keys.some((old) => old.kid === each.kid))?.kid;
  const summary = `${verb} ${kid} as the next ${purpose} key. Take it into use with: ftn-idp keys rotate --purpose ${purpose}`;
  return printChange(core, options, change, { summary, purpose, kid, state: 'next' });
}
