import type { Driver, DriverSettings } from './driver.js';

/** Samples that another program leaves in shared memory. */
export function shmDriver({ unit, permissions }: DriverSettings<'SHM'>): Driver {
  return {
    name: `shared memory segment ${unit}`,
    key: `SHM ${unit}`,
    open({ platform }, events) {
      const segment = platform.devices.refclock.attachSegment(unit, permissions);
      return {
        poll() {
          const sample = segment.take();
          if (sample) events.onReading({ ...sample, isPulse: false });
        },
        close: () => segment.close(),
      };
    },
  };
}
