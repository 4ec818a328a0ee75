import { ManualClock } from '../clock/discipline/manual-clock.js';
import type { RtcKeeper } from '../clock/rtc/rtc-keeper.js';
import type { Platform } from '../platform/platform.js';
import type { NtpService } from '../serve/service.js';
import { parseAddress } from '../shared/config/model/address.js';
import type { Config, SourceConfig } from '../shared/config/model/model.js';
import { MAX_SOURCES } from '../shared/config/model/source-limit.js';
import { contactPort } from '../shared/config/resolve-sources.js';
import { timeOn } from '../shared/sample.js';
import { type Instant, minus, plus, type Rate, type Seconds } from '../shared/time.js';
import type { Overrides, Source, SourceLine } from '../sources/model/source.js';
import type { NtpSource } from '../sources/ntp/ntp-source.js';
import { ntpGroupsOf, SourceGroup } from '../sources/ntp/source-group.js';
import { CommandGate } from './command-gate.js';
import type { Timekeeper } from './timekeeper/timekeeper.js';

/** The start of 2100, in Unix seconds. The addon's instants end soon after. */
const LATEST_TIME = 4_102_444_800;

export interface AdminParts {
  platform: Platform;
  timekeeper: Timekeeper;
  service: NtpService;
  rtc: RtcKeeper;
  /** Switches to a changed config, in turn with all other changes. If it rejects, nothing has changed. */
  amend: (change: (config: Config) => Config) => Promise<void>;
}

/** What the node's administrator can do to a running daemon. Changes last until the next config or revision. */
export class AdminCommands {
  readonly manual: ManualClock;
  readonly gate: CommandGate;

  constructor(readonly parts: AdminParts) {
    this.manual = new ManualClock(parts.timekeeper.discipline, () => parts.timekeeper.config.maxUpdateSkew);
    this.gate = new CommandGate(parts.platform);
  }

  /** The node's best estimate of UTC. */
  now(): Instant {
    return this.parts.timekeeper.discipline.steering.now();
  }

  /** Whether the node's time, moved forward by that much, is one that a clock can be set to. */
  isSaneShift(shift: Seconds): boolean {
    const time = Number(this.now()) / 1e9 + shift;
    return time >= 0 && time < LATEST_TIME;
  }

  async addSource(source: SourceConfig): Promise<'added' | 'exists' | 'too-many'> {
    let outcome: 'added' | 'exists' | 'too-many' = 'added';
    await this.parts.amend((config) => {
      if (this.hasSource(source)) outcome = 'exists';
      else if (config.sources.length >= MAX_SOURCES) outcome = 'too-many';
      return outcome === 'added' ? { ...config, sources: [...config.sources, source] } : config;
    });
    return outcome;
  }

  /** A pool loses only that member. Any other line goes whole. */
  async removeSource({ written, group }: SourceLine, member?: NtpSource): Promise<void> {
    if (written.kind === 'pool' && member && group instanceof SourceGroup) {
      group.remove(member);
      return this.parts.timekeeper.reselect();
    }
    return this.parts.amend((config) => ({
      ...config,
      sources: config.sources.filter((each) => each !== written),
    }));
  }

  /** Takes the lines of `sourcedir` files that were just read. Those that stay are undisturbed. */
  reloadSources(fresh: SourceConfig[]): Promise<void> {
    const isListed = ({ origin }: SourceConfig): boolean => origin.isInSourceDirectory === true;
    const settingsOf = (line: SourceConfig): string => JSON.stringify({ ...line, origin: 0 });
    return this.parts.amend((config) => {
      const running = new Map(
        config.sources
          .filter(isListed)
          .toReversed()
          .map((line) => [settingsOf(line), line]),
      );
      const listed = fresh.map((line) => running.get(settingsOf(line)) ?? line);
      return { ...config, sources: [...config.sources.filter((each) => !isListed(each)), ...listed] };
    });
  }

  /** Changes one source, which keeps its history, or else the line whose name has not resolved yet. */
  async changeEntry(
    { line, source }: { line: SourceLine; source: Source | undefined },
    changes: Overrides,
  ): Promise<void> {
    const { timekeeper, amend } = this.parts;
    if (!source) {
      return amend((config) => ({
        ...config,
        sources: config.sources.map((each) => (each === line.written ? { ...each, ...changes } : each)),
      }));
    }
    timekeeper.sources.override(source, changes);
    timekeeper.reselect();
  }

