import type { FleetReport } from '../../engine/fleet-report.js';
import { renderJson } from '../../shared/text.js';
import {
  clusterNotes,
  fleetSummary,
  fleetTable,
  fleetText,
  fleetWarnings,
  nodeLine,
  ringLine,
} from '../../views/status/status-text.js';
import { canRedraw, type Output } from './output.js';

/** Shows a running fleet. */
export interface FleetView {
  show(report: FleetReport): void;
  /** Makes way for other text. The next `show` starts below it. */
  clear(): void;
}

/** With `finalOnly`, JSON is left to the caller, who prints one document at the end. */
export function fleetView(output: Output, options: { json: boolean; finalOnly: boolean }): FleetView {
  if (options.json) return options.finalOnly ? { show: ignore, clear: ignore } : jsonLines(output);
  return canRedraw(output) ? liveTable(output) : plainLines(output);
}

function ignore(): void {}

function jsonLines(output: Output): FleetView {
  let last = '';
  return {
    clear: ignore,
    show(report) {
      const events = [
        report.phase,
        report.busy,
        ...report.nodes.map(nodeLine),
        ...(report.rings ?? []).map(ringLine),
        ...clusterNotes(report),
        ...fleetWarnings(report),
        renderJson(report.halts),
      ].join();
      if (events !== last) output.write(`${renderJson(report)}\n`);
      last = events;
    },
  };
}

/** A line for each event, and the table whenever the fleet comes to rest. */
function plainLines(output: Output): FleetView {
  let lastLines = new Set<string>();
  let lastRings = new Set<string>();
  let lastHalts = '';
  let wasBusy = false;
  return {
    clear: ignore,
    show(report) {
      const lines = report.nodes.map(nodeLine);
      const news = lines.filter((line) => !lastLines.has(line));
      const halts = renderJson([report.halts, clusterNotes(report), report.forced]);
      // Over SSH a fleet is busy until its locks go, which changes no node's line.
      const hasChanged =
        news.length > 0 || lines.length !== lastLines.size || halts !== lastHalts || wasBusy !== report.busy;
      wasBusy = report.busy;
      if (hasChanged && !report.busy) news.push('', ...fleetText(report), '');
      else if (halts !== lastHalts && report.halts.length + clusterNotes(report).length > 0)
        news.push(...fleetSummary(report));
      const rings = (report.rings ?? []).map(ringLine);
      if (!hasChanged || report.busy) news.push(...rings.filter((line) => !lastRings.has(line)));
      [lastLines, lastRings, lastHalts] = [new Set(lines), new Set(rings), halts];
      if (news.length > 0) output.write(`${news.join('\n')}\n`);
    },
  };
}

function liveTable(output: Output): FleetView {
  let height = 0;
  const erase = (): string => (height > 0 ? `\u001b[${height}A\r\u001b[J` : '');
  return {
    clear() {
      output.write(erase());
      height = 0;
    },
    show(report) {
      const lines = fitToScreen(report, (output.columns || 120) - 1, (output.rows || 50) - 1);
      output.write(`${erase()}${lines.join('\n')}\n`);
      height = lines.length;
    },
  };
}

/** A line that wraps or scrolls away could not be erased. Reasons are wrapped here, and rows are cut. */
function fitToScreen(report: FleetReport, columns: number, rows: number): string[] {
  const width = Math.max(columns, 1);
  const piece = new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{${width}}`, 'gu');
  const summary = fleetSummary(report)
    .flatMap((line) => line.match(piece) ?? [])
    .slice(0, Math.floor(rows / 2));
  const table = fleetTable(report);
  const room = Math.max(rows - summary.length - 1, 1);
  const shown =
    table.length > room ? [...table.slice(0, room - 1), `(${table.length - room + 1} more)`] : table;
  return [...shown.map((line) => line.slice(0, width)), '', ...summary];
}
