import type { Seconds } from '../../../shared/time.js';

export type SentenceType = 'RMC' | 'GGA' | 'GLL' | 'ZDA';

export interface SentenceTime {
  /** Of the day. That of a leap second is 86400. */
  second: number;
  fraction: Seconds;
  /** In days since 1970, if it has a date. */
  day: number | undefined;
}

export interface ParsedSentence {
  /** With the position blanked out, as it goes into logs and to ntpq. */
  text: string;
  type: SentenceType;
  /** Undefined for ZDA, which does not say. */
  hasFix: boolean | undefined;
  /** Undefined if the time or the date is empty or impossible. */
  time: SentenceTime | undefined;
}

/** The numbers of the fields. The longitude is two after the latitude. */
const LAYOUTS: Record<SentenceType, { time: number; latitude?: number }> = {
  RMC: { time: 1, latitude: 3 },
  GGA: { time: 1, latitude: 2 },
  GLL: { time: 5, latitude: 1 },
  ZDA: { time: 1 },
};
/** A talker that begins with P marks a maker's own sentence, such as Garmin's PGRMC. */
const SENTENCE = /^\$([A-OQ-Z][A-Z0-9](RMC|GGA|GLL|ZDA),[\w ,.+-]*)(?:\*([\dA-Fa-f]{2}))?$/;
/** Not valid, dead reckoning and simulator: as the mode of RMC and GLL, and as the quality of GGA. */
const NO_FIX = { modes: ['N', 'E', 'S'], qualities: [0, 6, 8] };

const DAY_MS = 86_400_000;
/** GPS counts weeks in ten bits, so an old receiver is a multiple of this many days behind. */
const GPS_ERA = 1024 * 7;
const EARLIEST_DAY = Date.UTC(2025, 0, 1) / DAY_MS;
const FIRST_GPS_YEAR = 1980;

/** Reads the last sentence of a line. Undefined: it has none that tells the time. */
export function parseSentence(line: string): ParsedSentence | 'damaged' | undefined {
  const match = SENTENCE.exec(line.slice(Math.max(0, line.lastIndexOf('$'))));
  if (!match) return undefined;
  const [body, type] = [match[1]!, match[2] as SentenceType];
  if (parseInt(match[3] ?? '', 16) !== Buffer.from(body).reduce((sum, byte) => sum ^ byte, 0))
    return 'damaged';
  const fields = body.split(',');
  const { latitude } = LAYOUTS[type];
  const blanked = fields.map((field, at) =>
    latitude !== undefined && (at === latitude || at === latitude + 2) ? field.replace(/\d/g, '_') : field,
  );
  const text = `$${blanked.join(',')}*${latitude === undefined ? match[3] : '__'}`;
  return { text, type, hasFix: readFix(type, fields), time: readTime(type, fields) };
}

function readFix(type: SentenceType, fields: string[]): boolean | undefined {
  if (type === 'ZDA') return undefined;
  if (type === 'GGA') return /^\d$/.test(fields[6] ?? '') && !NO_FIX.qualities.includes(Number(fields[6]));
  const [status, mode = ''] = type === 'RMC' ? [fields[2], fields[12]] : [fields[6], fields[7]];
  return status === 'A' && !NO_FIX.modes.includes(mode);
}

function readTime(type: SentenceType, fields: string[]): SentenceTime | undefined {
  const clock = /^((?:[01]\d|2[0-3])[0-5]\d[0-5]\d|235960)(\.\d*)?$/.exec(fields[LAYOUTS[type].time] ?? '');
  if (!clock) return undefined;
  const part = (at: number): number => Number(clock[1]!.slice(at, at + 2));
  const time = { second: part(0) * 3600 + part(2) * 60 + part(4), fraction: Number(`0${clock[2] ?? ''}`) };
  if (type === 'GGA' || type === 'GLL') return { ...time, day: undefined };
  const day = readDay(
    type === 'RMC'
      ? /^(\d\d)(\d\d)(\d\d)$/.exec(fields[9] ?? '')
      : /^(\d\d?),(\d\d?),(\d{4})$/.exec(fields.slice(2, 5).join()),
  );
  return day === undefined ? undefined : { ...time, day };
}

/** Owes nothing to the system clock, which may be decades off at boot. */
function readDay(match: RegExpExecArray | null): number | undefined {
  if (!match) return undefined;
  const [dayOfMonth, month, written] = [Number(match[1]), Number(match[2]) - 1, Number(match[3])];
  const year = match[3]!.length === 2 ? FIRST_GPS_YEAR + ((written + 20) % 100) : written;
  const date = new Date(Date.UTC(year, month, dayOfMonth));
  if (year < FIRST_GPS_YEAR || date.getUTCMonth() !== month || date.getUTCDate() !== dayOfMonth)
    return undefined;
  const day = date.getTime() / DAY_MS;
  return day + GPS_ERA * Math.max(0, Math.ceil((EARLIEST_DAY - day) / GPS_ERA));
}
