import { Type } from '@sinclair/typebox';
import { TypeCompiler } from '@sinclair/typebox/compiler';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import { orNull } from '../../../crds/fields.js';
import { downVerdict, type FleetReport, type NodeReport } from '../../engine/fleet-report.js';
import { fleetPhase } from '../../engine/health/phase.js';
import { withHealthFields } from '../../engine/model/earlier-reports.js';
import { HEALTH_FIELDS } from '../../engine/model/report-fields.js';
import type { ClusterFacts, FleetSnapshot, TargetName } from './snapshot.js';

const [Text, Figure, Flag] = [Type.String(), Type.Number(), Type.Boolean()];

const Source = Type.Object({
  name: Text,
  address: orNull(Text),
  port: Figure,
  state: Text,
  detail: orNull(Text),
  poll: Figure,
  reach: Figure,
  sinceSample: orNull(Figure),
  offset: orNull(Figure),
  authentication: Type.Optional(orNull(Type.Object({ mode: Text, naks: Figure }))),
});

/** The fields that the tables, the report and the doctor read. */
const checker = TypeCompiler.Compile(
  Type.Object({
    version: Text,
    steering: Flag,
    otherDaemon: Type.Optional(orNull(Text)),
    revision: orNull(Text),
    pending: orNull(Type.Object({ revision: Text })),
    rejected: orNull(Type.Object({ revision: Text, reason: Text, message: Text })),
    tracking: Type.Object({
      synchronised: Flag,
      reason: orNull(Text),
      source: orNull(Text),
      stratum: Figure,
      offset: Figure,
      errorBound: orNull(Type.Number({ minimum: 0 })),
      ...HEALTH_FIELDS,
    }),
    sources: Type.Array(Source),
    nts: orNull(Type.Object({ certificates: Type.Array(Type.Object({ notAfter: Text })) })),
    keyRings: Type.Array(
      Type.Object({ name: Text, generation: Figure, staleAt: Type.Optional(orNull(Text)), awaited: Flag }),
    ),
    problems: Type.Array(Text),
  }),
);

/** A node writes its own status. A string says why it cannot be used, as the end of a sentence about the node. */
export function checkedReport(status: unknown): NodeStatus | string {
  if (checker.Check(status)) return withHealthFields(status as NodeStatus);
  return `sent a malformed report: see status${checker.Errors(status).First()?.path.replaceAll('/', '.') ?? ''}`;
}

/** A node with a malformed report counts as down, and hides no other node. */
function checkedNode(node: NodeReport): NodeReport {
  const status = node.status && checkedReport(node.status);
  return typeof status === 'string' ? { ...node, ...downVerdict(status), status: null } : { ...node, status };
}

export function takeSnapshot(
  target: TargetName,
  report: FleetReport & ClusterFacts,
  now: Date = new Date(),
): FleetSnapshot {
  const nodes = report.nodes.map(checkedNode);
  const phase = report.phase === 'converged' ? fleetPhase({ ...report, nodes }) : report.phase;
  return { ...report, phase, nodes, target, takenAt: now.toISOString() };
}
