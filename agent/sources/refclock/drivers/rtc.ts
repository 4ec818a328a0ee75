import type { RtcFace } from '../../../platform/rtc.js';
import { describeError, errorCode } from '../../../shared/log.js';
import type { Driver, DriverEvents, DriverHost, DriverSettings, OpenDriver } from './driver.js';

/** The moments at which the real-time clock begins a new second. */
export function rtcDriver({ path, utc }: DriverSettings<'RTC'>): Driver {
  return {
    name: path,
    key: `RTC ${path}`,
    open: (host, events) => watch(path, host, events),
    interpret: (reading, { platform }) =>
      utc
        ? reading
        : { ...reading, reference: platform.devices.rtc.localToUtc(reading.reference as RtcFace) },
  };
}

function watch(path: string, { platform }: DriverHost, events: DriverEvents): OpenDriver {
  const rtc = platform.devices.rtc.open(path);
  let stop: (() => void) | undefined;
  // An RTC that is still there stays open, since it may take root to open it again.
  const onError = (error: unknown): void => {
    stop = undefined;
    if (errorCode(error) === 'ENODEV') events.onError(error);
    else events.onNonsense(`it cannot be read: ${describeError(error)}`);
  };
  return {
    poll() {
      try {
        stop ??= rtc.watchTicks({
          onTick: (face, system) => events.onReading({ system, reference: face, isPulse: false }),
          onError,
        });
      } catch (error) {
        onError(error);
      }
    },
    close() {
      stop?.();
      rtc.close();
    },
  };
}
