import type { SideJobContext } from '../../clock/discipline/side-job.js';
import { Timekeeper } from '../../daemon/timekeeper/timekeeper.js';
import type { MachineFacts } from '../../platform/platform.js';
import type { NtpService } from '../../serve/service.js';
import type { NtpdConfig } from '../../shared/config/model/model-ntpd.js';
import type { Instant, Seconds } from '../../shared/time.js';
import type { Associations } from './associations.js';
import type { Counters } from './counters.js';
import type { EventWatch } from './event-watch.js';
import type { LoopFigures } from './figures.js';

/** The node in ntpd's terms, for ntpq and the statistics to read. */
export interface NodeView extends SideJobContext<Timekeeper> {
  service: NtpService;
  machine: MachineFacts;
  associations: Associations;
  events: EventWatch;
  loop: LoopFigures;
  counters: Counters;
  settings(): NtpdConfig;
  /** The node's best knowledge of UTC. */
  now(): Instant;
  uptime(): Seconds;
}
