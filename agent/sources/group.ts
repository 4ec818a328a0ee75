import type { SourceConfig } from '../config/model.js';
import type { Credentials } from '../nts/credentials.js';
import type { Endpoint } from '../platform/platform.js';
import type { Standing } from './selection.js';
import type { FoundBy, LineConfig, Source } from './source.js';

/** What an operator may change of one running source. */
export type Overrides = Partial<
  Pick<
    SourceConfig,
    | 'minPoll'
    | 'maxPoll'
    | 'pollTarget'
    | 'minStratum'
    | 'maxDelay'
    | 'maxDelayRatio'
    | 'maxDelayDevRatio'
    | 'offset'
    | 'prefer'
    | 'noSelect'
    | 'trust'
    | 'require'
  >
>;

/** What a group needs of the set that it belongs to. */
export interface GroupOwner {
  readonly credentials: Credentials;
  readonly members: Source[];
  /** True while it measures beside the set that runs. */
  readonly isOnTrial: boolean;
  overridesOf(source: Source): Overrides | undefined;
  /** Whether a named source already has that place as its `contact`, or sends its requests there. */
  isTaken(role: 'contact' | 'endpoint', place: Endpoint): boolean;
}

/** The sources of one line of a config. */
export interface Group {
  readonly members: readonly Source[];
  /** Set if its members are heard or searched for, and not named. */
  readonly foundBy?: FoundBy;
  readonly isNamed: boolean;
  readonly isFirstLookupDue: boolean;
  /** Whether the last lookup gave only addresses that add nothing: those of other lines, or of this node. */
  readonly isDuplicate: boolean;
  readonly lookups: number;
  /** Why the last lookup gave no new source, if it did not. */
  readonly lookupTrouble: string | undefined;
  /** `urgently` makes new members start with a burst, whatever the config says. */
  start(urgently: boolean): void;
  stop(): void;
  /** Lets it drop members after a selection. */
  review?(standings: Map<Source, Standing>): void;
  /** `config` is of the kind that the group was made with. */
  reconfigure(config: LineConfig, owner: GroupOwner): void;
}
