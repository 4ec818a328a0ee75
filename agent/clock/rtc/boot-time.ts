import type { ClockControl, Platform } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import type { RtcConfig } from '../../shared/config/model/model-hardware.js';
import { describeError, type Log } from '../../shared/log.js';
import { type Instant, minus, plus, type Seconds, toIsoString } from '../../shared/time.js';
import { describeRtcError, RtcDevice } from './device.js';
import { loadRtcFile, offsetAt } from './rtc-file.js';
import { keepsUtc } from './zone.js';

/** Within this of the RTC, the system clock is as likely to be the better of the two. */
const SMALLEST_STEP = { tracked: 0.1, untracked: 1 };
/** An RTC that was half a second behind at a shutdown must still be believed after a quick restart. */
const GRACE: Seconds = 2;

interface Parts {
  platform: Platform;
  log: Log;
  control: ClockControl | undefined;
}

/** For `-s`: sets the clock from the RTC, and to no earlier than the last write of the drift file. */
export async function setClockAtBoot(parts: Parts, config: Config): Promise<void> {
  const { platform, log, control } = parts;
  if (!control) return log.warn('Ignoring -s, as this daemon leaves the system clock alone');
  const step = (behind: Seconds, source: string): void => {
    try {
      control.step(behind);
      log.info(`System time ${source}, by a step of ${behind.toFixed(3)} seconds`);
    } catch (error) {
      log.warn(`Could not step the clock by ${behind.toFixed(3)} seconds: ${describeError(error)}`);
    }
  };
  const lastRun = findLastRun(parts, config);
  try {
    const behind = await askRtc(parts, config.rtc, lastRun);
    if (behind !== undefined) step(behind, 'set from RTC');
  } catch (error) {
    log.warn(`Not setting the clock from RTC ${config.rtc.device}: ${describeRtcError(error)}`);
  }
  const sinceLastRun = lastRun === undefined ? 0 : minus(platform.clock.now(), lastRun);
  if (sinceLastRun < 0) step(-sinceLastRun, 'restored from driftfile');
}

function findLastRun({ platform, log }: Parts, { driftFile }: Config): Instant | undefined {
  try {
    return driftFile && platform.files.modifiedAt(driftFile.path);
  } catch (error) {
    log.warn(`Could not read the time of driftfile ${driftFile?.path}: ${describeError(error)}`);
    return undefined;
  }
}

/** How far the system clock is behind, if that is enough to step it. Throws if the RTC is of no use. */
async function askRtc(
  parts: Parts,
  rtc: RtcConfig,
  lastRun: Instant | undefined,
): Promise<Seconds | undefined> {
  const { platform, log } = parts;
  const line = rtc.file === undefined ? undefined : loadRtcFile(platform.files, rtc.file, log);
  const device = new RtcDevice(platform, rtc.device, keepsUtc(rtc, platform.files, log));
  const { shown, system } = await nextTick(device).finally(() => device.close());
  const time = plus(shown, line ? -offsetAt(line, shown) : 0);
  if (line && minus(line.at, shown) > GRACE)
    throw new Error(`it shows ${toIsoString(shown)}, which is before the time in the rtcfile`);
  if (lastRun !== undefined && minus(lastRun, time) > GRACE)
    throw new Error(`it gives ${toIsoString(time)}, which is before the last write of the driftfile`);
  const behind = minus(time, system);
  return Math.abs(behind) >= SMALLEST_STEP[line ? 'tracked' : 'untracked'] ? behind : undefined;
}

function nextTick(device: RtcDevice): Promise<{ shown: Instant; system: Instant }> {
  return new Promise((resolve, reject) => {
    // An RTC that has lost its time fails here at once.
    device.read();
    const watch = device.watch({
      onError: reject,
      onTick(shown, system) {
        watch.cancel();
        resolve({ shown, system });
      },
    });
  });
}
