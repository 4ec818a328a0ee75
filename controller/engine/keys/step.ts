import { isDeepStrictEqual } from 'node:util';
import type { RingDelivery } from '../../../agent/shared/node/key-ring.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { Timestamp } from '../model/node-record.js';
import { advance, nextRotation, staleAt } from './advance.js';
import { holds, LONGEST_GRACE, type RingInput } from './input.js';
import { recover } from './recover.js';
import { renderKeys } from './ring.js';
import { checkVersion, type Laggard, recordOf, type RingState } from './state.js';

/** A ring at one moment, as JSON. It holds no secret. */
export interface RingReport {
  name: string;
  /** Null while there is no ring. */
  generation: number | null;
  /** In ISO 8601. Null while the ring is suspended, or on its way to the members. */
  nextRotation: string | null;
  suspended: boolean;
  members: string[];
  /** The members that rotation waits for. */
  waiting: string[];
  /** Past the deadline: those that do not answer, and those that answer and do not take the ring. */
  silent: string[];
  failing: string[];
  /** Why the controller does not know which ring to go on with. */
  blocked: string | null;
}

export interface RingStep {
  /** The input's own object if nothing changed. Otherwise store it before delivering. */
  state: RingState | undefined;
  /** What every member is to hold. Undefined while that is not known. */
  delivery: RingDelivery | undefined;
  /** The members to send it to now. A delivery that is lost comes again, and a repeat does no harm. */
  recipients: Set<string>;
  /** The members that have acknowledged it, and so may be told to serve with it. */
  ready: Set<string>;
  report: RingReport;
  /** How long until time alone can change the outcome. */
  untilDeadline: Seconds;
}

/** The key machine, for one ring. It does no I/O, reads no clock and leaves its input as it was. */
export function stepRing(input: RingInput): RingStep {
  const { name, members, state: before } = input;
  if (before) checkVersion(name, before);
  const recovery = recover(input);
  if ('blocked' in recovery) {
    const report = { ...reportOf(input, undefined), blocked: recovery.blocked };
    const nobody = { recipients: new Set<string>(), ready: new Set<string>() };
    return { state: before, delivery: undefined, ...nobody, report, untilDeadline: untilDeadline(input) };
  }
  const advanced = advance(input, recovery.state);
  const state =
    before && isDeepStrictEqual(advanced, before) ? before : { ...advanced, updatedAt: input.now };
  const delivery = {
    name,
    generation: state.generation,
    ntskeys: renderKeys(state.keys),
    staleAt: isoTime(staleAt(input, state)),
    record: recordOf(state),
  };
  const ready = members.filter((member) => holds(member, state) && !member.held?.awaited);
  const isInformed = isDeepStrictEqual(absences(input, state), absences(input, recovery.state));
  const upToDate = new Set(ready.filter(({ held }) => isInformed && held?.staleAt === delivery.staleAt));
  return {
    state,
    delivery,
    recipients: new Set(
      members.filter((each) => each.answers && !upToDate.has(each)).map((each) => each.name),
    ),
    ready: new Set(ready.map((member) => member.name)),
    report: reportOf(input, state),
    untilDeadline: untilDeadline(input, state),
  };
}

/** Without `state`, for a ring whose recovery is blocked. */
function untilDeadline(input: RingInput, state?: RingState): Seconds {
  const { now, watched, terms } = input;
  const waiting = state?.behind.filter(({ standing }) => standing === 'waiting') ?? [];
  const spans = waiting.map(({ since }) => (since - now) / 1000 + terms.deadline);
  if (!state || waiting.length > 0) spans.push(LONGEST_GRACE - watched, terms.deadline - watched);
  if (state) spans.push(((nextRotation(input, state) ?? Infinity) - now) / 1000);
  return Math.min(...spans.filter((span) => span > 0));
}

/** Where the members' records are the only state, a deadline runs only if they are told when it began. */
function absences({ members }: RingInput, { behind }: RingState): Laggard[] {
  const absent = new Set(members.filter(({ answers }) => !answers).map(({ name }) => name));
  return behind.filter(({ name }) => absent.has(name));
}

function isoTime(time: Timestamp | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}

function reportOf(input: RingInput, state: RingState | undefined): RingReport {
  const named = (wanted: Laggard['standing']): string[] =>
    (state?.behind ?? []).filter(({ standing }) => standing === wanted).map(({ name }) => name);
  return {
    name: input.name,
    generation: state?.generation ?? null,
    nextRotation: state ? isoTime(nextRotation(input, state)) : null,
    suspended: input.terms.suspend,
    members: input.members.map(({ name }) => name),
    waiting: named('waiting'),
    silent: named('silent'),
    failing: named('failing'),
    blocked: null,
  };
}
