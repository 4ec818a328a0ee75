import { type Estimate, type TimeModel, timeOn } from '../shared/sample.js';
import { minus, type Seconds } from '../shared/time.js';
import type { Source } from './model/source.js';

/** Remembers how far each source was from the node's time when its last samples were new. */
export class PastOffsets {
  private readonly known = new WeakMap<
    Source,
    { estimate: Estimate; offset: Seconds; previousOffset: Seconds }
  >();

  /** Follows each update of the node's time. */
  note(sources: readonly Source[], timeModel: TimeModel): void {
    for (const source of sources) {
      const { estimate } = source.estimator;
      if (estimate) this.known.set(source, { estimate, ...this.of(source, estimate, timeModel) });
    }
  }

  of(source: Source, estimate: Estimate, timeModel: TimeModel): { offset: Seconds; previousOffset: Seconds } {
    const last = this.known.get(source);
    if (last?.estimate === estimate) return last;
    const offset = minus(estimate.time, timeOn(timeModel, estimate.at));
    return { offset, previousOffset: last?.offset ?? offset };
  }
}
