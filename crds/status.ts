import { type Static, type TArray, type TInteger, type TString, Type } from '@sinclair/typebox';

/** Lists of names are cut to this, so that a status stays small in a fleet of any size. */
export const MOST_NAMES = 20;

/** A new value of this annotation, on any of the three kinds, tries halted rollouts again. */
export const RETRY_ANNOTATION = 'timefleet.dev/retry';

const string = (description: string): TString => Type.String({ description });
const count = (description: string): TInteger => Type.Integer({ description, minimum: 0 });
const names = (description: string): TArray<TString> =>
  Type.Array(Type.String(), { description: `${description} At most ${MOST_NAMES} are named.` });

export const Condition = Type.Object(
  {
    type: string('Ready, Reconciling or Stalled.'),
    status: string('True or False.'),
    reason: string('A word for the cause.'),
    message: string('The cause.'),
    lastTransitionTime: Type.String({ description: 'When the status last changed.', format: 'date-time' }),
    observedGeneration: Type.Optional(Type.Integer({ description: 'The generation that this is about.' })),
  },
  { description: 'One aspect of the state.' },
);
export type Condition = Static<typeof Condition>;

const commonFields = {
  observedGeneration: Type.Integer({
    description: 'The generation that the controller has acted on.',
    default: -1,
  }),
  conditions: Type.Array(Condition, {
    description: 'Ready, Reconciling and Stalled.',
    'x-kubernetes-list-type': 'map',
    'x-kubernetes-list-map-keys': ['type'],
  }),
  warnings: Type.Array(Type.String(), { description: 'What is doubtful, and is not refused.' }),
  lastHandledRetry: string(`The last value of the ${RETRY_ANNOTATION} annotation that was acted on.`),
};

/** The status of a TimeSource and of a TimeServer. */
export const PolicyStatus = Type.Partial(
  Type.Object(
    {
      ...commonFields,
      nodes: count('The nodes that it selects.'),
      updatedNodes: count('Those that run the planned revision.'),
      synchronisedNodes: count('Those whose clock is synchronised within maxError, on whatever revision.'),
      readyNodes: count('Those that are both.'),
      untraceableNodes: count('Those whose time comes from a local reference, and is not traceable to UTC.'),
      downNodes: count('Those that do not report.'),
    },
    { description: 'Written by the controller.' },
  ),
);
export type PolicyStatus = Static<typeof PolicyStatus>;

export const NTSKeyRotationStatus = Type.Partial(
  Type.Object(
    {
      ...commonFields,
      keyGeneration: count('Grows with each change of the keys.'),
      nextRotation: Type.String({
        description: 'Absent while the ring is suspended, or on its way to the members.',
        format: 'date-time',
      }),
      members: count('The nodes that serve with the ring.'),
      readyMembers: count('Those that have acknowledged this generation.'),
      waitingMembers: names('The members that rotation waits for.'),
      silentMembers: names('The members that did not answer by the deadline.'),
      failingMembers: names('The members that answer, and did not take the ring by the deadline.'),
    },
    { description: 'Written by the controller.' },
  ),
);
export type NTSKeyRotationStatus = Static<typeof NTSKeyRotationStatus>;

export const STATUS_SCHEMAS = {
  TimeSource: PolicyStatus,
  TimeServer: PolicyStatus,
  NTSKeyRotation: NTSKeyRotationStatus,
};
