import type { Platform, Timer } from '../../platform/platform.js';
import type { Rtc, RtcFace } from '../../platform/rtc.js';
import { describeError, errorCode } from '../../shared/log.js';
import { type Instant, minus, type Seconds } from '../../shared/time.js';

/** Allows for an RTC whose interrupts are waited for in vain, and for a busy machine. */
const TICK_TIMEOUT: Seconds = 8;
/** A tick that is older than this may be from before a step of the system clock. */
const STALE: Seconds = 0.5;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such device',
  ENODEV: 'the device has gone',
  EACCES: "the daemon's user may not use it",
  EPERM: 'the container or service may not use it',
  EBUSY: 'another program has it open',
  EINVAL: 'it has lost its time, as after a flat battery',
  ENOTTY: 'it is not an RTC',
};

export function describeRtcError(error: unknown): string {
  return REASONS[errorCode(error) ?? ''] ?? describeError(error);
}

export interface TickHandlers {
  /** `shown` is in UTC, whatever the RTC keeps. */
  onTick(shown: Instant, system: Instant): void;
  onError(error: unknown): void;
}

/** An open RTC, seen in UTC. */
export class RtcDevice {
  private readonly rtc: Rtc;

  constructor(
    private readonly platform: Platform,
    path: string,
    private readonly isOnUtc: boolean,
  ) {
    this.rtc = platform.devices.rtc.open(path);
  }

  /** In whole seconds. */
  read(): Instant {
    return this.toUtc(this.rtc.read());
  }

  set(time: Instant): void {
    this.rtc.set(this.isOnUtc ? (time as RtcFace) : this.platform.devices.rtc.utcToLocal(time));
  }

  /** Reports ticks until it is cancelled or fails. Silence is a failure too. */
  watch(handlers: TickHandlers): Timer {
    const { clock, timers } = this.platform;
    const cancel = (): void => {
      timeout.cancel();
      stop();
    };
    const onError = (error: unknown): void => {
      cancel();
      handlers.onError(error);
    };
    const arm = (): Timer => timers.after(TICK_TIMEOUT, () => onError(new Error('it does not tick')));
    const stop = this.rtc.watchTicks({
      onError,
      onTick: (face, system) => {
        if (Math.abs(minus(clock.now(), system)) > STALE) return;
        timeout.cancel();
        timeout = arm();
        handlers.onTick(this.toUtc(face), system);
      },
    });
    let timeout = arm();
    return { cancel };
  }

  close(): void {
    this.rtc.close();
  }

  private toUtc(face: RtcFace): Instant {
    return this.isOnUtc ? face : this.platform.devices.rtc.localToUtc(face);
  }
}
