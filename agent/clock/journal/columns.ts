import type { LeapIndicator } from '../../shared/protocol/packet.js';

/** One column of a log file: its heading, its width, and its text for an entry. */
export type Column<Entry> = [heading: string, width: number, text: (entry: Entry) => string | number];

/** As C's `%.3e`, with two digits of exponent or more. */
export function scientific(value: number, decimals = 3): string {
  return value.toExponential(decimals).replace(/e([-+])(\d)$/, 'e$10$2');
}

export function leapSymbol(leap: LeapIndicator): string {
  return 'N+-?'.charAt(leap);
}

export function bits(results: boolean[]): string {
  return results.map(Number).join('');
}

/** A negative width puts the text to the left. */
export function layOut<Entry>(
  columns: Column<Entry>[],
  text: (column: Column<Entry>) => string | number,
): string {
  const pad = (cell: string, width: number): string =>
    width < 0 ? cell.padEnd(-width) : cell.padStart(width);
  return columns.map((column) => pad(String(text(column)), column[1])).join(' ');
}
