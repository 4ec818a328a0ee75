import type { Config } from '../../../agent/shared/config/model/model.js';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { DoctorNote } from './finding.js';

export const KERNEL_STATUS = 'kernel-status';

/**
 * Why the kernel, which timedatectl and node_exporter ask, calls a synchronised node unsynchronised.
 * `config` is undefined if the daemon's is not known.
 */
export function kernelStatusNotes(
  { steering, otherDaemon, tracking }: NodeStatus,
  config: Pick<Config, 'rtcSync'> | undefined,
): DoctorNote[] {
  const note = (message: string, remedy: string): DoctorNote[] => [{ rule: KERNEL_STATUS, message, remedy }];
  // Either has a finding of its own.
  if (!tracking.synchronised || otherDaemon) return [];
  if (!steering)
    return note(
      'the daemon only observes the clock, so timedatectl and node_exporter do not show its state',
      'Go by "timefleet tracking", or run it without -x.',
    );
  if (tracking.source === 'local')
    return note(
      'the node follows its own clock, which timedatectl and node_exporter call unsynchronised',
      'Nothing, if it is meant to be the reference. Otherwise give it a source.',
    );
  if (config?.rtcSync === false)
    return note(
      "without rtcsync the kernel's flag stays unsynchronised, and node_exporter shows that flag",
      'Add rtcsync (rtcSync in a policy) unless the RTC is tracked or is a source. Otherwise go by node_timex_maxerror_seconds, which is kept current.',
    );
  return [];
}
