import type { RefclockConfig } from '../../shared/config/model/model-hardware.js';
import { Credentials } from '../keys/credentials.js';
import type { SourceContext } from '../model/context.js';
import { type Group, type GroupOwner, type LineDefinition, WITHOUT_RANKING } from '../model/source.js';
import { RefclockSource } from './refclock-source.js';

export function refclockLines(context: SourceContext, { config }: Credentials): LineDefinition[] {
  return config.refclocks.map((written) => {
    const { refId: name, poll: minPoll, local } = written;
    // A pulse takes its second from the clock that it is locked to, so that one's settings can move it.
    const lock = config.refclocks.find(({ refId }) => refId === written.lock);
    // So can the table from which a clock that keeps TAI takes its offset.
    const table = (written.tai || lock?.tai === true) && [config.leap.list, config.leap.timezone];
    return {
      written,
      // A local standard steadies the clock, and does not know the time.
      facts: { name, title: `refclock ${name}`, mode: 'refclock', minPoll, isTimeless: local },
      identity: JSON.stringify([[written, lock].map((clock) => ({ ...clock, ...WITHOUT_RANKING })), table]),
      create: (owner) => new RefclockGroup(context, written, owner),
    };
  });
}

/** One `refclock` line. It has no name to look up, and so always the same member. */
class RefclockGroup implements Group {
  readonly members: [RefclockSource];
  readonly isNamed = false;
  readonly isFirstLookupDue = false;
  readonly isDuplicate = false;
  readonly lookups = 0;
  readonly lookupTrouble = undefined;

  constructor(
    private readonly context: SourceContext,
    config: RefclockConfig,
    private owner: GroupOwner,
  ) {
    const clocks = (): RefclockSource[] =>
      this.owner.members.filter((each) => each instanceof RefclockSource);
    this.members = [new RefclockSource(context, config, clocks)];
  }

  start(urgently: boolean): void {
    this.context.recall(this.members[0]);
    this.members[0].start(urgently);
  }

  stop(): void {
    this.members[0].stop();
  }

  reconfigure(config: RefclockConfig, owner: GroupOwner): void {
    this.owner = owner;
    this.members[0].reconfigure({ ...config, ...owner.overridesOf(this.members[0]) });
  }
}
