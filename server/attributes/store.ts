import { lockFor, type Queryable } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import { readSetting, writeSetting } from '../platform/settings.js';
import type { Definition, Definitions } from './definition.js';

const SETTING = 'attributes';

/** In the order in which they were added. */
export async function readDefinitions(db: Queryable): Promise<Definition[]> {
  return (await readSetting<Definition[]>(db, SETTING)) ?? [];
}

/** Nobody else changes them until the transaction ends. */
export async function holdDefinitions(tx: Queryable): Promise<Definition[]> {
  await lockFor(tx, SETTING);
  return readDefinitions(tx);
}

/** After `holdDefinitions`. */
export function writeDefinitions(tx: Queryable, definitions: Definition[]): Promise<void> {
  return writeSetting(tx, SETTING, definitions);
}

export async function followDefinitions({ db, changes }: Pick<Platform, 'db' | 'changes'>): Promise<Definitions> {
  let definitions: Definition[] = [];
  await changes.follow('settings', async () => {
    const stored = await readDefinitions(db);
    if (JSON.stringify(stored) !== JSON.stringify(definitions)) definitions = stored;
  });
  return () => definitions;
}
