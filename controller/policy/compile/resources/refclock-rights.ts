import { posix } from 'node:path';
import type { Refclock } from '../../../../crds/refclock.js';
import { either } from '../../../../crds/rules.js';
import { type Field, type Report, within } from '../../model/report.js';

/** The sockets on which daemons take commands, in the folders where a clock's may be too. */
const COMMAND_SOCKET = /^(chronyd|chronyc\..*|control|timefleetd)\.sock$/;
/** A serial port may be a console or a modem, so the daemon opens one only by a link that root has made for it. */
const DEVICE_PREFIXES: Record<string, string[]> = {
  GPSD: ['/dev/gps', '/dev/tty'],
  NMEA: ['/dev/gps'],
  PHC: ['/dev/ptp'],
  PPS: ['/dev/pps', '/dev/gpspps'],
  RTC: ['/dev/rtc'],
};
const WRITABLE_BY_ALL = 0o002;

/** Refuses what the schema lets through, but would hand the clock or the daemon to someone else. */
export function checkRefclockRights(clock: Refclock, at: Field, report: Report): void {
  const { driver, device, socket = '', permissions = '0' } = clock;
  const prefixes = DEVICE_PREFIXES[driver];
  const isInterface = driver === 'PHC' && !device?.startsWith('/');
  if (prefixes && !isInterface && !prefixes.some((prefix) => device?.startsWith(prefix))) {
    report.error(
      within(at, 'device'),
      'InvalidValue',
      `must start with ${either(prefixes)} for the driver ${driver}`,
    );
  }
  if (COMMAND_SOCKET.test(posix.basename(socket))) {
    report.error(
      within(at, 'socket'),
      'InvalidValue',
      'is the name of a command socket',
      'choose another name',
    );
  }
  if ((parseInt(permissions, 8) & WRITABLE_BY_ALL) !== 0) {
    const message = 'would let every user of the node set its clock';
    report.error(within(at, 'permissions'), 'InvalidValue', message, 'use "0600", or "0644"');
  }
}
