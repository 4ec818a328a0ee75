import type { Endpoint } from '../../endpoint.js';
import type { Seconds } from '../../time.js';
import type { Log2Seconds, SelectionOptions } from './model.js';

export type RefclockDriver =
  | { name: 'SOCK'; path: string }
  | { name: 'SHM'; unit: number; permissions: number }
  | { name: 'PPS'; path: string; edge: 'assert' | 'clear' }
  | {
      name: 'PHC';
      /** A device, or the name of a network interface. */
      path: string;
      crossTimestamps: boolean;
      /** Pulses on a pin, in place of the clock's own time. A pin of -1 is not configured. */
      external: { pin: number; channel: number; edge: 'assert' | 'clear' } | undefined;
    }
  | { name: 'RTC'; path: string; utc: boolean }
  | {
      name: 'NMEA';
      path: string;
      baud: number;
      /** Empty: any that carries the time. */
      sentences: ('RMC' | 'GGA' | 'GLL' | 'ZDA')[];
      /** How long after its second a sentence ends. `offset` is then for the pulse alone. */
      sentenceDelay: Seconds;
      pulse: { path: string; edge: 'assert' | 'clear' } | undefined;
    }
  | {
      name: 'GPSD';
      /** The receiver, as gpsd names it. */
      path: string;
      server: Endpoint;
      /** `either` takes pulses while there are some. */
      uses: 'sentences' | 'pulses' | 'either';
      /** Added to the time of sentences. `offset` is then for pulses alone. */
      sentenceDelay: Seconds;
    };

export interface RefclockConfig extends SelectionOptions {
  kind: 'refclock';
  driver: RefclockDriver;
  /** Up to four characters. */
  refId: string;
  poll: Log2Seconds;
  driverPoll: Log2Seconds;
  /** The `refId` of the clock that tells which second a pulse marks. */
  lock: string | undefined;
  /** In pulses. */
  maxLockAge: number;
  pulseRate: number;
  pulseWidth: Seconds | undefined;
  /** Its samples count as pulses, whatever the driver says. */
  pps: boolean;
  offset: Seconds;
  delay: Seconds;
  stratum: number;
  /** Undefined: that of the system clock. */
  precision: Seconds | undefined;
  maxDispersion: Seconds | undefined;
  filter: number;
  tai: boolean;
  /** It steadies the system clock, and is no source of time. */
  local: boolean;
  /** From ntp.conf: ntpq and the statistics know it as 127.127.TYPE.UNIT, or NAME(UNIT). */
  ntpd?: { type: number; name: string; unit: number };
}

export interface HardwareTimestampingConfig {
  /** `*` stands for every interface that can. */
  interface: string;
  minPoll: Log2Seconds;
  maxPoll: Log2Seconds;
  minSamples: number;
  maxSamples: number;
  precision: Seconds;
  transmitCompensation: Seconds;
  receiveCompensation: Seconds;
  crossTimestamps: boolean;
  /** Undefined: the best that the NIC has. */
  receiveFilter: 'all' | 'ntp' | 'ptp' | 'none' | undefined;
}

export interface RtcConfig {
  device: string;
  /** Where the RTC's offset and rate are kept. Undefined: it is not tracked. */
  file: string | undefined;
  autoTrim: Seconds | undefined;
  onUtc: boolean;
  /** The file of `hwclock`, which overrules `onUtc`. */
  hwclockFile: string;
}
