import { stripControls } from '../../shared/text.js';

/** Lines of aligned columns. */
export function renderTable(header: string[], rows: string[][]): string[] {
  const cells = [header, ...rows].map((row) => row.map(stripControls));
  const widths = header.map((_, column) =>
    cells.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
