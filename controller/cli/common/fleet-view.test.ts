import { afterEach, expect, it, vi } from 'vitest';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import { formatDuration } from '../../../agent/shared/time.js';
import type { FleetReport } from '../../engine/fleet-report.js';
import { onceJudge } from '../up/session.js';
import { fleetView } from './fleet-view.js';

const HOSTILE = 'a\u001b[2Jb\u009b\u202e\nc';

function report(overrides: Partial<FleetReport> = {}, offset = 0, count = 1): FleetReport {
  const tracking = { synchronised: true, source: HOSTILE, stratum: 2, offset, clockErrorBound: 0.001 };
  const status = { revision: HOSTILE, pending: null, tracking, keyRings: [] } as NodeStatus;
  const node = {
    address: '127.0.0.2',
    phase: 'held',
    state: 'synchronised',
    detail: null,
    planned: 'b',
    status,
  } as const;
  const halts = [{ node: 'n0', reason: 'ShiftTooLarge', message: HOSTILE.repeat(20), at: 0 } as const];
  const nodes = Array.from({ length: count }, (_, index) => ({ ...node, name: `n${index}` }));
  return { phase: 'halted', busy: false, halts, nodes, ...overrides };
}

function written(reports: FleetReport[], screen = {}, json = false) {
  const writes: string[] = [];
  const view = fleetView({ write: (text) => writes.push(text), ...screen }, { json, finalOnly: false });
  for (const each of reports) view.show(each);
  return writes;
}

afterEach(() => void vi.unstubAllEnvs());

it.each([false, true])('prints events only, and no control character from a node (JSON: %s)', (json) => {
  const writes = written([report(), report({}, 0.5)], {}, json);
  expect(writes).toHaveLength(1);
  expect(writes[0].replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  expect(writes[0]).toContain('ShiftTooLarge');
});

it('prints the table when a fleet comes to rest with no news of any node', () => {
  const writes = written([report({ busy: true, halts: [] }), report({ phase: 'converged', halts: [] })]);
  expect(writes.at(-1)).toContain('Rollout converged');
});

it('redraws within the terminal, erasing exactly what it drew', () => {
  vi.stubEnv('TERM', 'xterm');
  const [first, second] = written([report({}, 0, 40), report()], { isTTY: true, columns: 60, rows: 20 });
  const lines = first.trimEnd().split('\n');
  expect(lines).toHaveLength(19);
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThan(60);
  expect(first).toContain('Halted at n0');
  expect(second.startsWith('\u001b[19A\r\u001b[J')).toBe(true);
});

it('shows each ring, and each generation once', () => {
  const ring = { name: 'core', generation: 7, nextRotation: '2030-01-02T03:04:05.678Z', blocked: null };
  const rings = [{ ...ring, waiting: [], silent: ['n3'], failing: [] }];
  const [first, second] = [report({ rings }), report({ rings: [{ ...rings[0], generation: 8 }] })];
  first.nodes[0].status.keyRings.push({ name: 'core', generation: 6, awaited: true });
  const writes = written([first, first, second]);
  expect(writes[0]).toMatch(/KEYS +ROLLOUT\n.* 6 \(stale\) +held/);
  expect(writes[0]).toContain(
    'generation 7; silent past the deadline: n3; next rotation at 2030-01-02T03:04:05Z',
  );
  expect(writes.slice(1)).toEqual(['Key ring core: generation 8; silent past the deadline: n3\n']);
});

it('gives durations a fitting unit', () => {
  const durations = [0, 12e-9, -3.14e-6, 999.7e-6, 0.25, 5, null];
  expect(durations.map(formatDuration).join()).toBe('0 ns,12 ns,-3.1 us,1.0 ms,250 ms,5.0 s,-');
});

it('ends --once after a halt is undone, at the timeout, or when a node stays down', () => {
  expect(onceJudge(60)(report({ busy: true }), 1)).toBeUndefined();
  expect(onceJudge(60)(report(), 1)?.failure).toContain('Halted at n0 (ShiftTooLarge)');
  expect(onceJudge(60)(report({ busy: true }), 60)?.failure).toContain('timed out');
  const down = report({ phase: 'degraded', halts: [] });
  Object.assign(down.nodes[0], { status: null, phase: 'down', detail: 'does not answer' });
  const judge = onceJudge(60);
  expect(judge(down, 20)).toBeUndefined();
  expect(judge(down, 30)?.failure).toContain('n0 does not answer');
});
