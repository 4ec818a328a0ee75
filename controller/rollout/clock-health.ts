import { type ClockState, clockStateOf } from '../../agent/control/status.js';
import { formatDuration, type Seconds } from '../../agent/time.js';
import type { Observation } from './observation.js';

const MOST_NAMED = 5;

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

/** In the order of `clocks`. */
export function judgeClocks(clocks: readonly ObservedClock[]): ClockHealth[] {
  const origins = traceLocalReferences(clocks);
  const onOwnClock = clocks.filter(runsOnOwnClock);
  const adrift = new Set(onOwnClock.filter(({ status }) => !status?.tracking.synchronised).map(nameOf));
  const references = new Set(onOwnClock.map(nameOf).filter((name) => !adrift.has(name)));
  const rivalry = references.size > 1 ? describeRivals([...references].toSorted()) : null;
  return clocks.map((clock) => {
    const { name, status, maxError } = clock;
    if (!status) return DOWN;
    const localReference = origins.get(clock) ?? null;
    const own = judgeTracking(status.tracking, maxError);
    let referenceFault = references.has(name) ? rivalry : null;
    if (localReference !== null && localReference !== name && adrift.has(localReference))
      referenceFault = `takes its time from ${localReference}, which has no source and serves its own clock`;
    return referenceFault !== null && status.tracking.synchronised
      ? { state: 'unsynchronised', fault: referenceFault, localReference, referenceFault }
      : { ...own, localReference, referenceFault };
  });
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

function nameOf({ name }: ObservedClock): string {
  return name;
}

function runsOnOwnClock({ status }: ObservedClock): boolean {
  return status?.tracking.source === 'local' && !status.tracking.traceable;
}

function describeRivals(names: string[]): string {
  const named = names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ', ...' : '');
  return `is one of ${names.length} local references that drift apart, as none follows another (${named})`;
}

/** Spreads each local reference's name down the selected sources. A loop of sources is entered once. */
function traceLocalReferences(clocks: readonly ObservedClock[]): Map<ObservedClock, string> {
  const origins = new Map<ObservedClock, string>();
  const untraceable = clocks.filter(
    ({ status }) => status?.tracking.source && status.tracking.traceable === false,
  );
  if (untraceable.length === 0) return origins;

  const followers = new Map<string | null | undefined, ObservedClock[]>();
  for (const clock of clocks) {
    const source = clock.status?.tracking.source;
    if (!followers.get(source)?.push(clock)) followers.set(source, [clock]);
  }
  const spread = (root: ObservedClock, origin: string): void => {
    const reached = [root];
    for (const clock of reached) {
      if (origins.has(clock)) continue;
      origins.set(clock, origin);
      for (const follower of followers.get(clock.address) ?? []) reached.push(follower);
    }
  };
  for (const reference of untraceable.filter(runsOnOwnClock)) spread(reference, reference.name);
  // The rest follow a reference that is down, or is no node of the fleet.
  const names = new Map(clocks.map(({ address, name }) => [address, name]));
  for (const clock of untraceable) {
    const source = clock.status?.tracking.source ?? '';
    spread(clock, names.get(source) ?? source);
  }
  return origins;
}
