import type { NodeStatus } from '../../agent/shared/node/status.js';
import type { FleetNode, FleetPlan, ResourceRef } from '../policy/model/plan.js';
import { refName } from '../policy/model/report.js';
import type { FleetPhase, NodeVerdict } from './health/phase.js';
import type { RingReport } from './keys/step.js';
import type { Halt } from './model/node-record.js';
import type { FleetVerdict } from './rollout/verdict.js';

/** A fleet at one moment, as JSON: what `--json` prints. */
export interface FleetReport {
  phase: FleetPhase;
  /** True while any node is changing, which can also be during a halt. */
  busy: boolean;
  halts: Halt[];
  nodes: NodeReport[];
  rings?: RingReport[];
  /** The resources that have `rollout.force`, as `Kind/name`. */
  forced?: string[];
}

export interface NodeReport extends NodeVerdict {
  name: string;
  address: string;
  /** The revision that the policy asks for; null when the node is frozen, or that is not known. */
  planned: string | null;
  /** Null when the node is down. */
  status: NodeStatus | null;
}

/** What a node without a report is, whatever it was before. */
export function downVerdict(detail: string): NodeVerdict {
  return { phase: 'down', detail, state: 'down', fault: detail, localReference: null, referenceFault: null };
}

/** `force` holds only if every TimeSource of a node asks for it, so these all do. */
export function forcingResources(plans: Iterable<{ force: boolean; resources: ResourceRef[] }>): string[] {
  const forced = [...plans].filter(({ force }) => force).flatMap(({ resources }) => resources);
  return [...new Set(forced.filter(({ kind }) => kind === 'TimeSource').map(refName))].toSorted();
}

/** `silences` says, by node name, why a node has no observation. */
export function reportOf(
  nodes: readonly FleetNode[],
  plan: FleetPlan,
  verdict: FleetVerdict,
  observations: ReadonlyMap<string, NodeStatus>,
  silences: ReadonlyMap<string, string>,
): FleetReport {
  const reports = nodes.map(({ name, address }): NodeReport => {
    const silence = silences.get(name);
    const status = observations.get(name) ?? null;
    return {
      name,
      address,
      ...(verdict.nodes.get(name) ?? downVerdict('does not answer')),
      ...(!status && { state: 'down' }),
      ...(silence !== undefined && { detail: `does not answer: ${silence}` }),
      planned: plan.nodes.get(name)?.revision.id ?? null,
      status,
    };
  });
  const forced = forcingResources(
    [...plan.nodes.values()].map(({ rollout, resources }) => ({ force: rollout.force, resources })),
  );
  return { phase: verdict.phase, busy: verdict.busy, halts: verdict.halts, nodes: reports, forced };
}
