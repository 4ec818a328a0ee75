import { Type } from '@sinclair/typebox';
import { orNull } from '../../crds/fields.js';

/** For the schemas of `tracking`. They are optional, as `withHealthFields` fills them in for earlier agents. */
export const HEALTH_FIELDS = {
  holdover: Type.Optional(Type.Boolean()),
  traceable: Type.Optional(Type.Boolean()),
  clockErrorBound: Type.Optional(orNull(Type.Number({ minimum: 0 }))),
};
