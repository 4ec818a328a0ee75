import { formatDuration } from '../../../agent/shared/time.js';
import type { NodeState } from '../../engine/health/clock-health.js';
import { figure, type Markup, markup } from './markup.js';
import { type Box, type Edge, MOST_IN_ROW, type SourceGraph, type Use, USES } from './topology.js';

const BOX = { width: 152, height: 62 };
const GAP = { across: 14, down: 62 };
const MARGIN = 10;
const WIDTH = MOST_IN_ROW * (BOX.width + GAP.across) + 2 * MARGIN;
/** Of the monospaced type in a box. */
const LETTERS = { title: 18, line: 21 };

/** Each state has a shape and a word, so that none depends on colour. */
export const SIGNS: Record<NodeState, string> = {
  synchronised: '●',
  inaccurate: '◆',
  holdover: '▼',
  unsynchronised: '▲',
  down: '■',
};

const LEGEND: Record<Use, string> = {
  selected: 'selected source',
  usable: 'spare, or combined with it',
  unusable: 'not usable',
};

interface Place {
  /** Of the box's centre. */
  x: number;
  top: number;
}

export function drawGraph({ rows, edges }: SourceGraph): Markup {
  const places = layOut({ rows, edges });
  const height = rows.length * (BOX.height + GAP.down) - GAP.down + 2 * MARGIN + GAP.down / 3;
  const lines = USES.toReversed().flatMap((use) => edges.filter((edge) => edge.use === use));
  const key = USES.map(
    (use) =>
      markup`<span><svg width="36" height="10" aria-hidden="true"><path class="edge ${use}" d="M0 5H36"/></svg> ${LEGEND[use]}</span>`,
  );
  return markup`<figure><svg id="topology" viewBox="0 0 ${WIDTH} ${Math.ceil(height)}" role="img" aria-label="Who takes time from whom. The table of nodes has the same facts.">
<defs><marker id="arrow" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="9" markerHeight="9" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L10 5L0 10z"/></marker></defs>
${lines.map((edge) => drawEdge(edge, places))}${rows.flat().map((box) => drawBox(box, places.get(box)!))}</svg>
<figcaption>${key}<span>Time flows along the arrows. A stack stands for several alike.</span></figcaption></figure>`;
}

/** Each box goes under the middle of what feeds it, as far as an even spacing allows. */
function layOut({ rows, edges }: SourceGraph): Map<Box, Place> {
  const places = new Map<Box, Place>();
  const pull = (box: Box): number => {
    const above = edges.flatMap(({ from, to }) => (to === box && places.get(from)?.x) || []);
    return above.length > 0 ? above.reduce((sum, x) => sum + x) / above.length : WIDTH / 2;
  };
  for (const [depth, row] of rows.entries()) {
    const step = Math.min((WIDTH - 2 * MARGIN) / row.length, 1.6 * BOX.width);
    for (const [index, box] of row.toSorted((a, b) => pull(a) - pull(b)).entries()) {
      const x = Math.round(WIDTH / 2 + (index - (row.length - 1) / 2) * step);
      places.set(box, { x, top: MARGIN + depth * (BOX.height + GAP.down) });
    }
  }
  return places;
}

function drawEdge({ from, to, use }: Edge, places: Map<Box, Place>): Markup {
  const [start, end] = [places.get(from)!, places.get(to)!];
  return markup`<path class="edge ${use}" marker-end="url(#arrow)" d="${route(start, end)}"/>\n`;
}

function route(start: Place, end: Place): string {
  // Lines leave and arrive on the side of their other end, so that arrowheads do not pile up.
  const lean = Math.round(Math.tanh((end.x - start.x) / 400) * BOX.width * 0.42);
  const [x1, x2] = [start.x + lean, end.x - lean];
  const [y1, y2] = [start.top + BOX.height, end.top + BOX.height];
  if (end.top === start.top) return `M${x1} ${y1}C${x1} ${y1 + 30} ${x2} ${y2 + 30} ${x2} ${y2}`;
  if (end.top < start.top) return `M${x1 + 12} ${start.top}L${x2 + 12} ${y2}`;
  if (end.top - y1 <= GAP.down) return `M${x1} ${y1}L${x2} ${end.top}`;
  // Past other rows it bows outwards, as it would otherwise seem to come from a box that it passes under.
  const bow = (x1 + x2 > WIDTH ? 1 : -1) * BOX.width;
  const bent = (x: number): number => Math.min(Math.max(x + bow, 0), WIDTH);
  return `M${x1} ${y1}C${bent(x1)} ${y1 + GAP.down} ${bent(x2)} ${end.top - GAP.down} ${x2} ${end.top}`;
}

function drawBox(box: Box, { x, top }: Place): Markup {
  const [title, ...lines] = labelOf(box);
  const frame = (shift: number): Markup =>
    markup`<rect x="${x - BOX.width / 2 + shift}" y="${top + shift}" width="${BOX.width}" height="${BOX.height}" rx="${box.nodes.length > 0 ? 4 : 20}"/>`;
  const baseline = top + (lines.length > 1 ? 20 : 28);
  const below = lines.map(
    (line, index) =>
      markup`<text x="${x}" y="${baseline + 17 + 15 * index}">${shorten(line, LETTERS.line)}</text>`,
  );
  return markup`<g class="box ${box.kind}"><title>${box.names.slice(0, 20).join(', ')}</title>${box.names.length > 1 && frame(4)}${frame(0)}<text class="name" x="${x}" y="${baseline}">${shorten(title, LETTERS.title)}</text>${below}</g>\n`;
}

function labelOf({ kind, names, nodes }: Box): [string, ...string[]] {
  const [first = ''] = names;
  const isGroup = names.length > 1;
  if (kind === 'server' || kind === 'refclock') {
    const what = kind === 'server' ? 'outside the fleet' : 'reference clock';
    return isGroup
      ? [`${figure(names.length)} sources`, `e.g. ${brief(first, LETTERS.line - 5)}`, what]
      : [first, what];
  }
  const worst = nodes.reduce(
    (most, { status }) => Math.max(most, status?.tracking.clockErrorBound ?? Infinity),
    0,
  );
  const isOwnClock = nodes.every(({ status }) => status?.tracking.source === 'local');
  const bound = isOwnClock ? 'on its own clock' : `error ≤ ${formatDuration(worst)}`;
  const state = `${SIGNS[kind]} ${kind === 'synchronised' && worst < Infinity ? bound : kind}`;
  if (isGroup) return [`${figure(names.length)} nodes`, `e.g. ${brief(first, LETTERS.line - 5)}`, state];
  return [brief(first, LETTERS.title), nodes[0]!.address, state];
}

/** A host's name that is too long loses its domain first. */
function brief(name: string, most: number): string {
  return shorten(name.length > most ? name.replace(/^([a-z][^.]{3,})\..*/i, '$1') : name, most);
}

/** Names in a fleet tend to differ at their ends, so the middle goes. */
function shorten(text: string, most: number): string {
  const letters = Array.from(text);
  if (letters.length <= most) return text;
  const head = Math.floor((most - 1) / 2);
  return `${letters.slice(0, head).join('')}…${letters.slice(head + 1 - most).join('')}`;
}