  /** Also for the addresses that names have yet to resolve to. */
  setAllOnline(isOnline: boolean, which: (group: SourceGroup) => boolean = () => true): void {
    for (const group of ntpGroupsOf(this.parts.timekeeper.sources).filter(which)) {
      group.isOffline = !isOnline;
      for (const member of group.members) member.setOnline(isOnline);
    }
    if (isOnline) this.refreshNames((group) => which(group) && group.members.length === 0);
  }

  /** For the sources and the server. The sources keep their histories. */
  async rereadKeys(): Promise<void> {
    const { timekeeper, service } = this.parts;
    timekeeper.sources.credentials.reread();
    // A switch of config that was under way meanwhile must have the last word.
    for (let applied: Config | undefined; applied !== timekeeper.config;) {
      applied = timekeeper.config;
      await service.configure(applied);
    }
  }

  refreshNames(which: (group: SourceGroup) => boolean = () => true): void {
    for (const group of ntpGroupsOf(this.parts.timekeeper.sources).filter(which)) group.refresh();
  }

  /** Steps by what is still to be slewed. False if the daemon does not steer. */
  stepNow(): boolean {
    const { timekeeper } = this.parts;
    if (!timekeeper.discipline.steers) return false;
    timekeeper.discipline.step();
    timekeeper.reselect();
    return true;
  }

  /** As `makestep`, with `limit` counted from now. */
  allowSteps(threshold: Seconds, limit: number): Promise<void> {
    const { updates } = this.parts.timekeeper.discipline;
    const makeStep = { threshold, limit: limit < 0 ? limit : updates + limit };
    return this.parts.amend((config) => ({ ...config, makeStep }));
  }

  /** Moves the node's time forward by `offset`, and makes it run faster by `rate`, until a source says otherwise. */
  nudge({ offset = 0, rate = 0 }: { offset?: Seconds; rate?: Rate }): void {
    const { discipline, config } = this.parts.timekeeper;
    const { steering, oscillator } = discipline;
    this.byHand(() => {
      const [at, before] = [oscillator.now(), steering.timeModel];
      steering.timeModel = {
        at,
        time: plus(timeOn(before, at), offset),
        rate: discipline.limitRate(before.rate + rate),
      };
      if (config.smoothing && discipline.isSmoothing) {
        discipline.smoothing.hide(
          { offset, rate: steering.timeModel.rate - before.rate },
          at,
          config.smoothing,
        );
      }
      steering.slew(0);
    });
  }

  /** Says by how much the clock was ahead, or undefined if the entry was refused. */
  setTime(utc: Instant): Seconds | undefined {
    return this.byHand(() => this.manual.enter(utc));
  }

  /** False if there is no such entry. */
  deleteManualEntry(index: number): boolean {
    return this.byHand(() => this.manual.delete(index));
  }

  /** Clients get the best estimate at once. */
  resetSmoothing(): void {
    const { timekeeper } = this.parts;
    timekeeper.discipline.smoothing.reset();
    timekeeper.reselect();
  }

  activateSmoothing(): void {
    const { discipline, config } = this.parts.timekeeper;
    discipline.isSmoothing = config.smoothing?.leapOnly === false;
  }

  /** No source vouches for a change by hand, so the error bound grows by it. */
  private byHand<Result>(change: () => Result): Result {
    const { timekeeper } = this.parts;
    const before = timekeeper.clockSnapshot().timeModel;
    const result = change();
    const { now, timeModel } = timekeeper.clockSnapshot();
    if (timekeeper.systemVariables) {
      timekeeper.systemVariables.rootDispersion += Math.abs(
        minus(timeOn(timeModel, now), timeOn(before, now)),
      );
      timekeeper.systemVariables.rootDispersionRate += Math.abs(timeModel.rate - before.rate);
    }
    timekeeper.leaps.reschedule();
    timekeeper.reselect();
    return result;
  }

  private hasSource(source: SourceConfig): boolean {
    const { sources } = this.parts.timekeeper;
    const address = parseAddress(source.host)?.address;
    return address !== undefined && sources.isTaken('contact', { address, port: contactPort(source) });
  }
}
