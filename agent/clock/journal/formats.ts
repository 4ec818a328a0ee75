// The columns of chrony's log files, after the date and time.
import type { SourceConfig } from '../../shared/config/model/model.js';
import type { SourceState } from '../../shared/node/status.js';
import type { LeapIndicator, Packet } from '../../shared/protocol/packet.js';
import type { Seconds } from '../../shared/time.js';
import { bits, type Column, leapSymbol, scientific } from './columns.js';

export interface MeasurementEntry {
  address: string;
  packet: Packet;
  isInterleaved: boolean;
  /** RFC 5905's tests 1 to 3 and 5 to 7, then maxdelay, maxdelayratio, maxdelaydevratio and the loop test. */
  tests: [boolean[], boolean[], boolean[]];
  poll: number;
  score: number;
  /** Positive when the local clock is behind. */
  offset: Seconds;
  delay: Seconds;
  dispersion: Seconds;
  timestamping: { transmit: string; receive: string };
}

export interface StatisticsEntry {
  address: string;
  jitter: Seconds;
  /** Positive when the local clock is ahead, and gains. */
  offset: Seconds;
  offsetError: Seconds;
  rate: number;
  rateError: number;
  /** The change of the rate, in units of its earlier error. */
  stress: number;
  samples: number;
  runs: number;
  asymmetry: number;
}

export interface SelectionEntry {
  address: string;
  state: SourceState;
  options: Pick<SourceConfig, 'noSelect' | 'prefer' | 'trust' | 'require'>;
  reach: number;
  age: Seconds;
  low: Seconds;
  high: Seconds;
}

export interface TrackingEntry {
  address: string;
  stratum: number;
  frequencyPpm: number;
  skewPpm: number;
  offset: Seconds;
  leap: LeapIndicator;
  combined: number;
  offsetError: Seconds;
  remaining: Seconds;
  rootDelay: Seconds;
  rootDispersion: Seconds;
  maxError: Seconds;
}

export interface RtcEntry {
  /** Positive when the RTC is ahead, and gains. */
  offset: Seconds;
  /** Whether there are enough samples for the next two. */
  isFitted: boolean;
  fittedOffset: Seconds;
  ppm: number;
  samples: number;
  runs: number;
  interval: Seconds;
}

export interface RefclockEntry {
  refId: string;
  leap: LeapIndicator;
  /** What only a single reading has, and a filtered sample has not. */
  raw: { driverPoll: number; isPulse: boolean; offset: Seconds } | undefined;
  /** Positive when the local clock is behind. */
  offset: Seconds;
  dispersion: Seconds;
}

export interface Entries {
  measurements: MeasurementEntry;
  statistics: StatisticsEntry;
  selection: SelectionEntry;
  tracking: TrackingEntry;
  tempcomp: { temperature: number; ppm: number };
  rtc: RtcEntry;
  refclocks: RefclockEntry;
}

export const STATE_SYMBOLS: Record<SourceState, string> = {
  selected: '*',
  combined: '+',
  'not-combined': 'D',
  'not-preferred': 'P',
  waiting: 'W',
  falseticker: 'x',
  untrusted: 'T',
  orphan: 'O',
  stale: 'S',
  jittery: '~',
  'out-of-range': 'r',
  distant: 'd',
  measuring: 'M',
  unreachable: 'M',
  unresolved: 'M',
  trial: 'M',
  unsynchronised: 's',
  noselect: 'N',
};

const ADDRESS: Column<{ address: string }> = ['IP Address', -15, ({ address }) => address];

function figure<Key extends string>(heading: string, key: Key): Column<Record<Key, number>> {
  return [heading, 10, (entry) => scientific(entry[key])];
}

function optionLetters({ noSelect, prefer, trust, require }: SelectionEntry['options']): string {
  return [noSelect, prefer, trust, require, false]
    .map((isSet, index) => (isSet ? 'NPTR'[index] : '-'))
    .join('');
}

