import { isScoped, scopeOf, type Definition } from '../attributes/definition.js';
import { holdDefinitions, writeDefinitions } from '../attributes/store.js';
import type { Person } from '../ftn/attributes.js';
import { join, sql, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';

/** Each is published in our metadata. So many are more likely to be the domains of people's own mail. */
export const MAX_SCOPES = 100;

function changedMeanwhile(name: string): OperatorError {
  return new OperatorError(`The attribute ${name} was changed or removed meanwhile. Nothing was stored; try again.`);
}

function addScope(definition: Definition, scope: string): void {
  if (definition.areScopesFixed) throw changedMeanwhile(definition.name);
  definition.scopes = [...(definition.scopes ?? []), scope].sort();
  if (definition.scopes.length <= MAX_SCOPES) return;
  throw new OperatorError(
    `The values of ${definition.name} have more than ${MAX_SCOPES} domains. Nothing was stored. ` +
      "A scope is your own organisation's domain; check the column.",
  );
}

/** Before these persons are written: holds their attributes' definitions in place, and notes any new scope. */
export async function admitValues(tx: Queryable, persons: Person[]): Promise<void> {
  const entries = persons.flatMap(({ defined = {} }) => Object.entries(defined));
  if (entries.length === 0) return;
  const definitions = await holdDefinitions(tx);
  let isChanged = false;
  for (const [name, { id, value }] of entries) {
    const definition = definitions.find((one) => one.id === id);
    if (!definition) throw changedMeanwhile(name);
    for (const scope of isScoped(definition) ? [value].flat().map(scopeOf) : []) {
      if (definition.scopes?.includes(scope)) continue;
      addScope(definition, scope);
      isChanged = true;
    }
  }
  if (isChanged) await writeDefinitions(tx, definitions);
}

export async function countHolders(db: Queryable, { name }: Definition): Promise<number> {
  const [row] = await db.query<{ count: number }>(
    sql`SELECT count(*)::integer FROM users WHERE person->'defined' ? ${name}`,
  );
  return row?.count ?? 0;
}

export async function storedScopes(db: Queryable, { name }: Definition): Promise<string[]> {
  const rows = await db.query<{ scope: string }>(sql`
    SELECT DISTINCT regexp_replace(value #>> '{}', '^.*@', '') AS scope
    FROM users, jsonb_path_query(person->'defined'->${name}::text->'value', 'lax $[*]') AS value`);
  return rows.map(({ scope }) => scope).sort();
}

/** The usernames of each group of different people who agree, whatever the case, in all these single values. */
export async function sharedValues(db: Queryable, names: string[]): Promise<string[][]> {
  const values = names.map((name) => sql`lower(person->'defined'->${name}::text->>'value')`);
  const rows = await db.query<{ usernames: string[] }>(sql`
    SELECT array_agg(username ORDER BY username) AS usernames
    FROM (SELECT username, ARRAY[${join(values, ', ')}] AS account,
            coalesce(person->>'HETU', person->>'SATU', person->>'PersonIdentifier') AS identifier
          FROM users WHERE person->'defined' ?& ${names}::text[]) AS holders
    GROUP BY account HAVING count(DISTINCT identifier) > 1 ORDER BY 1`);
  return rows.map(({ usernames }) => usernames);
}

/** Returns how many users had the attribute. A person is left as an import without it would write them. */
export async function eraseValues(tx: Queryable, { name }: Definition): Promise<number> {
  const [row] = await tx.query<{ count: number }>(sql`
    WITH erased AS (
      UPDATE users SET person = CASE WHEN (person->'defined') - ${name}::text = '{}' THEN person - 'defined'
        ELSE person #- ARRAY['defined', ${name}::text] END
      WHERE person->'defined' ? ${name}::text RETURNING 1)
    SELECT count(*)::integer FROM erased`);
  return row?.count ?? 0;
}
