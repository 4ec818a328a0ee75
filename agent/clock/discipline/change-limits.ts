import type { Platform } from '../../platform/platform.js';
import type { Config, StepPolicy } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import { type Seconds, toIsoString } from '../../shared/time.js';

/** A move of the time that an estimate asks for. */
export interface TimeChange {
  shift: Seconds;
  /** How many updates have counted before it, and whether it counts itself. */
  updates: number;
  counts: boolean;
  /** False under `-x`. */
  steers: boolean;
  /** On the monotonic clock. */
  at: Seconds;
}

/** `makestep` with `stepout` is ntpd's rule, less the panic. */
function patientSteps({ makeStep }: Config): StepPolicy | undefined {
  if (!makeStep?.stepOut) return undefined;
  const { threshold, stepOut } = makeStep;
  return {
    forward: threshold,
    back: threshold,
    stepOut,
    panic: undefined,
    excusesFirst: false,
    stepsFirst: false,
  };
}

/** Whether the time may move as far as an estimate asks: `maxchange`, the wait before a step, and ntpd's panic. */
export class ChangeLimits {
  private ignored = 0;
  private readonly stepGate = new StepGate();

  constructor(private readonly out: { log: Log; onFatal: (message: string) => void }) {}

  judge(config: Config, change: TimeChange): 'slew' | 'step' | 'refuse' {
    const verdict = this.judgeStep(config, change);
    return verdict === 'refuse' || !this.isWithinMaxChange(config, change) ? 'refuse' : verdict;
  }

  private judgeStep(config: Config, { shift, updates, steers, at }: TimeChange): 'slew' | 'step' | 'refuse' {
    const steps = config.stepPolicy ?? patientSteps(config);
    if (!steps || !steers) return 'slew';
    // What is still being slewed has been believed already, and must not count as a spike.
    const verdict = this.stepGate.judge(steps, shift, updates === 0, at);
    if (verdict === 'panic') this.out.onFatal(describePanic(steps, shift));
    return verdict === 'panic' || verdict === 'wait' ? 'refuse' : verdict;
  }

  private isWithinMaxChange({ maxChange }: Config, { shift, updates, counts }: TimeChange): boolean {
    if (!maxChange || updates < maxChange.start || Math.abs(shift) <= maxChange.offset) return true;
    if (!counts) return false;
    const message = `Adjustment of ${shift.toFixed(3)} seconds exceeds the allowed maximum of ${maxChange.offset.toFixed(3)} seconds`;
    if (maxChange.ignore >= 0 && this.ignored >= maxChange.ignore) this.out.onFatal(`${message} (exiting)`);
    else this.out.log.warn(`${message} (ignored)`);
    this.ignored++;
    return false;
  }
}

/** ntpd's rule for large corrections: believed only when they last, then stepped, and fatal beyond a limit. */
export class StepGate {
  private spikeSince: Seconds | undefined;

  /** `correction` is how far the clock would have to go forward. */
  judge(
    policy: StepPolicy,
    correction: Seconds,
    isFirst: boolean,
    now: Seconds,
  ): 'slew' | 'step' | 'wait' | 'panic' {
    if (isPanic(policy, correction, isFirst)) return 'panic';
    const threshold = (correction > 0 ? policy.forward : policy.back) ?? Infinity;
    const isLarge = Math.abs(correction) > threshold;
    if (isFirst) return isLarge || policy.stepsFirst ? 'step' : 'slew';
    this.spikeSince = isLarge ? (this.spikeSince ?? now) : undefined;
    if (this.spikeSince === undefined) return 'slew';
    if (now - this.spikeSince < policy.stepOut) return 'wait';
    this.spikeSince = undefined;
    return 'step';
  }
}

export function isPanic(
  { panic = Infinity, excusesFirst }: StepPolicy,
  correction: Seconds,
  isFirst: boolean,
): boolean {
  return Math.abs(correction) > panic && !(isFirst && excusesFirst);
}

export function describePanic({ panic }: StepPolicy, correction: Seconds): string {
  return `The clock is off by ${correction.toFixed(0)} s, which is over the panic threshold of ${panic} s : Set it by hand, or use -g or "tinker panic 0"`;
}

/** `logchange` and `mailonchange`. */
export function reportChange(
  { platform, log }: { platform: Platform; log: Log },
  { logChange, mailOnChange }: Config,
  shift: Seconds,
): void {
  const size = Math.abs(shift);
  if (size > logChange) log.warn(`System clock wrong by ${shift.toFixed(6)} seconds`);
  if (!mailOnChange || size <= mailOnChange.threshold) return;
  const { recipient, threshold } = mailOnChange;
  const text =
    `At ${toIsoString(platform.clock.now())} by its own reading, the system clock was ${size.toFixed(3)} seconds ${shift > 0 ? 'behind' : 'ahead'}.\n` +
    `timefleetd sends this for any correction above ${threshold} seconds, as "mailonchange" asks.`;
  platform
    .mail(recipient, 'Large clock correction', text)
    .catch((error: unknown) => log.error(`Could not send mail to ${recipient}: ${describeError(error)}`));
}
