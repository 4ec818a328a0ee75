import type { Endpoint } from '../shared/endpoint.js';
import { discoveryLines } from './discovery/load.js';
import type { Credentials } from './keys/credentials.js';
import { authSelectRule, type AuthSelectRule } from './model/auth-select.js';
import type {
  Group,
  GroupOwner,
  LineConfig,
  LineDefinition,
  Overrides,
  Source,
  SourceLine,
} from './model/source.js';
import type { NtpContext } from './ntp/ntp-context.js';
import { ntpLines } from './ntp/source-group.js';
import { refclockLines } from './refclock/refclock-group.js';

/** Each kind of source, in the order of the listings. A new kind is a folder and an entry here. */
const KINDS: ((context: NtpContext, credentials: Credentials) => LineDefinition[])[] = [
  refclockLines,
  ntpLines,
  discoveryLines,
];

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/**
 * The sources of one config. A set can measure beside the one that runs, sharing the lines that both
 * have, until it either replaces that one or is discarded.
 */
export class SourceSet implements GroupOwner {
  readonly lines: SourceLine[];
  private impose: AuthSelectRule;
  /** The groups of lines that give an address, and so can have no other contact. The rest are under undefined. */
  private readonly byAddress = new Map<string | undefined, Group[]>();
  /** Where each source was last seen. A source never changes its line, but may leave it. */
  private readonly homes = new WeakMap<Source, SourceLine>();

  constructor(
    context: NtpContext,
    readonly credentials: Credentials,
    private predecessor?: SourceSet,
  ) {
    const inheritable = new Map<string, SourceLine[]>();
    for (const line of predecessor?.lines ?? []) append(inheritable, line.identity, line);
    this.lines = KINDS.flatMap((linesOf) => linesOf(context, credentials)).map(
      ({ written, facts, identity, create }) => {
        const inherited = inheritable.get(identity)?.shift();
        // A line that was read anew loses what an operator changed, as it would with a restart.
        const overrides = inherited?.written === written ? inherited.overrides : new WeakMap();
        return {
          written,
          config: written,
          facts,
          identity,
          group: inherited?.group ?? create(this),
          isNew: !inherited,
          overrides,
        };
      },
    );
    for (const { group } of this.lines) append(this.byAddress, group.literal, group);
    this.impose = this.applyAuthSelectMode();
  }

  get members(): Source[] {
    return this.lines.flatMap(({ group }) => group.members);
  }

  get isOnTrial(): boolean {
    return this.predecessor !== undefined;
  }

  lineOf(source: Source): SourceLine | undefined {
    if (!this.homes.has(source)) {
      for (const line of this.lines) for (const member of line.group.members) this.homes.set(member, line);
    }
    const line = this.homes.get(source);
    return line?.group.members.includes(source) ? line : undefined;
  }

  overridesOf(source: Source): Overrides | undefined {
    return this.lineOf(source)?.overrides.get(source);
  }

  /** A member's options as written, or as an operator has changed them. */
  configuredOptions({ written, overrides }: SourceLine, source: Source): LineConfig {
    return { ...written, ...overrides.get(source) };
  }

  /** The options that selection goes by. */
  effectiveOptions(line: SourceLine, source: Source): LineConfig {
    return line.overrides.has(source)
      ? this.impose(line.facts, this.configuredOptions(line, source))
      : line.config;
  }

  /** Changes one source, which keeps its history. */
  override(source: Source, changes: Overrides): void {
    const line = this.lineOf(source);
    if (!line) return;
    line.overrides.set(source, { ...line.overrides.get(source), ...changes });
    this.impose = this.applyAuthSelectMode();
    line.group.reconfigure(line.config, this);
  }

  /** `urgently` measures each new source in a burst. */
  start(urgently: boolean): void {
    for (const { group, isNew } of this.lines) if (isNew) group.start(urgently);
  }

  /** Becomes the running set. */
  takeOver(): void {
    const kept = new Set(this.lines.map(({ group }) => group));
    for (const { group } of this.predecessor?.lines ?? []) if (!kept.has(group)) group.stop();
    this.predecessor = undefined;
    for (const { group, config } of this.lines) group.reconfigure(config, this);
  }

  /** Stops what this set started, and leaves the running one as it was. */
  discard(): void {
    for (const { group, isNew } of this.lines) if (isNew) group.stop();
  }

  stop(): void {
    for (const { group } of this.lines) group.stop();
  }

  isTaken(role: 'contact' | 'endpoint', { address, port }: Endpoint): boolean {
    const isThere = (source: Source): boolean =>
      !source.foundBy && source[role]?.address === address && source[role].port === port;
    // A key server may send its client anywhere.
    if (role === 'endpoint') return this.members.some(isThere);
    return [address, undefined].some((key) =>
      this.byAddress.get(key)?.some(({ members }) => members.some(isThere)),
    );
  }

  private applyAuthSelectMode(): AuthSelectRule {
    const isVoter = (line: SourceLine): boolean =>
      line.group.members.length === 0
        ? !line.written.noSelect
        : line.group.members.some((source) => !this.configuredOptions(line, source).noSelect);
    const impose = authSelectRule(
      this.credentials.config.authSelectMode,
      this.lines.filter(isVoter).map(({ facts }) => facts),
    );
    for (const line of this.lines) line.config = impose(line.facts, line.written);
    return impose;
  }
}
