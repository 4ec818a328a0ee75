import type { NodeClock, SourceContext } from '../../sources/model/context.js';
import type { NtpContext } from '../../sources/ntp/ntp-context.js';
import { Timekeeper, type TimekeeperOptions } from './timekeeper.js';

/** The timekeeper as its sources see it. */
export function createSourceContext(
  timekeeper: Timekeeper,
  { platform, log, family, server }: TimekeeperOptions,
  hooks: Pick<SourceContext, 'recall' | 'onChange'>,
): NtpContext {
  const { discipline, leaps, journal } = timekeeper;
  const { oscillator, steering } = discipline;
  const clock: NodeClock = {
    oscillator,
    timeModel: () => steering.timeModel,
    precision: () => timekeeper.precision,
    ratePrior: () => discipline.ratePrior,
    reference: () => timekeeper.reference(),
    read: () => ({ time: steering.now(), updates: discipline.updates }),
    taiOffset: () => leaps.taiOffset,
    leapSeconds: () => (leaps.isClose() ? undefined : steering.leapSeconds),
    check: () => timekeeper.checkClock(),
  };
  return {
    ...hooks,
    platform,
    log,
    family,
    server,
    journal,
    clock,
    observer: () => timekeeper.observer,
    config: () => timekeeper.config,
  };
}
