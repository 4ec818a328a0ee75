import { plus, type Seconds } from '../../../shared/time.js';
import type { RefclockReading } from './driver.js';

/** Sentences stand in once this many have come with no pulse: at the start, and later. */
const PATIENCE = { first: 3, later: 10 };
/** What a serial line and its driver add, at the least. */
const SENTENCE_ERROR: Seconds = 2e-3;

/** Chooses between a receiver's pulses and its sentences, which are too unlike to be averaged. */
export class SignalChoice {
  private patience = PATIENCE.first;

  /** `correction` is added to the time of sentences. */
  constructor(
    private readonly uses: 'sentences' | 'pulses' | 'either',
    private readonly correction: Seconds,
  ) {}

  pulse(reading: RefclockReading): RefclockReading | undefined {
    this.patience = PATIENCE.later;
    return this.uses === 'sentences' ? undefined : reading;
  }

  sentence(reading: RefclockReading): RefclockReading | undefined {
    if (this.uses === 'pulses' || (this.uses === 'either' && this.patience-- > 0)) return undefined;
    return { ...reading, reference: plus(reading.reference, this.correction), error: SENTENCE_ERROR };
  }
}
