import type { NodeStatus } from '../../agent/control/status.js';
import { formatDuration, type Seconds } from '../../agent/time.js';
import type { NodeReport } from '../rollout/report.js';
import { SIGNS } from './graph.js';
import { type Content, type Markup, markup, table } from './markup.js';

const BAR = { width: 60, from: -6, decades: 6 };
const ORDER = ['down', 'unsynchronised', 'holdover', 'inaccurate', 'synchronised'];
const HEADER = ['Node', 'State', 'Source', 'Stratum', 'Error bound', 'Revision', 'Rollout'];

/** Every node, those in trouble first. */
export function nodeTable(nodes: NodeReport[]): Markup {
  const names = new Map(nodes.map(({ address, name }) => [address, name]));
  const rank = ({ state, phase }: NodeReport): number =>
    2 * ORDER.indexOf(state) + Number(phase === 'current');
  const rows = nodes.toSorted((a, b) => rank(a) - rank(b)).map((node) => cellsOf(node, names));
  return markup`<p class="note">The error bound is the most by which a node's system clock can differ from its reference: |offset| + root dispersion + root delay / 2. Where that is a local reference, it says nothing about UTC. Bars are logarithmic, from 1 us to 1 s.</p>${table('nodes', HEADER, rows)}`;
}

function cellsOf(
  { name, address, status, state, phase, planned, localReference }: NodeReport,
  names: Map<string, string>,
): Content[] {
  const revision = status?.revision ?? null;
  const isBehind = planned !== null && planned !== revision;
  return [
    markup`<b>${name}</b><small>${address}</small>`,
    markup`<span class="${state}">${SIGNS[state]} ${state}</span>${status?.steering === false && markup`<small>observes only</small>`}`,
    status ? sourceCell(status, names) : '-',
    status?.tracking.source ? status.tracking.stratum : '-',
    markup`${boundCell(status?.tracking.clockErrorBound ?? null)}${localReference && markup`<small>not traceable to UTC</small>`}`,
    markup`<code>${revision ?? '-'}</code>${isBehind && markup`<small>planned <code>${planned}</code></small>`}`,
    markup`<span>${phase}</span>`,
  ];
}

function sourceCell({ tracking, sources }: NodeStatus, names: Map<string, string>): Content {
  if (tracking.source === 'local') return 'its own clock';
  const source = sources.find(({ state }) => state === 'selected');
  if (!source) return '-';
  const proof = { nts: 'NTS', key: 'symmetric key' }[source.authentication?.mode ?? 'key'];
  const plain = source.port === 0 ? 'reference clock' : 'not authenticated';
  return markup`${names.get(source.address ?? source.name) ?? source.name}<small>${source.authentication ? proof : plain}</small>`;
}

function boundCell(bound: Seconds | null): Content {
  if (bound === null) return 'unknown';
  const share = Math.min(Math.max((Math.log10(bound) - BAR.from) / BAR.decades, 0), 1);
  return markup`<span><svg class="bar" width="${BAR.width}" height="9" aria-hidden="true"><path d="M0 8.5H${BAR.width}"/><rect width="${Math.max(1, Math.round(share * BAR.width))}" height="9"/></svg>${formatDuration(bound)}</span>`;
}
