import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { TimeNodeSpec } from '../../../crds/time-node.js';
import type { NodeReport } from '../../engine/fleet-report.js';
import { DEFAULT_MAX_ERROR } from '../../engine/health/clock-health.js';
import { judgeNodes, type NodeFacts } from '../../engine/health/phase.js';
import type { NodeRecord } from '../../engine/model/node-record.js';
import { downReasonIn } from '../../targets/kubernetes/down-status.js';
import { MISSED_HEARTBEATS } from '../../targets/kubernetes/liveness.js';
import type { RawTimeNode } from '../../targets/kubernetes/objects.js';
import { freezeIn, recordIn, silenceIn, timedPhaseIn } from '../../targets/kubernetes/stored-record.js';
import { checkedReport } from './take-snapshot.js';

/** For the difference between this machine's clock and another's. */
export const CLOCK_SLACK_MS = 60_000;

interface Reported {
  heartbeat?: string;
  report?: unknown;
}

/** `unwatchedAt` is the time now, if no controller is known to be counting heartbeats. */
export function clusterNodes(
  timeNodes: RawTimeNode[],
  addresses: ReadonlyMap<string, string | undefined>,
  unwatchedAt?: number,
): NodeReport[] {
  const nodes = timeNodes.map((timeNode) => {
    const { metadata, spec = {} } = timeNode;
    const { name } = metadata;
    const record = recordIn(name, spec);
    const report = readTimeNode(timeNode, unwatchedAt);
    const [status, silence] = typeof report === 'string' ? [undefined, report] : [report, undefined];
    const planned = freezeIn(spec) ? null : (record?.change?.revision ?? record?.good ?? null);
    const facts = { name, address: addresses.get(name) ?? '', ...factsIn(spec, record, status) };
    // Only a controller ends a warm-up.
    facts.isWarmingUp &&= unwatchedAt === undefined;
    return { facts, status, silence, planned };
  });
  return judgeNodes(nodes.map(({ facts }) => facts)).map((verdict, index) => {
    const { facts, status = null, silence, planned } = nodes[index]!;
    const { name, address } = facts;
    return { name, address, ...verdict, detail: silence ?? verdict.detail, planned, status };
  });
}

/** A string says why the node counts as down. */
function readTimeNode({ spec = {}, status }: RawTimeNode, now?: number): NodeStatus | string {
  const { heartbeat, report } = (status ?? {}) as Reported;
  if (!report || heartbeat === undefined) return 'has never reported';
  if (silenceIn(spec) === heartbeat) return `has missed ${MISSED_HEARTBEATS} heartbeats`;
  const patience = MISSED_HEARTBEATS * (spec.heartbeatSeconds ?? 60) * 1000 + CLOCK_SLACK_MS;
  if (now !== undefined && now - Date.parse(heartbeat) > patience)
    return `has not reported since ${heartbeat}, by its own clock`;
  return downReasonIn(status) ?? checkedReport(report);
}

function factsIn(
  spec: TimeNodeSpec,
  record: NodeRecord | undefined,
  status: NodeStatus | undefined,
): Omit<NodeFacts, 'name' | 'address'> {
  const seen = {
    status,
    maxError: spec.maxError ?? DEFAULT_MAX_ERROR,
    frozenBy: freezeIn(spec),
    expectsSync: !status || status.tracking.source !== null || status.sources.length > 0,
  };
  if (!record) return { ...seen, change: { phase: 'waiting', gated: false }, resting: null };
  const { change, order, interim, good } = record;
  const resting = interim ?? good;
  const refusal = order && status?.rejected?.attempt === order.attempt ? status.rejected : undefined;
  const isStuck = refusal !== undefined || timedPhaseIn(spec) === 'failed';
  const isRestoring = order?.revision === resting && !isStuck && !runs(status, resting);
  return {
    ...seen,
    change,
    resting,
    refusal,
    isStuck,
    isRestoring,
    isWarmingUp: timedPhaseIn(spec) === 'starting',
  };
}

function runs(status: NodeStatus | undefined, revision: string | null): boolean {
  return status?.revision === revision && status.pending === null;
}
