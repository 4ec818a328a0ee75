import { Type } from '@sinclair/typebox';
import { MOST_PROBES } from '../../../agent/shared/node/probe.js';
import { orNull } from '../../../crds/fields.js';

/** For the schemas of `tracking`. They are optional, as `withHealthFields` fills them in for earlier agents. */
export const HEALTH_FIELDS = {
  holdover: Type.Optional(Type.Boolean()),
  traceable: Type.Optional(Type.Boolean()),
  clockErrorBound: Type.Optional(orNull(Type.Number({ minimum: 0 }))),
};

const Text = Type.String({ maxLength: 4096 });

export const OBSERVED_SOURCES = Type.Array(
  Type.Object({
    name: Text,
    address: orNull(Text),
    port: Type.Integer(),
    reach: Type.Integer(),
    state: Text,
  }),
);

/** For the schemas of a report. Agents of release 0.1 have none of them. */
export const TRIAL_FIELDS = {
  time: Type.Optional(Text),
  evidence: Type.Optional(
    orNull(Type.Object({ basis: Text, allowance: Type.Number(), heldBack: Type.Array(Text) })),
  ),
  shifts: Type.Optional(
    Type.Array(Type.Object({ revision: Text, at: Text, seconds: Type.Number(), kind: Text }), {
      maxItems: 64,
    }),
  ),
  probes: Type.Optional(
    Type.Array(Type.Object({ id: Text, state: Text, detail: orNull(Text) }), { maxItems: MOST_PROBES }),
  ),
};
