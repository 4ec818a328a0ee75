import { instant } from '../../../shared/time.js';
import type { Driver, DriverSettings } from './driver.js';

/** Pulses that the kernel timestamps. It keeps only the latest. */
export function ppsDriver({ path, edge }: DriverSettings<'PPS'>): Driver {
  return {
    name: path,
    key: `PPS ${edge} ${path}`,
    open({ platform }, events) {
      const device = platform.devices.refclock.openPps(path, edge);
      let seen: number | undefined;
      return {
        poll() {
          const pulse = device.latest();
          if (!pulse || pulse.sequence === seen) return;
          seen = pulse.sequence;
          events.onReading({ system: pulse.system, reference: instant(0n), isPulse: true });
        },
        close: () => device.close(),
      };
    },
  };
}
