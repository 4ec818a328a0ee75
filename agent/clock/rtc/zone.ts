import type { Files } from '../../platform/platform.js';
import type { RtcConfig } from '../../shared/config/model/model-hardware.js';
import { describeError, type Log } from '../../shared/log.js';

/** Whether the RTC keeps UTC and not local time. The third line of hwclock's file overrules `rtconutc`. */
export function keepsUtc({ hwclockFile, onUtc }: RtcConfig, files: Files, log: Log): boolean {
  try {
    const content = files.read(hwclockFile);
    if (content === undefined) return onUtc;
    const zone = new TextDecoder().decode(content).split('\n')[2]?.trim();
    if (zone !== 'UTC' && zone !== 'LOCAL') throw new Error('its third line is neither UTC nor LOCAL');
    return zone === 'UTC';
  } catch (error) {
    const assumed = onUtc ? 'UTC' : 'local time';
    log.warn(
      `Could not read hwclockfile ${hwclockFile}: ${describeError(error)} (the RTC is taken to keep ${assumed})`,
    );
    return onUtc;
  }
}
