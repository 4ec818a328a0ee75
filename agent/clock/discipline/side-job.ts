import type { ClockControl, Platform } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import { Journal } from '../journal/journal.js';
import { Discipline } from './discipline.js';

/** What the clocks of devices need of the loop that keeps the node's time. */
export interface KeptTime {
  readonly discipline: Discipline;
  readonly journal: Journal;
  /** True once a source, or an operator, has given the time. */
  readonly hasTime: boolean;
  /** True while a source is selected. */
  readonly isSynchronised: boolean;
  checkClock(): void;
}

export interface SideJobContext<Time extends KeptTime = KeptTime> {
  platform: Platform;
  log: Log;
  timekeeper: Time;
  /** Undefined under `-x`, and while another daemon steers. */
  control: () => ClockControl | undefined;
}

/** A part that runs beside the timekeeper, follows its config, and whose troubles stop nothing else. */
export interface SideJob {
  configure(config: Config): void;
  problems(): string[];
  stop(): void;
}
