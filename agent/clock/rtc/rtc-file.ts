import type { Files } from '../../platform/platform.js';
import { describeError, type Log } from '../../shared/log.js';
import { instant, type Instant, minus, PPM, type Rate, type Seconds } from '../../shared/time.js';

const SECOND = 1_000_000_000n;
const LINE = /^([01])\s+(-?\d{1,12})\s+([-+]?\d{1,12}(?:\.\d*)?)\s+([-+]?\d{1,12}(?:\.\d*)?)$/;
/** No crystal that runs at all is further off. */
const LARGEST_PPM = 10_000;

/** When it showed `at`, the RTC was ahead by `offset`, and it gains `rate`. */
export interface RtcLine {
  at: Instant;
  offset: Seconds;
  rate: Rate;
}

/** How far the RTC is ahead when it shows `shown`. */
export function offsetAt({ at, offset, rate }: RtcLine, shown: Instant): Seconds {
  return offset + minus(shown, at) * rate;
}

/** Reads chrony's format. Trouble is only a warning. */
export function loadRtcFile(files: Files, path: string, log: Log): RtcLine | undefined {
  try {
    const content = files.read(path);
    return content && parse(new TextDecoder().decode(content));
  } catch (error) {
    log.warn(`Could not read rtcfile ${path}: ${describeError(error)}`);
    return undefined;
  }
}

export function saveRtcFile(files: Files, path: string, { at, offset, rate }: RtcLine): void {
  try {
    files.write(path, `1 ${at / SECOND} ${offset.toFixed(6)} ${(rate / PPM).toFixed(3)}\n`, 0o644);
  } catch (error) {
    throw new Error(`Could not write rtcfile ${path}: ${describeError(error)}`, { cause: error });
  }
}

function parse(text: string): RtcLine | undefined {
  const [, valid, at, offset, ppm] = LINE.exec(text.trim()) ?? [];
  if (at === undefined) throw new Error('it does not hold a flag, a time, an offset and a rate');
  if (valid === '0') return undefined;
  if (Math.abs(Number(ppm)) > LARGEST_PPM) throw new Error('its rate is out of range');
  return { at: instant(BigInt(at) * SECOND), offset: Number(offset), rate: Number(ppm) * PPM };
}
