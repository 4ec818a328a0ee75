import type { Config } from '../shared/config/model/model.js';
import { formatEndpoint } from '../shared/endpoint.js';
import { referenceIdOf } from '../shared/protocol/reference-id.js';
import { type RawInstant, type TimeModel, timeOn } from '../shared/sample.js';
import { minus } from '../shared/time.js';
import type { LineConfig, SelectionStatus, Source, SourceLine } from './model/source.js';
import { PastOffsets } from './past-offsets.js';
import type { PreviouslySelected } from './selection/ranking.js';
import { type Candidate, select, type Selection, type SourceMeasurement } from './selection/selection.js';
import type { SourceSet } from './source-set.js';

/** As many as the reach register holds. */
const FAILURES_TO_STALE = 8;
/** A silent source loses its vote once the others have this many newer samples. */
const RECENT_SAMPLES = 32;

/** The moment at which sources are compared, and the time that the node keeps then. */
export interface ClockSnapshot {
  now: RawInstant;
  timeModel: TimeModel;
  pastOffsets?: PastOffsets;
}

/** A source's claim at this moment. Its offset is positive when the source is ahead. */
export function readSource(
  source: Source,
  line: LineConfig,
  options: Pick<Config, 'maxClockError'>,
  { now, timeModel, pastOffsets = new PastOffsets() }: ClockSnapshot,
): SourceMeasurement | undefined {
  const { estimator, header } = source;
  const { estimate, history } = estimator;
  if (!estimate || !header) return undefined;
  const newestAge = Math.abs(minus(now, estimate.at));
  const steadyDistance =
    (header.rootDelay + estimator.minDelay) / 2 + header.rootDispersion + estimator.dispersion;
  const certainDistance =
    header.rootDelay / 2 + header.rootDispersion + estimator.worstError(options.maxClockError);
  const growth = (estimator.skew + options.maxClockError) * newestAge;
  const proven = source.roundTripBound?.(now);
  const provenDistance = proven
    ? header.rootDelay / 2 +
      header.rootDispersion +
      proven.error +
      Math.abs(minus(proven.time, timeOn(estimate, now)))
    : 0;
  return {
    offset: minus(timeOn(estimate, now), timeOn(timeModel, now)),
    steadyDistance,
    distance: Math.max(Math.max(steadyDistance, certainDistance) + growth, provenDistance),
    error: estimate.timeError + estimate.rateError * newestAge,
    whenNew: { ...pastOffsets.of(source, estimate, timeModel), error: estimate.timeError },
    interval: 2 ** source.polling.poll,
    jitter: estimator.jitter,
    stratum: Math.max(header.stratum, line.minStratum ?? 0),
    isReady: estimator.ready,
    newestAge,
    oldestAge: minus(now, (history.at(-RECENT_SAMPLES) ?? history[0]!).at),
  };
}

function orphanRankOf({ referenceId, localAddress }: Source): number | undefined {
  return localAddress !== undefined && referenceId < referenceIdOf(localAddress) ? referenceId : undefined;
}

/** Says why a source is to have no vote, whatever selection would make of it. */
export type Screen = (
  line: SourceLine,
  reading: SourceMeasurement | undefined,
  source: Source,
) => SelectionStatus | undefined;

/** Runs source selection over a set, under the config that goes with it. */
export function selectSources(
  set: SourceSet,
  config: Config,
  clockSnapshot: ClockSnapshot,
  previouslySelected: PreviouslySelected<Source>,
  screen?: Screen,
): Selection<Source> {
  const screened = new Map<Source, SelectionStatus>();
  const candidates = set.lines.flatMap((line) =>
    line.group.members.map((source): Candidate<Source> => {
      const options = set.effectiveOptions(line, source);
      const reading = readSource(source, options, config, clockSnapshot);
      const exclusion = options.noSelect ? undefined : screen?.(line, reading, source);
      if (exclusion) screened.set(source, exclusion);
      return {
        id: source,
        label: source.address,
        place: source.endpoint ? formatEndpoint(source.endpoint) : source.dumpName,
        options,
        reading,
        isReachable: source.reach.register !== 0,
        isFresh: source.reach.failures < FAILURES_TO_STALE,
        fault: source.fault,
        isGivenUp: exclusion !== undefined || source.reach.missed >= FAILURES_TO_STALE + options.maxUnreach,
        orphanRank: () => orphanRankOf(source),
      };
    }),
  );
  const isAwaiting = set.lines.some(
    ({ config: options, group }) =>
      !options.noSelect && (group.isFirstLookupDue || group.members.some((source) => source.isFirstReplyDue)),
  );
  const selection = select(candidates, config, { previouslySelected, isAwaiting });
  for (const [source, selectionStatus] of screened) selection.statuses.set(source, selectionStatus);
  return selection;
}
