import { type ClockState, clockStateOf } from '../../../agent/shared/node/status.js';
import { formatDuration, type Seconds } from '../../../agent/shared/time.js';
import { ROLLOUT_DEFAULTS } from '../../../crds/common.js';
import { durationSeconds } from '../../../crds/duration.js';
import type { Observation } from '../model/observation.js';

export const DEFAULT_MAX_ERROR = durationSeconds(ROLLOUT_DEFAULTS.maxError);

const MOST_NAMED = 5;
/** No chain of sources is longer, so a longer one is a loop. */
const MOST_STRATA = 16;

export type NodeState = ClockState | 'down';

export interface ObservedClock {
  name: string;
  address: string;
  /** Undefined when the node is down. */
  status: Pick<Observation, 'tracking'> | undefined;
  maxError: Seconds;
}

/** Whether the clock that a node's programs read is right, and is being kept right. */
export interface ClockHealth {
  state: NodeState;
  /** Why the state is not `synchronised`, as the end of a sentence about the node. */
  fault: string | null;
  /** The node or outside server whose own clock this one follows, at any depth. Its time is then not UTC. */
  localReference: string | null;
  /** What is wrong with that reference. Only the fleet shows it, so the node itself does not know. */
  referenceFault: string | null;
}

const DOWN: ClockHealth = {
  state: 'down',
  fault: 'does not answer',
  localReference: null,
  referenceFault: null,
};

/** Judges each clock together with the chain of sources above it. */
export class ClockJudge {
  private readonly clocks = new Map<string, ObservedClock>();
  private readonly namesByAddress = new Map<string, string>();
  /** By the address of their selected source. */
  private readonly followers = new Map<string, Set<string>>();
  /** The nodes that are meant to run on their own clock. */
  private readonly references = new Set<string>();
  private rivalry: string | null = null;
  /** For each node that depends on a local reference: what its followers inherit. */
  private readonly legacies = new Map<string, string>();

  /** Takes the clocks that have changed. Returns their health, and that of the others which may change with it. */
  update(changed: readonly ObservedClock[]): Map<string, ClockHealth> {
    const haveReferencesChanged = changed.map((clock) => this.note(clock)).includes(true);
    if (haveReferencesChanged)
      this.rivalry = this.references.size > 1 ? describeRivals([...this.references].toSorted()) : null;
    const due = new Set([
      ...changed.map(({ name }) => name),
      ...(haveReferencesChanged ? this.references : []),
    ]);
    const judged = new Map<string, ClockHealth>();
    for (const name of due) {
      const clock = this.clocks.get(name)!;
      const health = this.judge(clock);
      judged.set(name, health);
      const legacy =
        health.localReference === null
          ? ''
          : `${health.localReference} ${health.referenceFault} ${isAdrift(clock)}`;
      if (legacy === (this.legacies.get(name) ?? '')) continue;
      this.legacies.set(name, legacy);
      for (const follower of this.followers.get(clock.address) ?? []) due.add(follower);
    }
    return judged;
  }

  /** True if the node has become a reference, or has ceased to be one. */
  private note(clock: ObservedClock): boolean {
    const { name, address } = clock;
    const [before, source] = [this.clocks.get(name), clock].map((each) => each?.status?.tracking.source);
    this.clocks.set(name, clock);
    this.namesByAddress.set(address, name);
    if (before && before !== source) this.followers.get(before)?.delete(name);
    if (source && !this.followers.get(source)?.add(name)) this.followers.set(source, new Set([name]));
    const isReference = runsOnOwnClock(clock) && !isAdrift(clock);
    if (isReference === this.references.has(name)) return false;
    if (isReference) this.references.add(name);
    else this.references.delete(name);
    return true;
  }

  private judge(clock: ObservedClock): ClockHealth {
    const { name, status, maxError } = clock;
    if (!status) return DOWN;
    const localReference = this.localReferenceOf(clock);
    const reference = localReference === name ? undefined : this.clocks.get(localReference ?? '');
    let referenceFault = this.references.has(name) ? this.rivalry : null;
    if (reference && isAdrift(reference))
      referenceFault = `takes its time from ${localReference}, which has no source and serves its own clock`;
    const { state, fault } =
      referenceFault !== null && status.tracking.synchronised
        ? { state: 'unsynchronised' as const, fault: referenceFault }
        : judgeTracking(status.tracking, maxError);
    return { state, fault, localReference, referenceFault };
  }

  /** Follows the selected sources upward. A reference that is down, or is no node of ours, is known only to its clients. */
  private localReferenceOf(start: ObservedClock): string | null {
    let found: string | null = null;
    let clock: ObservedClock | undefined = start;
    for (let stratum = 0; clock?.status?.tracking.source && stratum < MOST_STRATA; stratum++) {
      if (runsOnOwnClock(clock)) return clock.name;
      const source: string = clock.status.tracking.source;
      const server = this.namesByAddress.get(source);
      if (clock.status.tracking.traceable === false) found = server ?? source;
      clock = this.clocks.get(server ?? '');
    }
    return found;
  }
}

function judgeTracking(
  {
    synchronised,
    holdover = false,
    reason,
    errorBound,
    clockErrorBound = errorBound,
  }: Observation['tracking'],
  maxError: Seconds,
): Pick<ClockHealth, 'state' | 'fault'> {
  const state = clockStateOf({ synchronised, holdover, clockErrorBound }, maxError);
  if (state === 'synchronised') return { state, fault: null };
  if (state !== 'inaccurate') {
    const what = holdover ? 'is in holdover' : 'is not synchronised';
    return { state, fault: `${what}: ${reason ?? 'no reason given'}` };
  }
  const bound = clockErrorBound === null ? 'unknown' : formatDuration(clockErrorBound);
  const cause = (errorBound ?? Infinity) <= maxError ? '; it only observes its clock' : '';
  return {
    state,
    fault: `has an error bound of ${bound}, and maxError is ${formatDuration(maxError)}${cause}`,
  };
}

/** True for a node that has lost its sources and fallen back on `local`. */
function isAdrift(clock: ObservedClock): boolean {
  return runsOnOwnClock(clock) && !clock.status?.tracking.synchronised;
}

function runsOnOwnClock({ status }: ObservedClock): boolean {
  return status?.tracking.source === 'local' && !status.tracking.traceable;
}

function describeRivals(names: string[]): string {
  const named = names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ', ...' : '');
  return `is one of ${names.length} local references that drift apart, as none follows another (${named})`;
}
