import type { Log } from '../../shared/log.js';
import type { SourceState } from '../../shared/node/status.js';
import type { Source } from '../../sources/model/source.js';
import type { Selection } from '../../sources/selection/selection.js';

/** Fewer polls in a row without a sample may be bad luck. */
const LASTING_FAILURES = 8;
/** A source that has never answered is given up sooner, since the operator is waiting. */
const FAILURES_AT_FIRST = 4;
const REFUSED = new Set<SourceState>(['distant', 'jittery', 'out-of-range', 'untrusted']);
const IN_USE = new Set<SourceState>(['selected', 'combined', 'not-combined', 'not-preferred']);

/** Logs each lasting reason why a source is of no use, once, until the source has been of use again. */
export class UnusableSources {
  private readonly told = new WeakMap<Source, Set<string>>();

  constructor(private readonly log: Log) {}

  review({ statuses }: Selection<Source>): void {
    for (const [source, { state, detail }] of statuses) {
      const { reach, packets, estimator } = source;
      if (IN_USE.has(state) && reach.failures === 0) this.told.delete(source);
      const isFailing = reach.failures >= (packets.accepted === 0 ? FAILURES_AT_FIRST : LASTING_FAILURES);
      const reason = isFailing ? reach.complaint : estimator.ready && REFUSED.has(state) ? detail : undefined;
      if (reason === undefined || source.hasLogged?.(reason)) continue;
      const told = this.told.get(source) ?? new Set();
      const kind = reason.replaceAll(/[\d.]+( [mµun]?s\b)?/g, '');
      if (!told.has(kind)) this.log.warn(`Cannot use source ${source.label} : ${reason}`);
      this.told.set(source, told.add(kind));
    }
  }
}
