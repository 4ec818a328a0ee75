import type { SourceIdentity } from '../../../agent/shared/node/reports.js';
import { formatDuration, type Seconds } from '../../../agent/shared/time.js';
import { renderTable } from '../../views/status/table.js';

export type Cell = string | number | boolean | null;

export function signedDuration(duration: Seconds | null): string {
  return `${duration !== null && duration > 0 ? '+' : ''}${formatDuration(duration)}`;
}

export function wholeSeconds(duration: Seconds | null): string {
  return duration === null ? '-' : `${Math.round(duration)} s`;
}

export function ppm(value: number | null): string {
  return value === null ? '-' : `${value.toFixed(3)} ppm`;
}

export function hex(referenceId: number): string {
  return referenceId.toString(16).toUpperCase().padStart(8, '0');
}

/** The address, and the name if that is something else. */
export function sourceLabel({ name, address }: SourceIdentity): string {
  return address === null || address === name ? name : `${address} (${name})`;
}

/** A row for each item, and a column for each key. */
export function columns<Item>(items: Item[], cells: Record<string, (item: Item) => Cell>): string[] {
  return renderTable(
    Object.keys(cells),
    items.map((item) => Object.values(cells).map((cell) => toText(cell(item)))),
  );
}

/** A line for each key. */
export function fields(values: Record<string, Cell>): string[] {
  const rows = Object.entries(values).map(([label, value]) => [label, toText(value)]);
  return renderTable(['', ''], rows).slice(1);
}

function toText(cell: Cell): string {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  return String(cell ?? '-');
}
