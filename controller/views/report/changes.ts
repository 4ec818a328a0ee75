import type { NodeReport } from '../../engine/fleet-report.js';
import type { RingReport } from '../../engine/keys/step.js';
import { groupBy } from '../../shared/collections.js';
import type { FleetSnapshot } from '../status/snapshot.js';
import { type Content, figure, type Markup, markup, table } from './markup.js';

const MOST_NAMES = 8;
/** The table of nodes has them all. */
const MOST_REVISIONS = 20;

export function formatTime(time: string | number): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? String(time) : date.toISOString().replace(/T(.{8}).*/, ' $1 UTC');
}

function named(names: string[]): string {
  const rest = names.length - MOST_NAMES;
  return names.slice(0, MOST_NAMES).join(', ') + (rest > 0 ? ` and ${figure(rest)} more` : '');
}

function tally(nodes: NodeReport[]): string {
  return [...groupBy(nodes, ({ phase }) => phase)]
    .map(([phase, alike]) => `${figure(alike.length)} ${phase}`)
    .join(', ');
}

export function rolloutSection({ phase, nodes, halts, resources = [] }: FleetSnapshot): Markup {
  const reporting = nodes.filter(({ status }) => status);
  const revisions = [...groupBy(reporting, ({ status }) => status?.revision ?? 'none')].toSorted(
    ([, a], [, b]) => b.length - a.length,
  );
  const rows = revisions
    .slice(0, MOST_REVISIONS)
    .map(([id, alike]) => [markup`<code>${id}</code>`, tally(alike), named(alike.map(({ name }) => name))]);
  const unlisted = revisions.length - rows.length;
  const haltRows = halts.map(({ node, at, reason, message }) => [
    node,
    markup`<span>${formatTime(at)}</span>`,
    markup`<span>${reason}</span>`,
    message,
  ]);
  const resourceRows = resources.map(({ kind, name, state, message }) => [
    `${kind}/${name}`,
    markup`<span>${state}</span>`,
    message,
  ]);
  return markup`<p>The rollout is <b>${phase}</b>: ${tally(nodes) || 'no nodes'}.</p>
${halts.length > 0 && table('halts', ['Halted at', 'When', 'Reason', 'Why'], haltRows)}
${resources.length > 0 && table('resources', ['Resource', 'State', 'Why'], resourceRows)}
${table('revisions', ['Revision', 'Nodes', 'Which'], rows)}
${unlisted > 0 && markup`<p class="note">${figure(unlisted)} more revisions are in the table of nodes.</p>`}`;
}

/** Generations and dates only: neither keys nor their fingerprints. */
export function keySection({ rings = [], nodes }: FleetSnapshot): Markup {
  const ends = nodes.flatMap(({ name, status }) =>
    (status?.nts?.certificates ?? []).map(({ notAfter }) => ({ name, end: formatTime(notAfter) })),
  );
  const certificates = [...groupBy(ends, ({ end }) => end)]
    .toSorted(([a], [b]) => a.localeCompare(b, 'en'))
    .map(([end, alike]) => [end, named(alike.map(({ name }) => name))]);
  const header = ['Key ring', 'Generation', 'Next rotation', 'Members hold'];
  const rows = rings.map((ring) => ringCells(ring, nodes));
  return markup`${rings.length > 0 ? table('rings', header, rows) : markup`<p>The fleet shares no NTS cookie keys.</p>`}
${ends.length > 0 && table('certificates', ['Certificate valid until', 'Served by'], certificates)}`;
}

function ringCells(ring: RingReport, nodes: NodeReport[]): Content[] {
  const { name, generation, nextRotation, suspended, blocked, members } = ring;
  const statuses = new Map(nodes.map((node) => [node.name, node.status]));
  const holding = (member: string): string => {
    const held = statuses.get(member)?.keyRings.find((each) => each.name === name);
    return held ? `generation ${held.generation}${held.awaited ? ' (stale)' : ''}` : 'not known';
  };
  const waits = blocked === null ? 'once all members hold the keys' : `waits, since ${blocked}`;
  return [
    markup`<b>${name}</b>`,
    generation ?? 'none',
    suspended ? 'suspended' : nextRotation === null ? waits : formatTime(nextRotation),
    [...groupBy(members, holding)].map(([held, names]) => markup`<div>${held}: ${named(names)}</div>`),
  ];
}
