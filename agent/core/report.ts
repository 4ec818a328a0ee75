import type { SourceState, SourceStatus, TrackingStatus } from '../control/status.js';
import { rateToPpmFast } from '../discipline/drift-file.js';
import { type Reference, rootDispersionAt } from '../discipline/reference.js';
import { LEAP_NAMES } from '../protocol/packet.js';
import { LOCAL_REFERENCE_ID } from '../protocol/reference-id.js';
import { describeSilence } from '../sources/first-impression.js';
import { nameOf, type Source } from '../sources/source.js';
import type { Standing } from '../sources/selection.js';
import type { SourceLine } from '../sources/source-set.js';
import { readSource } from '../sources/survey.js';
import { minus, PPM, type Seconds } from '../time.js';
import { hasLiveSource, HOLDOVER_POLLS } from './holdover.js';
import { servedLag } from './served-lag.js';
import type { Timekeeper } from './timekeeper.js';

const ON_TRIAL: Standing = { state: 'trial' };

/** chrony's mark for a local reference, ntpd's for its local clock, and "LOCL". */
const OWN_CLOCK_IDS = new Set([LOCAL_REFERENCE_ID, 0x7f7f0100, 0x4c4f434c]);

function servesOwnClock({ header, endpoint }: Source): boolean {
  // A reference clock's id is whatever its line says.
  return endpoint.port !== 0 && OWN_CLOCK_IDS.has(header?.referenceId ?? 0);
}

/** A local reference is perfect only where it is all the time there is, and not a fallback for lost sources. */
function isOwnReference({ lineage, config, sources }: Timekeeper, reference: Reference): boolean {
  if (reference.kind !== 'local') return false;
  const leadsOrphans = config.local?.orphan && (!lineage || lineage.stratum > config.local.stratum);
  return leadsOrphans || sources.lines.every((line) => line.config.noSelect);
}

/** How far the node's estimate of true time can be wrong. It grows with the drift since the last update. */
function rootDistance(timekeeper: Timekeeper): Seconds | undefined {
  const { lineage } = timekeeper;
  if (isOwnReference(timekeeper, timekeeper.reference())) return 0;
  if (!lineage) return undefined;
  return lineage.rootDelay / 2 + rootDispersionAt(lineage, timekeeper.vantage().now) + timekeeper.doubt;
}

/** `correction` is how far the system clock is from the node's estimate of true time. */
export function clockErrorBound(
  timekeeper: Timekeeper,
  correction: Seconds = timekeeper.discipline.steering.correction(),
): Seconds | undefined {
  const distance = rootDistance(timekeeper);
  return distance === undefined ? undefined : distance + Math.abs(correction);
}

/** The bound of the served time. With `steering` it covers the system clock too. */
export function errorBound(timekeeper: Timekeeper, steering: boolean): Seconds | undefined {
  const correction = steering ? timekeeper.discipline.steering.correction() : 0;
  return clockErrorBound(timekeeper, Math.max(Math.abs(correction), Math.abs(servedLag(timekeeper).offset)));
}

function reportHealth(
  timekeeper: Timekeeper,
  reference: Reference,
): Pick<TrackingStatus, 'synchronised' | 'holdover' | 'traceable' | 'reason'> {
  const serves = reference.kind !== 'none';
  const isFed = serves && hasLiveSource(timekeeper);
  const synchronised = isFed || isOwnReference(timekeeper, reference);
  const holdover = serves && !synchronised && timekeeper.lineage !== undefined;
  const followsSource = reference.kind === 'source' || isFed;
  return {
    synchronised,
    holdover,
    traceable: followsSource && !timekeeper.selection.chosen.some(({ id }) => servesOwnClock(id)),
    reason: synchronised ? null : explainUnsynchronised(timekeeper, holdover),
  };
}

