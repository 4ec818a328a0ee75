import type { RingDelivery, RingStatus } from '../../../agent/shared/node/key-ring.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { RingTerms } from '../../policy/model/plan.js';
import type { Timestamp } from '../model/node-record.js';
import { hasFingerprint, type RandomBytes } from './ring.js';
import type { RingState } from './state.js';

/** A node that serves with the ring, or is about to. */
export interface RingMember {
  name: string;
  answers: boolean;
  /** What it reports of this ring. */
  held: RingStatus | undefined;
  /** Its copy, for the members that `strangers` names, if it could be read. */
  kept?: RingDelivery | undefined;
}

/** What a controller that runs as one command, and keeps no state, adds to a ring's terms. */
export interface RunTerms {
  /** It has already tried every member, and cannot wait. So it never guesses at a ring that it cannot see. */
  isOneRun?: boolean;
  /** No new generation is made. Unlike `suspend`, the members are not told. */
  isHeld?: boolean;
  /** An operator's wish to have done with `generation`. The tokens stay the policy's. */
  demand?: { action: 'rotate' | 'replace'; generation: number } | undefined;
}

export interface RingInput {
  name: string;
  terms: RingTerms & RunTerms;
  /** Undefined on the first run, or to take it from the members. */
  state: RingState | undefined;
  members: readonly RingMember[];
  /** The time of day, since members compare `staleAt` with theirs. */
  now: Timestamp;
  /** How long this controller has watched. */
  watched: Seconds;
  random: RandomBytes;
}

export const LONGEST_GRACE: Seconds = 10;

/** Deadlines outlast a controller, but a new one first gives every member a moment to answer. */
export function hasWatchedEnough({ watched, terms }: RingInput): boolean {
  return terms.isOneRun === true || watched >= Math.min(terms.deadline, LONGEST_GRACE);
}

/** The acknowledgement: the member has this very ring on its disk. */
export function holds({ held }: RingMember, state: RingState): boolean {
  return held?.generation === state.generation && hasFingerprint(state.keys, held.fingerprint);
}

/** The members whose ring `state` does not account for. Their copies must be read before the step. */
export function strangers(state: RingState | undefined, members: readonly RingMember[]): RingMember[] {
  return members.filter(
    (member) =>
      member.held && (!state || (member.held.generation >= state.generation && !holds(member, state))),
  );
}
