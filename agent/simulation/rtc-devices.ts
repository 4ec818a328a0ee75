import type { Timer } from '../platform/platform.js';
import type { Rtc, RtcDevices, RtcFace } from '../platform/rtc.js';
import { type Instant, minus, plus, type Rate, type Seconds } from '../shared/time.js';
import type { SeededRandom } from './seeded-random.js';
import type { SimulatedClock } from './simulated-clock.js';
import type { World } from './world.js';

const SECOND = 1_000_000_000n;

export interface RtcSpec {
  /** What it shows minus true UTC. */
  offset?: Seconds;
  /** Positive is fast. */
  rate?: Rate;
  /** The most by which a tick is noticed late. */
  jitter?: Seconds;
  /** How long after being set it first ticks: half a second in a PC. */
  firstTick?: Seconds;
}

/** A battery-backed clock. */
export class SimulatedRtc {
  /** An errno name with which every call fails, such as `EACCES`, or `ENODEV` for one that is unplugged. */
  fault: string | undefined;
  /** An errno name with which only setting fails. */
  setFault: string | undefined;
  /** As after a flat battery, it cannot be read until it has been set. */
  hasLostTime = false;
  users = 0;
  timesSet = 0;
  private base: { at: Seconds; offset: Seconds };
  private readonly random: SeededRandom;

  constructor(
    private readonly world: World,
    private readonly clock: SimulatedClock,
    private readonly spec: RtcSpec,
  ) {
    this.base = { at: world.elapsed, offset: spec.offset ?? 0 };
    this.random = world.random.split();
  }

  /** What it shows minus true UTC. */
  get offset(): Seconds {
    return this.base.offset + (this.spec.rate ?? 0) * (this.world.elapsed - this.base.at);
  }

  set offset(offset: Seconds) {
    this.base = { at: this.world.elapsed, offset };
  }

  open(): Rtc {
    raise(this.fault);
    this.users++;
    const watches = new Set<() => void>();
    let isOpen = true;
    return {
      read: () => this.read(),
      set: (face) => {
        raise(this.fault ?? this.setFault);
        this.offset = minus(whole(face), this.world.now()) + 1 - (this.spec.firstTick ?? 0.5);
        this.hasLostTime = false;
        this.timesSet++;
      },
      watchTicks: (handlers) => {
        const stop = this.watch(handlers);
        watches.add(stop);
        return () => {
          watches.delete(stop);
          stop();
        };
      },
      close: () => {
        for (const stop of watches) stop();
        if (isOpen) this.users--;
        isOpen = false;
      },
    };
  }

  private get unreadable(): string | undefined {
    return this.fault ?? (this.hasLostTime ? 'EINVAL' : undefined);
  }

  private read(): RtcFace {
    raise(this.unreadable);
    return whole(plus(this.world.now(), this.offset));
  }

  private watch(handlers: Parameters<Rtc['watchTicks']>[0]): () => void {
    let timer: Timer;
    const wait = (): void => {
      const { base } = this;
      const shown = plus(this.world.now(), this.offset);
      const left = (1 - minus(shown, whole(shown))) / (1 + (this.spec.rate ?? 0));
      timer = this.world.after(left + 1e-6 + this.random.fraction() * (this.spec.jitter ?? 0), () => {
        if (this.unreadable) return handlers.onError(failure(this.unreadable));
        wait();
        if (base === this.base) handlers.onTick(this.read(), this.clock.now());
      });
    };
    wait();
    return () => timer.cancel();
  }
}

/** A host has no RTC until one is added. */
export class SimulatedRtcDevices {
  /** The machine's local time minus UTC. */
  zone: Seconds = 0;
  private readonly devices = new Map<string, SimulatedRtc>();

  constructor(
    readonly world: World,
    readonly clock: SimulatedClock,
  ) {}

  add(path: string, spec: RtcSpec = {}): SimulatedRtc {
    const rtc = new SimulatedRtc(this.world, this.clock, spec);
    this.devices.set(path, rtc);
    return rtc;
  }

  platform(): RtcDevices {
    return {
      open: (path) => {
        const rtc = this.devices.get(path);
        if (!rtc) throw failure('ENOENT');
        return rtc.open();
      },
      localToUtc: (face) => plus(face, -this.zone),
      utcToLocal: (time) => plus(time, this.zone) as RtcFace,
    };
  }
}

function whole(time: Instant): RtcFace {
  return ((time / SECOND) * SECOND) as RtcFace;
}

function failure(code: string): Error {
  return Object.assign(new Error(`${code}: the RTC cannot be used`), { code });
}

function raise(code: string | undefined): void {
  if (code !== undefined) throw failure(code);
}