export const FORMATS: { [Kind in keyof Entries]: Column<Entries[Kind]>[] } = {
  measurements: [
    ADDRESS,
    ['L', 1, ({ packet }) => leapSymbol(packet.leap)],
    ['St', 2, ({ packet }) => packet.stratum],
    ['123 567 ABCD', 12, ({ tests }) => tests.map(bits).join(' ')],
    ['LP', 3, ({ poll }) => poll],
    ['RP', 2, ({ packet }) => packet.poll],
    ['Score', 5, ({ score }) => score.toFixed(2)],
    figure('Offset', 'offset'),
    figure('Peer del.', 'delay'),
    figure('Peer disp.', 'dispersion'),
    ['Root del.', 10, ({ packet }) => scientific(packet.rootDelay)],
    ['Root disp.', 10, ({ packet }) => scientific(packet.rootDispersion)],
    ['Refid', 8, ({ packet }) => packet.referenceId.toString(16).toUpperCase().padStart(8, '0')],
    ['M', 2, ({ packet, isInterleaved }) => `${packet.mode}${isInterleaved ? 'I' : 'B'}`],
    ['T R', 3, ({ timestamping: { transmit, receive } }) => `${transmit[0]} ${receive[0]}`.toUpperCase()],
  ],
  statistics: [
    ADDRESS,
    figure('Std dev', 'jitter'),
    figure('Est offset', 'offset'),
    figure('Offset sd', 'offsetError'),
    figure('Diff freq', 'rate'),
    figure('Est skew', 'rateError'),
    ['Stress', 7, ({ stress }) => scientific(stress, 1)],
    ['Ns', 3, ({ samples }) => samples],
    // The filter fades old samples out, so it never drops any by index.
    ['Bs', 3, () => 0],
    ['Nr', 3, ({ runs }) => runs],
    ['Asym', 5, ({ asymmetry }) => asymmetry.toFixed(2)],
  ],
  selection: [
    ADDRESS,
    ['S', 1, ({ state }) => STATE_SYMBOLS[state]],
    ['EOpts', 5, ({ options }) => optionLetters(options)],
    ['Reach', 5, ({ reach }) => reach.toString(8)],
    // The best source keeps its place by a margin, and no score builds up against it.
    ['Score', 5, () => '1.00'],
    figure('Last', 'age'),
    figure('Low limit', 'low'),
    figure('High limit', 'high'),
  ],
  tracking: [
    ADDRESS,
    ['St', 2, ({ stratum }) => stratum],
    ['Freq ppm', 10, ({ frequencyPpm }) => frequencyPpm.toFixed(3)],
    ['Skew ppm', 10, ({ skewPpm }) => skewPpm.toFixed(3)],
    figure('Offset', 'offset'),
    ['L', 1, ({ leap }) => leapSymbol(leap)],
    ['Co', 2, ({ combined }) => combined],
    figure('Offset sd', 'offsetError'),
    figure('Rem. corr.', 'remaining'),
    figure('Root delay', 'rootDelay'),
    figure('Root disp.', 'rootDispersion'),
    figure('Max. error', 'maxError'),
  ],
  tempcomp: [
    ['Temp.', 11, ({ temperature }) => scientific(temperature, 4)],
    ['Comp.', 11, ({ ppm }) => scientific(ppm, 4)],
  ],
  rtc: [
    ['RTC fast (s)', 14, ({ offset }) => offset.toFixed(6)],
    ['Val', 3, ({ isFitted }) => Number(isFitted)],
    ['Est fast (s)', 14, ({ fittedOffset }) => fittedOffset.toFixed(6)],
    ['Slope (ppm)', 12, ({ ppm }) => ppm.toFixed(3)],
    ['Ns', 3, ({ samples }) => samples],
    ['Nr', 3, ({ runs }) => runs],
    ['Meas', 4, ({ interval }) => Math.round(interval)],
  ],
  refclocks: [
    ['Refid', -5, ({ refId }) => refId],
    ['DP', 3, ({ raw }) => raw?.driverPoll ?? '-'],
    ['L', 1, ({ leap }) => leapSymbol(leap)],
    ['P', 1, ({ raw }) => (raw ? Number(raw.isPulse) : '-')],
    ['Raw offset', 13, ({ raw }) => (raw ? scientific(raw.offset, 6) : '-')],
    ['Cooked offset', 13, ({ offset }) => scientific(offset, 6)],
    figure('Disp.', 'dispersion'),
  ],
};
