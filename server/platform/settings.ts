import { sql, type Queryable } from './database.js';

export async function readSetting<T>(db: Queryable, name: string): Promise<T | undefined> {
  const [row] = await db.query<{ value: T }>(sql`SELECT value FROM settings WHERE name = ${name}`);
  return row?.value;
}

/** `undefined` removes the setting. */
export async function writeSetting(db: Queryable, name: string, value: unknown): Promise<void> {
  await db.query(
    value === undefined
      ? sql`DELETE FROM settings WHERE name = ${name}`
      : sql`INSERT INTO settings VALUES (${name}, ${JSON.stringify(value)}) ON CONFLICT (name) DO UPDATE SET value = excluded.value`,
  );
}

/** Stores the value unless there is one, and returns the one that stands. */
export async function settleSetting<T>(db: Queryable, name: string, value: T): Promise<T> {
  const existing = await readSetting<T>(db, name);
  if (existing !== undefined) return existing;
  await db.query(sql`INSERT INTO settings VALUES (${name}, ${JSON.stringify(value)}) ON CONFLICT DO NOTHING`);
  return (await readSetting<T>(db, name)) ?? value;
}
