import { beforeAll, expect, test } from 'vitest';
import { diagnoseFleet } from '../doctor/diagnose-fleet.js';
import { doctorText } from '../doctor/doctor-text.js';
import { diagnosisOf } from '../doctor/finding.js';
import { fleetText } from '../status/status-text.js';
import { enlarged, smallFleet, snapshotOf } from './fleet.fixture.js';
import { renderPage } from './page.js';
import { MOST_IN_ROW, topologyOf } from './topology.js';

let fleet;
beforeAll(async () => void (fleet = await smallFleet()));

const namesIn = ({ rows }) => rows.map((row) => row.map(({ names }) => names.join('+')));

test('a small fleet has a box for each node, below its source', () => {
  const topology = topologyOf(fleet.nodes);
  expect(namesIn(topology)).toEqual([
    ['pool.example', '192.0.2.3'],
    ['ntp-1', 'ntp-2', 'worker-3'],
    ['worker-1', 'worker-2'],
    ['worker-4'],
  ]);
  const usesBy = (name) => topology.edges.filter(({ to }) => to.names[0] === name).map(({ use }) => use);
  expect(usesBy('ntp-1')).toEqual(['selected', 'unusable']);
  expect(usesBy('worker-1').toSorted()).toEqual(['selected', 'usable']);
});

test('servers that are down stand above their clients', () => {
  const nodes = fleet.nodes.slice(0, 4).map((node, index) => (index < 2 ? { ...node, status: null } : node));
  const rows = namesIn(topologyOf(nodes));
  expect(rows.map((row) => row.toSorted())).toEqual([
    ['ntp-1', 'ntp-2'],
    ['worker-1', 'worker-2'],
  ]);
});

test.each([2, 40])('5,000 nodes in %i sites are each in one of a few boxes', (sites) => {
  const { rows } = topologyOf(enlarged(fleet, 5000, sites).nodes);
  expect(rows.length).toBeLessThanOrEqual(4);
  for (const row of rows) expect(row.length).toBeLessThanOrEqual(MOST_IN_ROW);
  const boxed = rows.flat().flatMap(({ nodes }) => nodes);
  expect([boxed.length, new Set(boxed).size]).toEqual([5000, 5000]);
  const down = rows.flat().filter(({ kind }) => kind === 'down');
  expect(down.flatMap(({ nodes }) => nodes).length).toBe(boxed.filter(({ status }) => !status).length);
});

test('a malformed report costs only its node, in every view', () => {
  const nodes = structuredClone(fleet.nodes);
  nodes[0].status.sources[0].detail = { length: 1 };
  const snapshot = snapshotOf(nodes);
  const complaint = 'sent a malformed report: see status.sources.0.detail';
  expect(fleetText(snapshot)).toContain(`ntp-1 ${complaint}`);
  expect(renderPage(snapshot)).toContain(complaint);
  expect(snapshot.nodes[1].status).not.toBeNull();
});

test('the doctor tells a fault on many nodes once, and lets no control character through', () => {
  const snapshot = enlarged(fleet, 1000, 1);
  snapshot.nodes[0].name = 'a\u001b[2J\u009b\u202e\nb';
  const lines = doctorText(diagnosisOf(diagnoseFleet(snapshot)), 'the fleet');
  expect(lines.length).toBeLessThan(50);
  expect(lines.join('')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  expect(lines.join('\n')).toContain('a[2J b: 192.0.2.3: no reply');
});
