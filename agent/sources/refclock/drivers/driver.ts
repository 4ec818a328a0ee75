import type { Oscillator } from '../../../clock/discipline/oscillator.js';
import type { Platform } from '../../../platform/platform.js';
import type { RefclockDriver } from '../../../shared/config/model/model-hardware.js';
import type { Instant, Seconds } from '../../../shared/time.js';

/** One comparison of a reference clock with the system clock. */
export interface RefclockReading {
  system: Instant;
  /** What the reference clock showed. Of a pulse, only the fraction of a second counts. */
  reference: Instant;
  isPulse: boolean;
  /** 0, 1 to insert a second, 2 to delete one, 3 for unsynchronised. Undefined: the device cannot know. */
  leap?: number;
  /** How long before `system` it happened, by the oscillator. */
  age?: Seconds;
  /** The most that the way of reading can have added to its error. */
  error?: Seconds;
  /** Set when `system` is the arrival of a receiver's message, with the stamp of a new pulse if there is one. */
  sentence?: { pulse?: Instant };
}

/** Where a driver sends what it finds. Not to be called before `open` has returned. */
export interface DriverEvents {
  onReading(reading: RefclockReading): void;
  /**
   * Something arrived that is no reading. `complaint` is a clause, such as "it sent 3 bytes". The first of each
   * `kind` is logged.
   */
  onNonsense(complaint: string, kind?: 'fix' | 'pulses'): void;
  /** The receiver's latest word on the time, usable or not, in printable ASCII. */
  onTimecode(text: string): void;
  /** The device has failed. It will be closed, and opened anew. */
  onError(error: unknown): void;
}

export interface OpenDriver {
  /** True until a server has answered. */
  readonly isConnecting?: boolean;
  /** Called every `dpoll`, or more often. To throw is the same as `onError`. */
  poll?(): void;
  close(): void;
}

/** What a driver may use. It lasts as long as the daemon. */
export interface DriverHost {
  platform: Platform;
  oscillator: Oscillator;
  /** The names of device settings that some open driver depends on, and no other may change. */
  claims: Set<string>;
}

/** A kind of reference clock, with the parameter and driver options of one config line. */
export interface Driver {
  /** The device, for messages. */
  name: string;
  /** Drivers with the same key share one opening of the device, and each gets every reading. */
  key: string;
  /** Throws if the device cannot be had now. Must not block. */
  open(host: DriverHost, events: DriverEvents): OpenDriver;
  /** Applies the driver options that are not in `key`. Undefined: this line does not use the reading. */
  interpret?(reading: RefclockReading, host: DriverHost): RefclockReading | undefined;
}

/** The settings of the driver of that name. */
export type DriverSettings<Name extends RefclockDriver['name']> = Extract<RefclockDriver, { name: Name }>;
