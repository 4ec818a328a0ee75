import type { RefclockDriver } from '../../../shared/config/model/model-hardware.js';
import type { Seconds } from '../../../shared/time.js';
import type { Driver } from './driver.js';
import { gpsdDriver } from './gpsd.js';
import { nmeaDriver } from './nmea.js';
import { phcDriver } from './phc.js';
import { ppsDriver } from './pps.js';
import { rtcDriver } from './rtc.js';
import { shmDriver } from './shm.js';
import { sockDriver } from './sock.js';

/** `offset` is what the source will add to each reading. */
export function driverFor(settings: RefclockDriver, offset: Seconds): Driver {
  if (settings.name === 'SOCK') return sockDriver(settings);
  if (settings.name === 'SHM') return shmDriver(settings);
  if (settings.name === 'PPS') return ppsDriver(settings);
  if (settings.name === 'PHC') return phcDriver(settings);
  if (settings.name === 'RTC') return rtcDriver(settings);
  return settings.name === 'NMEA' ? nmeaDriver(settings, offset) : gpsdDriver(settings, offset);
}