export function reportTracking(timekeeper: Timekeeper, steering: boolean): TrackingStatus {
  const { discipline, lineage } = timekeeper;
  const reference = timekeeper.reference();
  const correction = discipline.steering.correction();
  return {
    ...reportHealth(timekeeper, reference),
    source: { source: lineage?.address ?? null, local: 'local', none: null }[reference.kind],
    referenceId: reference.referenceId,
    stratum: reference.stratum,
    leap: LEAP_NAMES[reference.leap],
    offset: -correction || 0,
    errorBound: errorBound(timekeeper, steering && discipline.steers) ?? null,
    clockErrorBound: clockErrorBound(timekeeper, correction) ?? null,
    rootDelay: reference.rootDelay,
    rootDispersion: reference.rootDispersion,
    frequencyPpm: rateToPpmFast(discipline.steering.timeline.rate) || 0,
    skewPpm: discipline.skew / PPM,
    lastOffset: discipline.lastOffset,
    updates: discipline.updates,
    steps: discipline.steps,
    sinceUpdate: lineage ? minus(timekeeper.vantage().now, lineage.at) : null,
  };
}

export function reportSources(timekeeper: Timekeeper): SourceStatus[] {
  const { sources, candidate, selection } = timekeeper;
  const onTrial = candidate?.lines.filter(({ isNew }) => isNew) ?? [];
  return [
    ...sources.lines.flatMap((line) =>
      reportLine(timekeeper, line, (source) => selection.standings.get(source)),
    ),
    ...onTrial.flatMap((line) => reportLine(timekeeper, line, () => ON_TRIAL)),
  ];
}

/** A source is not called unreachable before a request has gone unanswered. */
export function shownState({ reach }: Source, standing: Standing | undefined): SourceState {
  const state = standing?.state ?? 'measuring';
  return state === 'unreachable' && reach.failures === 0 ? 'measuring' : state;
}

function explainUnsynchronised(timekeeper: Timekeeper, holdover: boolean): string {
  const { sources, selection } = timekeeper;
  if (sources.lines.length === 0) return 'no source is configured';
  if (timekeeper.discipline.isOnFallback)
    return 'the last update is so old that fallbackdrift has taken over';
  const details = reportSources(timekeeper)
    .filter(({ state, detail }) => detail !== null && !['falseticker', 'waiting', 'trial'].includes(state))
    .map(({ name, address, detail }) => `${address ?? name}: ${detail}`);
  const silence = `no source has given the time for ${HOLDOVER_POLLS} polls`;
  const reason = selection.reason ?? (holdover ? silence : 'the clock has not been updated');
  return details.length > 0 ? `${reason} (${details.join('; ')})` : reason;
}

function reportLine(
  timekeeper: Timekeeper,
  line: SourceLine,
  standingOf: (source: Source) => Standing | undefined,
): SourceStatus[] {
  const { config, group } = line;
  const { port, minPoll } = config.kind === 'refclock' ? { port: 0, minPoll: config.poll } : config;
  const unresolved: SourceStatus = {
    name: nameOf(config),
    address: null,
    port,
    state: 'unresolved',
    detail: describeSilence(group),
    stratum: 0,
    poll: minPoll,
    reach: 0,
    samples: 0,
    sinceSample: null,
    offset: null,
    delay: null,
    jitter: null,
    rootDistance: null,
    timestamping: null,
    packets: { sent: 0, received: 0, valid: 0, accepted: 0 },
    authentication: null,
  };
  if (group.members.length === 0) return [unresolved];
  return group.members.map((source) => {
    const reading = readSource(
      source,
      timekeeper.sources.effectiveOptions(line, source),
      timekeeper.config,
      timekeeper.vantage(),
    );
    const standing = standingOf(source);
    return {
      ...unresolved,
      ...source.endpoint,
      authentication: source.authenticator?.status() ?? null,
      state: shownState(source, standing),
      detail: [...new Set([standing?.detail, source.reach.complaint])].filter(Boolean).join(', and ') || null,
      poll: source.polling.poll,
      reach: source.reach.register,
      samples: source.estimator.history.length,
      timestamping: source.timestamping ?? null,
      packets: { ...source.packets },
      ...(reading && {
        stratum: reading.stratum,
        sinceSample: reading.newestAge,
        offset: -reading.offset,
        delay: source.estimator.minDelay,
        jitter: reading.jitter,
        rootDistance: reading.distance,
      }),
    };
  });
}
