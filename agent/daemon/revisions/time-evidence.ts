import { rootDispersionAt } from '../../clock/discipline/reference.js';
import { KERNEL_ERROR, type Platform } from '../../platform/platform.js';
import type { EvidenceStatus } from '../../shared/node/revision.js';
import { type TimeModel, timeOn } from '../../shared/sample.js';
import { type Instant, minus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import type { Timekeeper } from '../timekeeper/timekeeper.js';

/** A real-time clock is read in whole seconds. */
const RTC_ERROR: Seconds = 1;
/** For a crystal whose rate nobody corrects, such as that of the real-time clock. */
const FREE_DRIFT: Rate = 50 * PPM;
/** RFC 5905's tolerance, for a clock that another daemon has left at the right rate. */
const CORRECTED_DRIFT: Rate = 15 * PPM;
/** Smaller jumps are the noise of reading the clock. */
const SMALLEST_JUMP: Seconds = 1e-3;

/** True time is `offset` ahead of the node's own, give or take `error`. */
export interface TimeClaim {
  offset: Seconds;
  error: Seconds;
}

interface Evidence {
  basis: EvidenceStatus['basis'];
  /** Two after someone else's step, which may have been a mistake, or may have made up for a suspend. */
  claims: TimeClaim[];
  driftRate: Rate;
  /** True after a reboot or someone else's step, when the clock may have been set from a real-time clock. */
  wasReset: boolean;
}

/** The evidence at one moment, with its claims against the system clock. */
export interface SavedEvidence extends Evidence {
  bootId: string;
  time: Instant;
  monotonicOffset: Instant;
  /** How fast the claims' offsets grow, where the clock is not steered. */
  offsetRate: Rate;
  /** The correction of the oscillator's rate that `driftRate` assumes. */
  rate: Rate;
}

/** How far a source is from what is known of the time, and how much of that drift may explain. */
export interface Departure {
  seconds: Seconds;
  allowance: Seconds;
}

/** The part of a departure that drift does not explain. */
export function unexplained({ seconds, allowance }: Departure): Seconds {
  return Math.sign(seconds) * Math.max(Math.abs(seconds) - allowance, 0);
}

/** `offset` is how far the source is ahead of the node's own time. */
export function departureFrom(claims: readonly TimeClaim[], offset: Seconds): Departure {
  return claims
    .map((claim) => ({ seconds: offset - claim.offset, allowance: claim.error }))
    .reduce((a, b) => (Math.abs(unexplained(b)) < Math.abs(unexplained(a)) ? b : a));
}

/** The best that a node knows of the time, whether or not it is synchronised now. */
export class TimeEvidence {
  private known: Evidence | undefined;
  private agedAt: Seconds;
  private timeModel: TimeModel;

  constructor(
    private readonly platform: Pick<Platform, 'clock' | 'timers' | 'bootId'>,
    private readonly timekeeper: Timekeeper,
    saved: SavedEvidence | undefined,
  ) {
    this.agedAt = platform.timers.elapsed();
    this.timeModel = timekeeper.discipline.steering.timeModel;
    this.known = saved && this.resume(saved);
  }

  /** Undefined while nothing is known. */
  current(): Readonly<Evidence> | undefined {
    this.age();
    const { systemVariables, discipline, sources, config } = this.timekeeper;
    if (systemVariables) {
      const drift =
        rootDispersionAt(systemVariables, discipline.oscillator.now()) - systemVariables.rootDispersion;
      this.adopt('synchronisation', { offset: 0, error: drift }, systemVariables.rootDispersionRate);
    } else if (config.local && this.timekeeper.reference().kind === 'local') {
      // A node that only falls back on its own clock still answers to its last synchronisation.
      const fallsBack = this.known?.basis === 'synchronisation' && sources.lines.length > 0;
      if (!fallsBack) this.adopt('local', { offset: 0, error: 0 }, 0);
    } else if (!discipline.steers) this.hearKernel(this.platform.clock.kernelStatus().maxError);
    return this.known;
  }

  /** `maxError` is what another daemon has left in the kernel. */
  hearKernel(maxError: Seconds): void {
    if (maxError >= Math.min(KERNEL_ERROR.limit, this.known?.claims[0]?.error ?? Infinity)) return;
    this.adopt('kernel', this.systemClockWithin(maxError), CORRECTED_DRIFT);
  }

  /** Other nodes' clocks agree with this one's within `error`. */
  hearFleet(error: Seconds): void {
    if (!this.current()) this.adopt('fleet', this.systemClockWithin(error), FREE_DRIFT);
  }

  /** Nodes that keep time on the revision say more for it than a real-time clock can say against it. */
  hearProof(): void {
    if (this.current()?.wasReset) this.known = undefined;
  }

  snapshot(): SavedEvidence | undefined {
    const known = this.current();
    if (!known) return undefined;
    const { steering, steers } = this.timekeeper.discipline;
    const time = this.platform.clock.now();
    const correction = steering.correction(time);
    return {
      ...known,
      claims: known.claims.map(({ offset, error }) => ({ offset: offset + correction, error })),
      bootId: this.platform.bootId(),
      time,
      monotonicOffset: this.timekeeper.discipline.oscillator.monotonicOffset,
      offsetRate: steers ? 0 : steering.correctionRate(),
      rate: steering.timeModel.rate,
    };
  }

  private adopt(basis: Evidence['basis'], claim: TimeClaim, driftRate: Rate): void {
    this.known = { basis, claims: [claim], driftRate, wasReset: false };
  }

  private systemClockWithin(error: Seconds): TimeClaim {
    return { offset: -this.timekeeper.discipline.steering.correction(), error };
  }

  /** Adds the drift since the last call, and follows the node's own time across someone else's step. */
  private age(): void {
    const { steering, oscillator } = this.timekeeper.discipline;
    const [now, before, since] = [this.platform.timers.elapsed(), this.timeModel, this.agedAt];
    [this.timeModel, this.agedAt] = [steering.timeModel, now];
    if (!this.known) return;
    const at = oscillator.now();
    const jump =
      before === steering.timeModel ? 0 : minus(timeOn(steering.timeModel, at), timeOn(before, at));
    const claims = aged(this.known.claims, -jump, this.known.driftRate * (now - since));
    this.known = afterStep({ ...this.known, claims }, jump);
  }

  /** The node's own time is the system clock's when it starts. */
  private resume(saved: SavedEvidence): Evidence | undefined {
    const { clock } = this.platform;
    const { basis, offsetRate, wasReset } = saved;
    const passed = minus(clock.now(), saved.time);
    // A rate that the drift file has not kept is drift too.
    const driftRate = saved.driftRate + Math.abs(this.timeModel.rate - saved.rate);
    if (saved.bootId === this.platform.bootId()) {
      const step = minus(clock.monotonicOffset(), saved.monotonicOffset);
      const age = Math.abs(passed - step);
      const claims = aged(saved.claims, offsetRate * age - step, driftRate * age);
      return afterStep({ basis, driftRate, wasReset, claims }, step);
    }
    // A clock that has gone back in the meantime has plainly not kept the time.
    if (passed < -RTC_ERROR) return undefined;
    const growth = Math.max(driftRate, FREE_DRIFT) * Math.abs(passed);
    return { basis, driftRate, wasReset: true, claims: aged(saved.claims, offsetRate * passed, growth) };
  }
}

function aged(claims: TimeClaim[], move: Seconds, growth: Seconds): TimeClaim[] {
  return claims.map(({ offset, error }) => ({ offset: offset + move, error: error + growth }));
}

function afterStep(evidence: Evidence, step: Seconds): Evidence {
  if (Math.abs(step) < SMALLEST_JUMP) return evidence;
  const first = evidence.claims[0]!;
  return { ...evidence, wasReset: true, claims: [first, { offset: 0, error: first.error }] };
}
