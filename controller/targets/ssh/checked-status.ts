import { Type } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import { orNull } from '../../../crds/fields.js';
import { withHealthFields } from '../../engine/model/earlier-reports.js';
import { HEALTH_FIELDS, OBSERVED_SOURCES, TRIAL_FIELDS } from '../../engine/model/report-fields.js';

const Text = Type.String();
const MaybeText = orNull(Text);

/** The fields that the machines and the tables read. */
const Report = Type.Object({
  revision: MaybeText,
  pending: orNull(Type.Object({ revision: Text, attempt: Text })),
  rejected: orNull(Type.Object({ revision: Text, attempt: Text, reason: Text, message: Text })),
  tracking: Type.Object({
    synchronised: Type.Boolean(),
    reason: MaybeText,
    source: MaybeText,
    offset: Type.Number(),
    errorBound: orNull(Type.Number()),
    ...HEALTH_FIELDS,
  }),
  sources: OBSERVED_SOURCES,
  ...TRIAL_FIELDS,
  nts: orNull(Type.Object({ certificates: Type.Array(Type.Object({ notAfter: Text })) })),
  keyRings: Type.Array(
    Type.Object({
      name: Text,
      generation: Type.Integer(),
      fingerprint: Text,
      staleAt: MaybeText,
      awaited: Type.Boolean(),
    }),
  ),
});

/** One host's malformed report must not end the run for all. */
export function checkedStatus(status: NodeStatus): NodeStatus {
  const fault = Value.Errors(Report, status).First();
  if (fault) throw new Error(`its status is malformed at ${fault.path}`);
  return withHealthFields(status);
}
