/**
 * A spreadsheet runs a cell that begins with one of these signs, and an apostrophe before it makes it text. One set
 * to another separator, as Finnish Excel is, begins a new cell after that separator, in spite of our quotes.
 */
const FORMULA_START = /(?<=^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function formatCell(cell: string | number | null): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = cell.replace(FORMULA_START, "'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** RFC 4180, with a header row. No cell can become a formula. */
export function toCsv<Column extends string>(
  columns: readonly Column[],
  rows: readonly Record<Column, string | number | null>[],
): string {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  return lines.map((cells) => `${cells.map(formatCell).join(',')}\r\n`).join('');
}
