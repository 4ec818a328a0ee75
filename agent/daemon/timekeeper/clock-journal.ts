import { rateToPpmFast } from '../../clock/discipline/drift-file.js';
import { rootDispersionAt, type SystemVariables } from '../../clock/discipline/reference.js';
import { isLogged } from '../../clock/journal/log-classes.js';
import type { Config } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import type { Estimate } from '../../shared/sample.js';
import { PPM, type Seconds } from '../../shared/time.js';
import type { Source } from '../../sources/model/source.js';
import { readSource } from '../../sources/select-sources.js';
import type { Selection } from '../../sources/selection/selection.js';
import type { Timekeeper } from './timekeeper.js';

export function logStandings(timekeeper: Timekeeper): void {
  const { journal, observer, sources, selection, config } = timekeeper;
  observer?.onSelection();
  if (!journal.wants('selection')) return;
  for (const line of sources.lines) {
    for (const source of line.group.members) {
      const options = sources.effectiveOptions(line, source);
      const reading = readSource(source, options, config, timekeeper.clockSnapshot());
      const { offset = 0, distance = 0, newestAge = 0 } = reading ?? {};
      journal.write('selection', {
        address: source.address,
        state: selection.statuses.get(source)?.state ?? 'measuring',
        options,
        reach: source.reach.register,
        age: newestAge,
        low: -offset - distance,
        high: -offset + distance,
      });
    }
  }
}

/** `remaining` and `previous` are the correction and the lineage from just before the update. */
export function logUpdate(
  timekeeper: Timekeeper,
  update: { estimate: Estimate; remaining: Seconds; previous: SystemVariables | undefined },
): void {
  const { journal, observer, discipline, systemVariables, selection } = timekeeper;
  observer?.onUpdate();
  if (!systemVariables || !journal.wants('tracking')) return;
  const { estimate, remaining, previous = systemVariables } = update;
  const { address, stratum, rootDelay, rootDispersion } = systemVariables;
  const offset = discipline.lastOffset;
  journal.write('tracking', {
    address,
    stratum,
    frequencyPpm: rateToPpmFast(discipline.steering.timeModel.rate),
    skewPpm: discipline.skew / PPM,
    offset,
    leap: timekeeper.reference().leap,
    combined: selection.chosen.length,
    offsetError: estimate.timeError,
    remaining,
    rootDelay,
    rootDispersion,
    maxError:
      Math.abs(remaining - offset) + previous.rootDelay / 2 + rootDispersionAt(previous, systemVariables.at),
  });
}

function falsetickersOf({ statuses }: Selection<Source>): Source[] {
  return [...statuses].filter(([, { state }]) => state === 'falseticker').map(([source]) => source);
}

/** Logs what has changed from one selection to the next, and nothing that stays as it was. */
export function logSelection(
  log: Log,
  previous: Selection<Source>,
  selection: Selection<Source>,
  config?: Config,
): void {
  const [best, before] = [selection.chosen[0]?.id, previous.chosen[0]?.id];
  const [falsetickers, known] = [falsetickersOf(selection), new Set(falsetickersOf(previous))];
  if (!best) {
    if (before || (falsetickers.length > 0 && known.size === 0))
      log.warn(`Can't synchronise: ${selection.reason}`);
    return;
  }
  if (best !== before && isLogged(config, 'syncstatus')) log.info(`Selected source ${best.label}`);
  for (const source of falsetickers) {
    if (!before || !known.has(source)) log.warn(`Detected falseticker ${source.label}`);
  }
}
