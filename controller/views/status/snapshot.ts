import type { RingStatus } from '../../../agent/shared/node/key-ring.js';
import { type ClockState, clockStateOf, type TrackingStatus } from '../../../agent/shared/node/status.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { FleetReport, NodeReport } from '../../engine/fleet-report.js';
import { describeShift } from '../../engine/health/wording.js';
import { groupBy } from '../../shared/collections.js';
import { counted } from '../../shared/text.js';

const DAY_MS = 86_400_000;
const EXPIRY_NOTICE_MS = 14 * DAY_MS;

export interface TargetName {
  kind: 'local' | 'ssh' | 'kubernetes';
  /** The state directory, the inventory, or the API server. */
  name: string;
}

/** A TimeSource, TimeServer or NTSKeyRotation, as its conditions describe it. */
export interface ResourceReport {
  kind: string;
  name: string;
  state: 'ready' | 'reconciling' | 'stalled' | 'degraded' | 'unseen';
  reason: string;
  message: string;
}

export interface ControllerReport {
  /** Null while nobody holds the Lease and renews it. */
  leader: string | null;
  namespace: string;
}

/** What only a cluster tells. */
export interface ClusterFacts {
  resources?: ResourceReport[];
  /** Absent when its Lease cannot be found or read. */
  controller?: ControllerReport;
}

/** The one view of a fleet, whatever its target. The text, the JSON, the report and the doctor all come from it. */
export interface FleetSnapshot extends FleetReport, ClusterFacts {
  target: TargetName;
  /** In ISO 8601, by the clock of the machine that asked. */
  takenAt: string;
}

/** The default `maxError`, for a daemon that is looked at without its policy. */
export const NOTABLE_OFFSET: Seconds = 0.1;

/** With no `maxError` to judge the bound by, only a clock that is known to be off is inaccurate. */
export function standaloneStateOf(tracking: TrackingStatus): ClockState {
  return clockStateOf({ ...tracking, clockErrorBound: Math.abs(tracking.offset) }, NOTABLE_OFFSET);
}

/** The node's rings whose rotation is at least a whole interval late. */
export function overdueRings(status: NodeReport['status'], now: number): string[] {
  const isOverdue = ({ staleAt }: RingStatus): boolean => Date.parse(staleAt ?? '') < now;
  return (status?.keyRings ?? []).filter(isOverdue).map(({ name }) => name);
}

/** A sentence for each local reference, about the nodes that depend on it. */
export function untraceableNotes(nodes: NodeReport[]): string[] {
  const followers = groupBy(
    nodes.filter(({ localReference }) => localReference),
    ({ localReference }) => localReference,
  );
  return [...followers].map(
    ([reference, { length }]) =>
      `the time of ${counted(length, 'node')} is not traceable to UTC: it comes from the own clock of ${reference}`,
  );
}

/** The end of each certificate that the node serves and that is close to it, or past it. */
export function expiringCertificates(status: NodeReport['status'], now: number): string[] {
  const ends = (status?.nts?.certificates ?? []).map(({ notAfter }) => notAfter);
  return ends.filter((end) => Date.parse(end) - now < EXPIRY_NOTICE_MS);
}

/** A sentence for each revision that has moved clocks in the last day, with the largest of its shifts. */
export function shiftNotes(nodes: NodeReport[], now: number): string[] {
  const recent = nodes.flatMap(({ name, status }) =>
    (status?.shifts ?? [])
      .filter(({ at }) => now - Date.parse(at) < DAY_MS)
      .map((shift) => ({ name, shift })),
  );
  return [...groupBy(recent, ({ shift }) => shift.revision).values()].map((moved) => {
    const { name, shift } = moved.reduce((a, b) =>
      Math.abs(b.shift.seconds) > Math.abs(a.shift.seconds) ? b : a,
    );
    const others = new Set(moved.map((each) => each.name)).size - 1;
    const also = others > 0 ? ` It moved ${counted(others, 'other node')} no further.` : '';
    return `${name} at ${shift.at.replace(/\.\d+/, '')}: ${describeShift(shift)}.${also}`;
  });
}
