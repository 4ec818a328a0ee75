import type { Rate, Seconds } from '../shared/time.js';

const TRACE_POINTS = 800;

/** The truth about one simulated second, and what the daemon claimed. */
export interface ClockObservation {
  error: Seconds;
  rateError: Rate;
  bound: Seconds | undefined;
  requestsSent: number;
}

export interface Figures {
  rmsOffset: Seconds;
  maxOffset: Seconds;
  rmsFrequency: Rate;
  /** Null when no request was sent. */
  meanRequestInterval: Seconds | null;
  /** The share of seconds in which the error exceeded the reported bound. */
  boundViolations: number;
  /** The share of seconds in which no bound was reported. */
  unbounded: number;
}

/** A stretch of seconds, with its worst error and the bound of that second. */
export interface TracePoint {
  at: Seconds;
  error: Seconds;
  bound: Seconds | undefined;
}

/** Sums up a run second by second, in constant memory. */
export class Recorder {
  readonly trace: TracePoint[] = [];
  private readonly stride: Seconds;
  private readonly sums = { seconds: 0, offset: 0, rate: 0, violations: 0, unbounded: 0 };
  private maxOffset: Seconds = 0;
  private requests = { beforeSettling: 0, all: 0 };

  constructor(private readonly span: { duration: Seconds; settle: Seconds }) {
    this.stride = Math.ceil(span.duration / TRACE_POINTS);
  }

  record(at: Seconds, { error, rateError, bound, requestsSent }: ClockObservation): void {
    const size = Math.abs(error);
    this.extendTrace(at, size, bound);
    this.requests.all = requestsSent;
    if (at <= this.span.settle) {
      this.requests.beforeSettling = requestsSent;
      return;
    }
    const { sums } = this;
    sums.seconds++;
    sums.offset += error ** 2;
    sums.rate += rateError ** 2;
    if (bound === undefined) sums.unbounded++;
    else if (size > bound) sums.violations++;
    this.maxOffset = Math.max(this.maxOffset, size);
  }

  figures(): Figures {
    const { seconds, offset, rate, violations, unbounded } = this.sums;
    const requests = this.requests.all - this.requests.beforeSettling;
    return {
      rmsOffset: Math.sqrt(offset / seconds),
      maxOffset: this.maxOffset,
      rmsFrequency: Math.sqrt(rate / seconds),
      meanRequestInterval: requests > 0 ? seconds / requests : null,
      boundViolations: violations / seconds,
      unbounded: unbounded / seconds,
    };
  }

  private extendTrace(at: Seconds, error: Seconds, bound: Seconds | undefined): void {
    const last = this.trace.at(-1);
    if (!last || at - last.at >= this.stride) {
      this.trace.push({ at, error, bound });
      return;
    }
    if (error > last.error) Object.assign(last, { error, bound });
  }
}
