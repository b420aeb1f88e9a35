import { TEST_CODE, TEST_PASSWORD } from '../../seeds/identities.js';
import { columnOf, type ColumnFinder, type Field, type SourceRow } from './import/columns.js';
import { importUsers, type ImportResult } from './import/import.js';
import { objectSource } from './import/objects.js';
import type { UserParts } from './rows.js';

function withDefault(row: SourceRow, fields: [Field, Field], text: string): SourceRow {
  const column = columnOf(fields[0]);
  const isGiven = row.cells.some((cell) => cell.text && fields.includes(cell.column.field));
  return column && !isGiven && row.cells.length > 0 ? { ...row, cells: [...row.cells, { column, text }] } : row;
}

/**
 * Makes the stored users match objects in the import's shape; `name` is the file's, for messages. In test mode the
 * declaration outranks a stored identity, and a user without a password or code gets that of the seeded users.
 */
export async function declareUsers(parts: UserParts, users: readonly unknown[], name: string): Promise<ImportResult> {
  if (users.length === 0) return { added: 0, updated: 0, unchanged: 0, withoutSecondFactor: 0, ignoredColumns: [] };
  const source = objectSource(users, name);
  if (parts.config.mode !== 'test') return importUsers(parts, source, { actor: 'system' });
  const rows = (finder?: ColumnFinder): SourceRow[] =>
    source
      .rows(finder)
      .map((row) => withDefault(row, ['password', 'password_hash'], TEST_PASSWORD))
      .map((row) => withDefault(row, ['code', 'totp_secret'], TEST_CODE));
  return importUsers(parts, { ...source, rows }, { actor: 'system', changeIdentifiers: true });
}
