import { draftOf } from '../../dist/server/users/import/check.js';
import { sourceOf } from '../../dist/server/users/import/file.js';

/** For each row its draft, or its faults as `line column cause`. */
export async function read(content, { mode = 'test', encoding } = {}) {
  const results = [];
  for await (const row of sourceOf(Buffer.from(content), 'file', encoding).rows()) {
    const { draft, faults } = draftOf({ config: { mode }, clock: () => new Date('2026-06-01') }, row);
    results.push(draft ?? faults.map(({ column = '-', cause }) => `${row.line} ${column} ${cause}`).join('\n'));
  }
  return results;
}
