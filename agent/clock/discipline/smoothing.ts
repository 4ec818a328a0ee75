import type { SmoothingConfig } from '../../shared/config/model/model.js';
import type { RawInstant } from '../../shared/sample.js';
import { minus, type Rate, type Seconds } from '../../shared/time.js';

/** How far the served time is ahead of the best estimate, and how fast that grows. */
export interface Lag {
  offset: Seconds;
  rate: Rate;
}

interface Stage {
  length: Seconds;
  acceleration: number;
}

const NONE: Lag = { offset: 0, rate: 0 };

/** Hides corrections from clients, and lets the served time catch up gently. */
export class Smoothing {
  private plan: { from: RawInstant; start: Lag; stages: Stage[] } | undefined;

  lagAt(at: RawInstant): Lag {
    if (!this.plan) return NONE;
    let { offset, rate } = this.plan.start;
    let left = Math.max(minus(at, this.plan.from), 0);
    for (const { length, acceleration } of this.plan.stages) {
      const span = Math.min(left, length);
      offset += span * (rate + (acceleration * span) / 2);
      rate += acceleration * span;
      if (left < length) return { offset, rate };
      left -= length;
    }
    return NONE;
  }

  /** How the rate changes now, and the time since the plan was made and until its end. */
  progressAt(at: RawInstant): { acceleration: number; elapsed: Seconds; remaining: Seconds } {
    const elapsed = this.plan ? Math.max(minus(at, this.plan.from), 0) : 0;
    let end = 0;
    let acceleration: number | undefined;
    for (const stage of this.plan?.stages ?? []) {
      end += stage.length;
      if (elapsed < end) acceleration ??= stage.acceleration;
    }
    return { acceleration: acceleration ?? 0, elapsed, remaining: Math.max(end - elapsed, 0) };
  }

  /** The estimate has moved by `change` at that moment. The served time does not. */
  hide(change: Lag, at: RawInstant, limits: SmoothingConfig): void {
    const lag = this.lagAt(at);
    const start = { offset: lag.offset - change.offset, rate: lag.rate - change.rate };
    this.plan = { from: at, start, stages: quickestWayBack(start, limits) };
  }

  reset(): void {
    this.plan = undefined;
  }
}

/** Speed up as hard as allowed, cruise if the limit on the rate is reached, and brake as hard. */
function quickestWayBack({ offset, rate }: Lag, { maxRate, maxWander }: SmoothingConfig): Stage[] {
  const afterBraking = offset + (rate * Math.abs(rate)) / (2 * maxWander);
  const direction = afterBraking > 0 ? -1 : 1;
  const unlimited = Math.sqrt(Math.max(rate ** 2 / 2 - direction * maxWander * offset, 0));
  const peak = direction * Math.min(unlimited, maxRate);
  const [speeding, braking] = [Math.abs(peak - rate) / maxWander, Math.abs(peak) / maxWander];
  const remaining = offset + ((rate + peak) * speeding + peak * braking) / 2;
  return [
    { length: speeding, acceleration: Math.sign(peak - rate) * maxWander },
    { length: Math.max(-remaining / peak || 0, 0), acceleration: 0 },
    { length: braking, acceleration: -direction * maxWander },
  ];
}
