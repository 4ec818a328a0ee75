import type { Config } from '../config/model.js';
import { CONFIDENCE, type RawInstant, type Timeline, timeOn } from '../estimator/sample.js';
import { formatEndpoint } from '../platform/endpoint.js';
import { referenceIdOf } from '../protocol/reference-id.js';
import { minus } from '../time.js';
import type { LineConfig, Source } from './source.js';
import type { Incumbents } from './ranking.js';
import { type Candidate, type Reading, select, type Selection, type Standing } from './selection.js';
import type { SourceLine, SourceSet } from './source-set.js';

/** As many as the reach register holds. */
const FAILURES_TO_STALE = 8;
/** A silent source loses its vote once the others have this many newer samples. */
const RECENT_SAMPLES = 32;

/** The moment at which sources are compared, and the time that the node keeps then. */
export interface Vantage {
  now: RawInstant;
  timeline: Timeline;
}

/** A source's claim at this moment. Its offset is positive when the source is ahead. */
export function readSource(
  source: Source,
  line: LineConfig,
  options: Pick<Config, 'maxClockError'>,
  { now, timeline }: Vantage,
): Reading | undefined {
  const { estimator, header } = source;
  const { estimate, history } = estimator;
  if (!estimate || !header) return undefined;
  const newestAge = Math.abs(minus(now, estimate.at));
  const steadyDistance =
    (header.rootDelay + estimator.minDelay) / 2 + header.rootDispersion + estimator.dispersion;
  const certainDistance =
    header.rootDelay / 2 + header.rootDispersion + estimator.worstError(options.maxClockError);
  const growth = (CONFIDENCE * estimate.rateError + options.maxClockError) * newestAge;
  const proven = source.confinement?.(now);
  const provenDistance = proven
    ? header.rootDelay / 2 +
      header.rootDispersion +
      proven.error +
      Math.abs(minus(proven.time, timeOn(estimate, now)))
    : 0;
  return {
    offset: minus(timeOn(estimate, now), timeOn(timeline, now)),
    steadyDistance,
    distance: Math.max(Math.max(steadyDistance, certainDistance) + growth, provenDistance),
    error: estimate.timeError + estimate.rateError * newestAge,
    jitter: estimator.jitter,
    stratum: Math.max(header.stratum, line.kind === 'refclock' ? 0 : line.minStratum),
    isReady: estimator.ready,
    newestAge,
    oldestAge: minus(now, (history.at(-RECENT_SAMPLES) ?? history[0]!).at),
  };
}

function orphanRankOf({ endpoint, localAddress }: Source): number | undefined {
  const rank = referenceIdOf(endpoint.address);
  return localAddress !== undefined && rank < referenceIdOf(localAddress) ? rank : undefined;
}

/** Says why a source is to have no vote, whatever selection would make of it. */
export type Screen = (line: SourceLine, reading: Reading | undefined, source: Source) => Standing | undefined;

/** Runs source selection over a set, under the config that goes with it. */
export function survey(
  set: SourceSet,
  config: Config,
  vantage: Vantage,
  incumbents: Incumbents<Source>,
  screen?: Screen,
): Selection<Source> {
  const screened = new Map<Source, Standing>();
  const candidates = set.lines.flatMap((line) =>
    line.group.members.map((source): Candidate<Source> => {
      const options = set.effectiveOptions(line, source);
      const reading = readSource(source, options, config, vantage);
      const exclusion = options.noSelect ? undefined : screen?.(line, reading, source);
      if (exclusion) screened.set(source, exclusion);
      return {
        id: source,
        label: source.endpoint.address,
        place: formatEndpoint(source.endpoint),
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
  const selection = select(candidates, config, { incumbents, isAwaiting });
  for (const [source, standing] of screened) selection.standings.set(source, standing);
  return selection;
}
