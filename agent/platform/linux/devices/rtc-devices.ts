import { closeSync, constants, openSync, statSync } from 'node:fs';
import { loadAddon } from '../../../../native/addon.js';
import { errorCode } from '../../../shared/log.js';
import { instant, type Instant, instantFromDate } from '../../../shared/time.js';
import type { Rtc, RtcDevices, RtcFace } from '../../rtc.js';
import { failure } from './failure.js';

type Watcher = Parameters<Rtc['watchTicks']>[0];

const SECOND = 1_000_000_000n;

/** `interrupts: false` treats every RTC as one that has no update interrupt. */
export function createRtcDevices({ interrupts = true }: { interrupts?: boolean } = {}): RtcDevices {
  // By device number, as /dev/rtc and /dev/rtc0 are the same.
  const devices = new Map<number, SharedRtc>();
  return {
    open(path) {
      const node = statSync(path);
      if (!node.isCharacterDevice()) throw failure('ENOTTY', `${path} is not an RTC`);
      const known = devices.get(node.rdev);
      const device = known?.isOpen() ? known : new SharedRtc(path, interrupts);
      devices.set(node.rdev, device);
      return device.share();
    },
    localToUtc(face) {
      // A date and time without a zone is read as local time.
      const text = new Date(Number(face / SECOND) * 1000).toISOString().slice(0, -1);
      return instant(instantFromDate(new Date(text)) + (face % SECOND));
    },
    utcToLocal(time) {
      const minutesWest = new Date(Number(time / SECOND) * 1000).getTimezoneOffset();
      return (time - BigInt(Math.round(minutesWest * 60)) * SECOND) as RtcFace;
    },
  };
}

/** The kernel lets an RTC be opened only once, so all its users in the process share one descriptor. */
class SharedRtc {
  private fd: number | undefined;
  private readonly users = new Set<Rtc>();
  private readonly watchers = new Map<Watcher, Rtc>();
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly path: string,
    private readonly interrupts: boolean,
  ) {
    this.fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    if (this.probe() !== 'ENOTTY') return;
    this.close();
    throw failure('ENOTTY', `${path} is not an RTC`);
  }

  /** False once the device has gone, even if another has come in its place. */
  isOpen(): boolean {
    if (this.probe() === 'ENODEV') this.fail(this.gone());
    return this.fd !== undefined;
  }

  share(): Rtc {
    const user: Rtc = {
      read: () => toFace(loadAddon().readRtc(this.descriptor())),
      set: (face) => loadAddon().setRtc(this.descriptor(), Number(face / SECOND)),
      watchTicks: (handlers) => {
        const watcher = { ...handlers };
        this.stopWatching ??= this.watch();
        this.watchers.set(watcher, user);
        return () => this.dismiss(watcher);
      },
      close: () => {
        for (const [watcher, owner] of this.watchers) if (owner === user) this.dismiss(watcher);
        this.users.delete(user);
        if (this.users.size === 0) this.close();
      },
    };
    this.users.add(user);
    return user;
  }

  private watch(): () => void {
    let isWanted = true;
    const stop = loadAddon().watchRtc(this.descriptor(), this.interrupts, (error, face, system) => {
      // Node swallows what a native thread's callback throws.
      queueMicrotask(() => {
        if (!isWanted) return;
        if (error) this.fail(error);
        else this.tick(toFace(face), instant(system));
      });
    });
    return () => {
      isWanted = false;
      stop();
    };
  }

  private tick(face: RtcFace, system: Instant): void {
    for (const watcher of Array.from(this.watchers.keys()))
      if (this.watchers.has(watcher)) watcher.onTick(face, system);
  }

  /** After other errors the descriptor is kept: without root it may not be had again. */
  private fail(error: Error): void {
    const watchers = [...this.watchers.keys()];
    for (const watcher of watchers) this.dismiss(watcher);
    if (errorCode(error) === 'ENODEV') this.close();
    for (const watcher of watchers) watcher.onError(error);
  }

  private dismiss(watcher: Watcher): void {
    this.watchers.delete(watcher);
    if (this.watchers.size > 0) return;
    this.stopWatching?.();
    this.stopWatching = undefined;
  }

  /** The errno name with which a reading fails. */
  private probe(): string | undefined {
    try {
      if (this.fd !== undefined) loadAddon().readRtc(this.fd);
      return undefined;
    } catch (error) {
      return errorCode(error);
    }
  }

  private descriptor(): number {
    if (this.fd === undefined) throw this.gone();
    return this.fd;
  }

  private gone(): Error {
    return failure('ENODEV', `${this.path} has gone`);
  }

  private close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}

function toFace(seconds: number): RtcFace {
  return (BigInt(seconds) * SECOND) as RtcFace;
}
