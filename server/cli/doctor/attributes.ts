import { readDefinitions } from '../../attributes/store.js';
import { IDENTIFYING } from '../../attributes/sets.js';
import type { Queryable } from '../../platform/database.js';
import { sharedValues } from '../../users/defined-values.js';
import type { Diagnosis } from './diagnosis.js';

const MAX_NAMED = 5;

/** Finds nothing unless different people share what a federation's services take for one person's account. */
export async function checkAttributes(db: Queryable): Promise<Diagnosis[]> {
  const defined = (await readDefinitions(db)).map(({ name }) => name);
  const found: Diagnosis[] = [];
  for (const names of IDENTIFYING.filter((all) => all.every((name) => defined.includes(name)))) {
    const groups = await sharedValues(db, names);
    if (groups.length === 0) continue;
    const named = groups.slice(0, MAX_NAMED).map((usernames) => usernames.slice(0, MAX_NAMED).join(' and '));
    const more = groups.length > MAX_NAMED ? `; and ${groups.length - MAX_NAMED} more such groups` : '';
    const message =
      `Different people have the same ${names.join(' and ')}, so a service gives them one account: ` +
      `${named.join('; ')}${more}. Import them with values of their own.`;
    found.push({ status: 'warning', message });
  }
  return found;
}
