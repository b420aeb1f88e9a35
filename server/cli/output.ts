export type Cell = string | number | boolean | Date | null | undefined | readonly string[];

/** Control characters in stored text must not reach the terminal as commands. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]|\p{Bidi_Control}/gu, '\uFFFD');
}

export function formatTime(time: Date): string {
  return `${time.toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

function formatCell(cell: Cell): string {
  if (cell instanceof Date) return formatTime(cell);
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  const text = typeof cell === 'object' ? cell?.join(', ') : cell?.toString();
  return printable(text || '-').replaceAll('\n', ' ');
}

function align(rows: string[][]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** `columns` maps each heading to its cell. */
export function table<Row>(
  rows: readonly Row[],
  columns: Record<string, (row: Row) => Cell>,
  whenEmpty: string,
): string {
  if (rows.length === 0) return whenEmpty;
  const headings = Object.keys(columns).map((heading) => heading.toUpperCase());
  return align([headings, ...rows.map((row) => Object.values(columns).map((cell) => formatCell(cell(row))))]);
}

/** One labelled value a line. An undefined value leaves its line out. */
export function details(fields: Record<string, Cell>): string {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  return align(present.map(([label, value]) => [label, formatCell(value)]));
}

/** Prints a command's result: the data as JSON alone with `--json`, otherwise the text. */
export function printResult(options: { json?: boolean }, data: unknown, text: string): void {
  process.stdout.write(`${options.json ? JSON.stringify(data, null, 2) : text}\n`);
}

/** For warnings and progress, which must not mix with the result. */
export function printNote(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Waits for a slow reader. False when the reader has left. */
export function print(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}
