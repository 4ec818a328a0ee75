import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../../agent/shared/log.js';
import type { TrackingReport } from '../../../agent/shared/node/reports.js';
import { renderJson, stripControls } from '../../shared/text.js';
import { NOTABLE_OFFSET } from '../../views/status/snapshot.js';
import { ppm, signedDuration } from './cells.js';
import { fetchReport, type NodeOptions } from './print-report.js';

export const WAIT_ARGUMENTS = {
  'max-tries': 'give up after this many tries (default: 0, never)',
  'max-correction': 'the largest clock offset, in seconds (default: 0.1; 0 for any)',
  'max-skew': 'the largest skew, in ppm (default: 0, any)',
  interval: 'the seconds between tries (default: 10)',
};
const INTERVALS = { shortest: 0.1, usual: 10, longest: 86_400 };

/** As chronyc's, but for the default offset: a local reference does not count, and a daemon that is not up yet costs a try. */
export async function waitForSync(words: string[], options: NodeOptions): Promise<void> {
  if (words.length > Object.keys(WAIT_ARGUMENTS).length)
    throw new Error('waitsync takes at most four limits');
  const [tries = 0, maxCorrection = NOTABLE_OFFSET, maxSkew = 0, interval = INTERVALS.usual] =
    words.map(parseLimit);
  const isGood = ({ synchronised, source, offset, skewPpm }: TrackingReport): boolean =>
    synchronised &&
    source !== 'local' &&
    Math.abs(offset) <= (maxCorrection || Infinity) &&
    skewPpm <= (maxSkew || Infinity);
  for (let attempt = 1; ; attempt++) {
    const result = await fetchReport('tracking', options).catch(describeError);
    process.stdout.write(`${describeTry(attempt, result, options)}\n`);
    if (typeof result !== 'string' && isGood(result)) return;
    if (tries > 0 && attempt >= tries)
      throw new Error(`not synchronised within the limits at try ${attempt}`);
    await sleep(1000 * Math.min(Math.max(interval, INTERVALS.shortest), INTERVALS.longest));
  }
}

function parseLimit(word: string, index: number): number {
  if (word.trim() !== '' && Number(word) >= 0) return Number(word);
  throw new Error(`${Object.keys(WAIT_ARGUMENTS)[index]} must be a number, 0 or more`);
}

function describeTry(attempt: number, result: TrackingReport | string, { json }: NodeOptions): string {
  if (json)
    return renderJson({
      try: attempt,
      ...(typeof result === 'string' ? { error: result } : { tracking: result }),
    });
  if (typeof result === 'string') return stripControls(`try ${attempt}: ${result}`);
  const { reason, source, offset, skewPpm } = result;
  return stripControls(
    `try ${attempt}: ${reason ?? `source ${source}, offset ${signedDuration(offset)}, skew ${ppm(skewPpm)}`}`,
  );
}
