import type { Timekeeper } from '../../daemon/timekeeper/timekeeper.js';
import type { NtpdConfig } from '../../shared/config/model/model-ntpd.js';
import { MODE_ACTIVE, MODE_CLIENT } from '../../shared/protocol/packet.js';
import type { Source, SourceLine } from '../../sources/model/source.js';
import { RefclockSource } from '../../sources/refclock/refclock-source.js';
import { CLOCK_SOURCES, PEER_FLAGS, TALLIES, tallyOf } from './status-words.js';

const LOCAL_CLOCK = 'local clock';
const MODE_BROADCAST_CLIENT = 6;
const LARGEST_ID = 0xffff;

/** A pool or a manycast group has a row of its own beside those of its members, and so has a name until it resolves. */
export type Subject =
  | { kind: 'source'; line: SourceLine; source: Source }
  | { kind: 'name'; line: SourceLine }
  | { kind: 'local'; clock: NonNullable<NtpdConfig['localClock']> };

/** One row of `ntpq -p`. */
export interface NtpqAssociation {
  readonly id: number;
  subject: Subject;
  /** The low byte of its status word. */
  events: number;
  /** As of its last event. */
  wasReachable: boolean;
  timecode?: string;
}

/** Gives each source an id that lasts as long as it does, reloads included. */
export class Associations {
  private byOwner = new Map<unknown, NtpqAssociation>();
  private lastId = 0;

  constructor(private readonly timekeeper: Timekeeper) {}

  get all(): NtpqAssociation[] {
    return [...this.byOwner.values()];
  }

  get systemPeer(): NtpqAssociation | undefined {
    const { kind } = this.timekeeper.reference();
    if (kind === 'none') return undefined;
    return this.byOwner.get(kind === 'local' ? LOCAL_CLOCK : this.timekeeper.selection.chosen[0]?.id);
  }

  of(source: Source): NtpqAssociation | undefined {
    return this.byOwner.get(source);
  }

  /** Catches up with the running sources. */
  refresh(): { added: NtpqAssociation[]; removed: NtpqAssociation[] } {
    const before = this.byOwner;
    const taken = new Set(this.all.map(({ id }) => id));
    const added: NtpqAssociation[] = [];
    this.byOwner = new Map();
    for (const [owner, subject] of this.subjects()) {
      const association = before.get(owner) ?? {
        id: this.freeId(taken),
        subject,
        events: 0,
        wasReachable: false,
      };
      association.subject = subject;
      if (!before.has(owner)) added.push(association);
      this.byOwner.set(owner, association);
    }
    const removed = [...before].filter(([owner]) => !this.byOwner.has(owner)).map(([, each]) => each);
    return { added, removed };
  }

  statusOf(association: NtpqAssociation): number {
    const { subject, events } = association;
    const config = subject.kind === 'local' ? undefined : subject.line.config;
    const isKeyed = subject.kind !== 'local' && subject.line.facts.authentication !== undefined;
    const isFound = subject.kind === 'source' && (config?.kind === 'pool' || subject.source.foundBy);
    const flags =
      (isFound ? 0 : PEER_FLAGS.configured) |
      (isKeyed ? PEER_FLAGS.keyed : 0) |
      (isHeard(subject) ? PEER_FLAGS.broadcast : 0) |
      // Only replies that prove themselves count towards the reach.
      (isReachable(subject) ? PEER_FLAGS.reachable | (isKeyed ? PEER_FLAGS.authentic : 0) : 0);
    return flags | (this.tally(association) << 8) | events;
  }

  private tally(association: NtpqAssociation): number {
    const { subject } = association;
    if (association === this.systemPeer)
      return clockSourceOf(subject) === CLOCK_SOURCES.pulse ? TALLIES.pulsePeer : TALLIES.systemPeer;
    if (subject.kind !== 'source') return TALLIES.reject;
    const tally = tallyOf(this.timekeeper.selection.statuses.get(subject.source)?.state);
    // The best source is not followed yet, or the local clock stands in for it.
    return tally === TALLIES.systemPeer ? TALLIES.candidate : tally;
  }

  private *subjects(): Generator<[owner: unknown, Subject]> {
    const { sources, config } = this.timekeeper;
    const clock = config.ntpd?.localClock;
    if (clock) yield [LOCAL_CLOCK, { kind: 'local', clock }];
    for (const line of sources.lines) {
      const { members, isDuplicate, isNamed, foundBy } = line.group;
      const isSearch = foundBy ? foundBy === 'manycast' : line.config.kind === 'pool';
      if (isSearch || (isNamed && members.length === 0 && !isDuplicate))
        yield [line.group, { kind: 'name', line }];
      for (const source of members) yield [source, { kind: 'source', line, source }];
    }
  }

  private freeId(taken: Set<number>): number {
    do this.lastId = (this.lastId % LARGEST_ID) + 1;
    while (taken.has(this.lastId));
    return this.lastId;
  }
}

export function isReachable(subject: Subject): boolean {
  return subject.kind === 'local' || (subject.kind === 'source' && subject.source.reach.register !== 0);
}

/** Whether it sends its time unasked. */
function isHeard(subject: Subject): boolean {
  return subject.kind === 'source' && ['broadcast', 'multicast'].includes(subject.source.foundBy ?? '');
}

/** ntpd's `hmode`: the part that this node plays. */
export function modeOf(subject: Subject): number {
  if (isHeard(subject)) return MODE_BROADCAST_CLIENT;
  return subject.kind !== 'local' && subject.line.facts.mode === 'peer' ? MODE_ACTIVE : MODE_CLIENT;
}

/** ntpd's two names for a reference clock, such as `127.127.28.0` and `SHM(0)`. */
export function clockNamesOf(
  subject: Subject,
): { address: string; driver: string; label: string } | undefined {
  const named = (type: number, driver: string, unit: number): ReturnType<typeof clockNamesOf> => ({
    address: `127.127.${type}.${unit}`,
    driver,
    label: `${driver}(${unit})`,
  });
  if (subject.kind === 'local') return named(1, 'LOCAL', subject.clock.unit);
  const { config } = subject.line;
  if (config.kind !== 'refclock') return undefined;
  const { type, name, unit } = config.ntpd ?? { type: 0, name: config.driver.name, unit: 0 };
  return named(type, name.toUpperCase(), unit);
}

/** As the statistics name it. */
export function labelOf(subject: Subject): string {
  const clock = clockNamesOf(subject);
  if (clock || subject.kind === 'local') return clock!.label;
  return subject.kind === 'source' ? subject.source.address : subject.line.facts.name;
}

export function clockSourceOf(subject: Subject | undefined): number {
  if (subject?.kind !== 'source') return subject ? CLOCK_SOURCES.local : CLOCK_SOURCES.none;
  if (!(subject.source instanceof RefclockSource)) return CLOCK_SOURCES.ntp;
  const { driver, pps } = subject.source.config;
  if (pps || driver.name === 'PPS') return CLOCK_SOURCES.pulse;
  return driver.name === 'NMEA' || driver.name === 'GPSD' ? CLOCK_SOURCES.satellite : CLOCK_SOURCES.other;
}
