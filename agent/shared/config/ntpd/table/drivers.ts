export interface NtpdDriverRow {
  type: number;
  /** As `refclock` names it. */
  name: string;
  /** As ntpq and the statistics name it. */
  label: string;
  refId: string;
  /** What each setting does in this driver. Any other that is not 0 gets a warning. */
  uses: Record<string, string>;
  /** Why a setting that ntpd's driver has means nothing here. */
  idle?: Record<string, string>;
}

const KERNEL_PPS = "pulses steer the clock through our discipline, and not the kernel's";
const ALWAYS_RECORDED = 'nothing: "statistics clockstats" alone decides what is recorded';
const NO_LIMIT = '"tinker panic" limits what a clock may do';

export const LOCAL_CLOCK = 1;

export const DRIVERS: NtpdDriverRow[] = [
  { type: LOCAL_CLOCK, name: 'local', label: 'LOCAL', refId: 'LOCL', uses: {} },
  {
    type: 20,
    name: 'nmea',
    label: 'NMEA',
    refId: 'GPS',
    uses: {
      path: 'the serial port, `/dev/gpsUNIT`',
      baud: 'its speed, in place of that in `mode`',
      mode: "the sum of 1 RMC, 2 GGA, 4 GLL, 8 ZDA (none: all), and 16, 32, 48, 64 or 80 for 9600 to 115200 baud (none: 4800, or 9600 in NTPsec's dialect)",
      time2: 'how long after its second a sentence ends',
      flag1: 'use pulses',
      ppspath: 'their device, `/dev/gpsppsUNIT`',
      time1: 'their offset',
      flag2: 'use their falling edge',
    },
    idle: { flag3: KERNEL_PPS, flag4: 'no position is ever recorded' },
  },
  {
    type: 22,
    name: 'pps',
    label: 'PPS',
    refId: 'PPS',
    uses: {
      ppspath: 'the device, `/dev/ppsUNIT`',
      path: 'the same',
      time1: 'the offset',
      flag2: 'use the falling edge',
      flag4: ALWAYS_RECORDED,
    },
    idle: { flag3: KERNEL_PPS },
  },
  {
    type: 28,
    name: 'shm',
    label: 'SHM',
    refId: 'SHM',
    uses: {
      time1: 'the offset',
      mode: '1 makes the segment private, as those of units 0 and 1 always are',
      flag1: 'nothing: a reading may always be any distance from the clock',
      flag4: ALWAYS_RECORDED,
    },
    idle: { time2: NO_LIMIT },
  },
  {
    type: 46,
    name: 'gpsd',
    label: 'GPSD',
    refId: 'GPSD',
    uses: {
      path: 'the receiver, `/dev/gpsUNIT`; units from 128 on take the pulses of the unit 128 below',
      mode: '0 sentences, 1 pulses, 2 pulses while there are some',
      time1: 'the offset of pulses',
      time2: 'the offset of sentences',
      flag1: 'nothing: units from 128 on always take pulses',
      flag2: 'use no pulses',
      flag4: ALWAYS_RECORDED,
    },
    idle: { flag3: 'the log is always kept short' },
  },
];

/** The drivers that ntpd has or had and we refuse, by type. */
export const LEGACY_DRIVERS: Record<number, string> = {
  2: 'trak',
  3: 'pst',
  4: 'spectracom',
  5: 'truetime',
  6: 'irig',
  7: 'chu',
  8: 'generic',
  9: 'magnavox',
  10: 'austron',
  11: 'arbiter',
  12: 'tpro',
  13: 'leitch',
  16: 'bancomm',
  17: 'datum',
  18: 'modem',
  19: 'heath',
  26: 'hpgps',
  27: 'arcron',
  29: 'trimble',
  30: 'oncore',
  31: 'jupiter',
  32: 'chronolog',
  33: 'dumbclock',
  34: 'ulink',
  35: 'pcf',
  36: 'wwv',
  37: 'fg',
  38: 'hopfserial',
  39: 'hopfpci',
  40: 'jjy',
  42: 'zyfer',
  43: 'ripencc',
  44: 'neoclock',
  45: 'tsync',
};

export const LEGACY_ADVICE = 'use the nmea, gpsd or pps driver, or feed the shm driver from a program';
