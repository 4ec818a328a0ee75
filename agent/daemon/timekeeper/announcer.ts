import type { Oscillator } from '../../clock/discipline/oscillator.js';
import { type Reference, UNSYNCHRONISED } from '../../clock/discipline/reference.js';
import type { Steering } from '../../clock/discipline/steering.js';
import { smearReferenceId } from '../../clock/leap/linear-smear.js';
import type { ClockControl, Platform } from '../../platform/platform.js';
import type { TimeSnapshot } from '../../platform/serving.js';
import type { NtpService } from '../../serve/service.js';
import { MAX_STRATUM } from '../../shared/protocol/packet.js';
import { SMOOTHING_REFERENCE_ID } from '../../shared/protocol/reference-id.js';
import { type TimeModel, timeOn } from '../../shared/sample.js';
import { minus, type Seconds } from '../../shared/time.js';
import { clockErrorBound, servedLag } from './report.js';
import type { Timekeeper } from './timekeeper.js';

/** The kernel's own mark for a clock of unknown error. */
const UNKNOWN_ERROR: Seconds = 16;
const LEAP_SILENCE: Seconds = 1;
/** ntpd drops a server whose root distance passes 1.5 s, and smoothing is there to keep clients. */
const LARGEST_DECLARED_LAG: Seconds = 1;

const steadyScales = new WeakMap<Timekeeper, SteadyScale>();

/** Tells the serving threads what time it is, and how good that is. */
export function announceToClients(timekeeper: Timekeeper, service: NtpService, { clock }: Platform): void {
  const { steering, oscillator } = timekeeper.discipline;
  const epoch = clock.now();
  const lag = servedLag(timekeeper, oscillator.at(epoch));
  const { kind: _, ...reference } = servedReference(timekeeper, lag.offset);
  const scale = steadyScales.get(timekeeper) ?? new SteadyScale();
  steadyScales.set(timekeeper, scale);
  const steady = scale.follow(steering, oscillator);
  service.publish({
    ...reference,
    epoch,
    correction: steering.correction(epoch) + lag.offset,
    correctionRate: steering.correctionRate() + lag.rate,
    precision: timekeeper.precision,
    monotonicOffset: oscillator.monotonicOffset,
    steady: timekeeper.config.smoothing || lag.isLinearSmear ? undefined : steady,
  });
}

function servedReference(timekeeper: Timekeeper, lag: Seconds): Reference {
  const { config, leaps, precision } = timekeeper;
  const reference = timekeeper.reference();
  if (reference.kind === 'none') return reference;
  // Its own clock is right, and a packet has no room for its stratum.
  if (reference.stratum > MAX_STRATUM) return UNSYNCHRONISED;
  const smears = config.smoothing !== undefined && config.leap.mode === 'slew';
  // The snapshot changes a moment after UTC does, and nobody may take the time in between.
  if (!smears && leaps.isClose(LEAP_SILENCE)) return UNSYNCHRONISED;
  if (config.leap.smearInterval)
    return { ...reference, leap: 0, referenceId: lag === 0 ? reference.referenceId : smearReferenceId(lag) };
  // A smeared leap second is the time scale that the clients were meant to keep, and no error.
  const declared = config.smoothing?.leapOnly ? 0 : Math.min(Math.abs(lag), LARGEST_DECLARED_LAG);
  return {
    ...reference,
    rootDispersion: reference.rootDispersion + declared,
    leap: smears ? 0 : reference.leap,
    referenceId: Math.abs(lag) > precision ? SMOOTHING_REFERENCE_ID : reference.referenceId,
  };
}

/** Keeps the fields current that `timedatectl` and node_exporter read. */
export function announceToKernel(timekeeper: Timekeeper, control: ClockControl): void {
  const { discipline, selection, config, leaps } = timekeeper;
  const [best] = selection.chosen;
  const bound = best && clockErrorBound(timekeeper);
  const maxError = Math.min(bound ?? UNKNOWN_ERROR, UNKNOWN_ERROR);
  const estimatedError = best ? best.reading.error + Math.abs(discipline.steering.correction()) : maxError;
  control.setStatus({
    // The flag also switches the kernel's RTC copy on, which only `rtcsync` may do.
    synchronised: config.rtcSync && maxError < UNKNOWN_ERROR,
    maxError,
    estimatedError: Math.min(estimatedError, maxError),
    leap: leaps.forKernel,
    // The kernel moves the offset itself when it leaps.
    taiOffset: config.leap.mode === 'system' && !leaps.isClose() ? leaps.taiOffset : undefined,
  });
}

/** A larger correction starts the scale anew, as no client would follow it. */
const LARGEST_CORRECTION: Seconds = 16;

/** The timescale of extension field F323: it takes the corrections of rate, but none of offset. */
export class SteadyScale {
  #last: { timeModel: TimeModel; generation: number; leapSeconds: number } | undefined;
  #scale = { offset: 0, epoch: 0 };

  /** Call it after each change of the time model. */
  follow({ timeModel, leapSeconds }: Steering, oscillator: Oscillator): NonNullable<TimeSnapshot['steady']> {
    const last = this.#last;
    const { generation } = oscillator;
    this.#last = { timeModel: { ...timeModel }, generation, leapSeconds };
    if (!last) return this.#scale;
    const now = oscillator.now();
    const correction = minus(timeOn(timeModel, now), timeOn(last.timeModel, now));
    const isContinuous =
      last.generation === generation &&
      last.leapSeconds === leapSeconds &&
      Math.abs(correction) <= LARGEST_CORRECTION;
    const { offset, epoch } = this.#scale;
    this.#scale = isContinuous ? { offset: offset - correction, epoch } : { offset: 0, epoch: epoch + 1 };
    return this.#scale;
  }
}
