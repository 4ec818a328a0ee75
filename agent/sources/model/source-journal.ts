import { type Estimate, timeOn } from '../../shared/sample.js';
import { minus } from '../../shared/time.js';
import type { SourceContext } from './context.js';
import type { Source } from './source.js';

/** `before` is the source's estimate from before its latest sample. */
export function logStatistics(context: SourceContext, source: Source, before: Estimate | undefined): void {
  context.observer()?.onSample(source);
  const { estimate, history, jitter, asymmetry } = source.estimator;
  if (!estimate || !context.journal.wants('statistics')) return;
  const timeModel = context.clock.timeModel();
  const signs = history.map(({ at, time }) => time > timeOn(estimate, at));
  context.journal.write('statistics', {
    address: source.address,
    jitter,
    offset: minus(timeOn(timeModel, estimate.at), estimate.time),
    offsetError: estimate.timeError,
    rate: timeModel.rate - estimate.rate,
    rateError: estimate.rateError,
    stress: before ? Math.abs(estimate.rate - before.rate) / before.rateError : 0,
    samples: history.length,
    runs: signs.filter((sign, index) => sign !== signs[index - 1]).length,
    asymmetry,
  });
}
