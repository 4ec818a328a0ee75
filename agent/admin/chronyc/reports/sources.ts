import type { AdminCommands } from '../../../daemon/admin-commands.js';
import { shownState } from '../../../daemon/timekeeper/report.js';
import type { Timekeeper } from '../../../daemon/timekeeper/timekeeper.js';
import type {
  SelectionOption,
  SelectionReport,
  SourceReport,
  SourceStatisticsReport,
} from '../../../shared/node/reports.js';
import type { SourceState } from '../../../shared/node/status.js';
import { LEAP_NAMES } from '../../../shared/protocol/packet.js';
import { CONFIDENCE, timeOn } from '../../../shared/sample.js';
import { minus, PPM } from '../../../shared/time.js';
import type { LineConfig } from '../../../sources/model/source.js';
import { readSource } from '../../../sources/select-sources.js';
import type { SourceMeasurement } from '../../../sources/selection/selection.js';
import { SELECTION_OPTIONS } from '../wire/codes.js';
import { identify, ntpSourceOf, type SourceEntry } from './entries.js';

const NO_SAMPLE = { stratum: 0, sinceSample: null, offset: null, measuredOffset: null, error: null };
const NO_STATISTICS = {
  samples: 0,
  runs: 0,
  span: 0,
  residualFrequencyPpm: null,
  skewPpm: null,
  offset: null,
  offsetError: null,
  deviation: null,
};

export function reportSource({ parts: { timekeeper } }: AdminCommands, entry: SourceEntry): SourceReport {
  const { source, line } = entry;
  const report = {
    ...identify(entry),
    state: stateOf(timekeeper, entry),
    poll: source?.polling.poll ?? line.facts.minPoll,
    reach: source?.reach.register ?? 0,
  };
  const reading = readingOf(timekeeper, entry);
  const sample = source?.estimator.history.at(-1);
  if (!reading || !sample) return { ...report, ...NO_SAMPLE };
  const { now, timeModel } = timekeeper.clockSnapshot();
  const offset = minus(timeOn(timeModel, sample.at), sample.time);
  const measured = ntpSourceOf(entry)?.lastSample;
  return {
    ...report,
    stratum: reading.stratum,
    sinceSample: minus(now, sample.at),
    offset,
    measuredOffset: measured ? -measured.offset : offset,
    error: measured?.errorBound ?? reading.steadyDistance,
  };
}

export function reportStatistics(
  { parts: { timekeeper } }: AdminCommands,
  entry: SourceEntry,
): SourceStatisticsReport {
  const reading = readingOf(timekeeper, entry);
  const { estimate, history = [] } = entry.source?.estimator ?? {};
  const [first, last] = [history[0], history.at(-1)];
  if (!reading || !estimate || !first || !last) return { ...identify(entry), ...NO_STATISTICS };
  const signs = history.map(({ at, time }) => time > timeOn(estimate, at));
  return {
    ...identify(entry),
    samples: history.length,
    runs: signs.filter((sign, index) => sign !== signs[index - 1]).length,
    span: minus(last.at, first.at),
    residualFrequencyPpm: (timekeeper.clockSnapshot().timeModel.rate - estimate.rate) / PPM,
    skewPpm: (CONFIDENCE * estimate.rateError) / PPM,
    offset: -reading.offset,
    offsetError: reading.error,
    deviation: reading.jitter,
  };
}

export function reportSelection(
  { parts: { timekeeper } }: AdminCommands,
  entry: SourceEntry,
): SelectionReport {
  const { line, source } = entry;
  const { sources, selection } = timekeeper;
  const reading = readingOf(timekeeper, entry);
  return {
    ...identify(entry),
    state: stateOf(timekeeper, entry),
    detail: (source ? selection.statuses.get(source)?.detail : line.group.lookupTrouble) ?? null,
    authenticated: line.facts.authentication !== undefined,
    leap: LEAP_NAMES[source?.header?.leap ?? 3],
    configuredOptions: optionsOf(source ? sources.configuredOptions(line, source) : line.written),
    effectiveOptions: optionsOf(source ? sources.effectiveOptions(line, source) : line.config),
    ...(reading
      ? {
          sinceSample: reading.newestAge,
          low: -reading.offset - reading.distance,
          high: -reading.offset + reading.distance,
        }
      : { sinceSample: null, low: null, high: null }),
  };
}

function stateOf({ selection }: Timekeeper, { source }: SourceEntry): SourceState {
  if (!source) return 'unresolved';
  return shownState(source, selection.statuses.get(source));
}

function readingOf(timekeeper: Timekeeper, { line, source }: SourceEntry): SourceMeasurement | undefined {
  const { sources, config } = timekeeper;
  return (
    source && readSource(source, sources.effectiveOptions(line, source), config, timekeeper.clockSnapshot())
  );
}

function optionsOf(config: LineConfig): SelectionOption[] {
  return SELECTION_OPTIONS.filter((option) => config[option === 'noselect' ? 'noSelect' : option]);
}
