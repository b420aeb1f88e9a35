import { join } from 'node:path';
import { rm } from 'node:fs/promises';
import { DEMO_KEY_FILE } from '../../../seeds/demo-broker.js';
import { generateBrokerKeys, type GeneratedKeys } from '../../brokers/generate-keys.js';
import { decrypt, encrypt } from '../../platform/cipher.js';
import { readOrCreateSecretFile } from '../../platform/files.js';
import type { Platform } from '../../platform/platform.js';
import { readSetting, settleSetting } from '../../platform/settings.js';

export type DemoKeyParts = Pick<Platform, 'config' | 'db' | 'sealer' | 'log'>;

const NAME = 'demo-broker-keys';

async function writeCopy({ config }: DemoKeyParts, { privateJwks }: GeneratedKeys): Promise<void> {
  const path = join(config.home, 'keys', DEMO_KEY_FILE);
  const text = `${JSON.stringify(privateJwks, null, 2)}\n`;
  if ((await readOrCreateSecretFile(path, () => text)) === text) return;
  await rm(path, { force: true });
  await readOrCreateSecretFile(path, () => text);
}

/** The keys are in the database, so that any instance can take a callback. FTN_HOME gets a copy, for a tester's tools. */
export async function openDemoKeys(parts: DemoKeyParts): Promise<GeneratedKeys> {
  const { db, sealer, log } = parts;
  const secret = await sealer.secret(NAME);
  const seal = (keys: GeneratedKeys): string =>
    encrypt(secret, Buffer.from(JSON.stringify(keys)), NAME).toString('base64');
  const sealed =
    (await readSetting<string>(db, NAME)) ?? (await settleSetting(db, NAME, seal(await generateBrokerKeys())));
  const keys = JSON.parse(decrypt(secret, Buffer.from(sealed, 'base64'), NAME).toString()) as GeneratedKeys;
  await writeCopy(parts, keys).catch((err: unknown) => log.warn({ err }, "cannot write the demo broker's key file"));
  return keys;
}
