import { Report, within } from '../../model/report.js';
import { givesTime, type Topology } from './topology.js';

/** Refuses clocks that could move a node's time in a way that its trial does not measure. */
export function checkRefclockUse(topology: Topology, report: Report): void {
  for (const [{ settings, where }, links] of topology) {
    if (!links.some(givesTime)) {
      for (const { from } of links.filter(({ source }) => source.refclock?.local)) {
        const message = `would set the rate of ${where} with no source to hold it to`;
        report.error(within(from, 'local'), 'InvalidValue', message, 'add a source of time');
      }
    }
    const zone = settings.get('leapsectz');
    const keepsTai = links.some(({ source }) => source.refclock?.tai);
    if (
      zone &&
      keepsTai &&
      !settings.has('leapseclist') &&
      !String(zone.directive?.args[0]).startsWith('right/')
    ) {
      const message = `lists no leap seconds, which a clock of ${where} needs for tai`;
      report.error(zone.from, 'InvalidValue', message, 'use right/UTC');
    }
  }
}

/** Warns where `bootStep` lets plain NTP set a clock whose sources are authenticated. */
export function checkBootStep(topology: Topology, report: Report): void {
  for (const [{ settings, where }, links] of topology) {
    const from = settings.get('initstepslew')?.from;
    if (!from || !links.some(({ directive: { options } }) => options.nts ?? options.key)) continue;
    const message = `lets unauthenticated servers set the clock of ${where}, which has authenticated sources`;
    report.warn(from, 'InvalidValue', message, 'remove it, and let step set the clock');
  }
}
