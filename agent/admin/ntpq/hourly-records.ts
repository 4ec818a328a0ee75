import type { StatisticsKind } from '../../shared/config/model/model-ntpd.js';
import type { Counts } from './counters.js';
import type { NodeView } from './node-view.js';
import type { Columns } from './statistics-records.js';

/** Stands in a column that we do not count, so that the others keep their places. */
const NO_FIGURE = '-';

export interface HourlyRecord {
  kind: StatisticsKind;
  totals(view: NodeView): Counts;
  /** After the length of the period. `counts` are those of the period. */
  columns(counts: Counts, totals: Counts): Columns;
}

function pick(counts: Counts, names: string): Columns {
  return names.split(' ').map((name) => counts[name] ?? NO_FIGURE);
}

export const HOURLY_RECORDS: HourlyRecord[] = [
  {
    kind: 'sysstats',
    totals: ({ counters }) => counters.packets(),
    columns: (counts) =>
      pick(
        counts,
        'received processed thisver oldver restricted badformat badauth declined limited kodsent ver1',
      ),
  },
  {
    kind: 'usestats',
    totals: ({ machine }) => ({ ...machine.usage() }),
    columns: (counts, totals) => [
      ...[counts.userCPUTime, counts.systemCPUTime].map((microseconds = 0) =>
        (microseconds / 1e6).toFixed(3),
      ),
      ...pick(counts, 'minorPageFault majorPageFault swappedOut fsRead fsWrite'),
      ...pick(counts, 'voluntaryContextSwitches involuntaryContextSwitches signalsCount'),
      ...pick(totals, 'maxRSS'),
    ],
  },
  {
    kind: 'ntsstats',
    totals: ({ counters }) => counters.nts(),
    columns: (counts) => [
      ...pick(
        counts,
        'client_send client_recv_good client_recv_bad server_send server_recv_good server_recv_bad',
      ),
      // The cookies that were made, and seven kinds of those that were opened.
      ...Array<string>(8).fill(NO_FIGURE),
    ],
  },
  {
    kind: 'ntskestats',
    totals: ({ counters }) => counters.nts(),
    // Nothing is timed, and a failure of TLS counts as a bad request.
    columns: (counts) => pick(counts, 'ke_serves_good - - - - - ke_serves_bad - - ke_probes_good -'),
  },
];
