import type { Config } from '../../shared/config/model/model.js';
import { median } from '../../shared/median.js';
import type { TrialTerms } from '../../shared/node/revision.js';
import type { RejectionReason } from '../../shared/node/status.js';
import { PPM, type Seconds } from '../../shared/time.js';
import { burstUnmeasured, describeSilence, isInitialProbeDone } from '../../sources/initial-probe.js';
import type { ReadableFiles } from '../../sources/keys/credentials.js';
import type { Group, Source, SourceLine } from '../../sources/model/source.js';
import { readSource, selectSources } from '../../sources/select-sources.js';
import type { Selection } from '../../sources/selection/selection.js';
import type { SourceSet } from '../../sources/source-set.js';
import { firstStepConfig } from '../timekeeper/first-step.js';
import type { Timekeeper } from '../timekeeper/timekeeper.js';
import type { ShiftGuard } from './shift-guard.js';

export interface TrialRefusal {
  reason: RejectionReason;
  message: string;
}

export type Judgement = 'undecided' | 'accepted' | TrialRefusal;

/** A listener hears each server once in its interval, which is usually 64 s. With none heard, one packet may be lost. */
const HEARING: Record<'some' | 'none', Seconds> = { some: 70, none: 140 };

/** New servers of `initstepslew` will set the clock at the next start, so they stand trial first, by themselves. */
export function configsToTry(config: Config, running: Config): Config[] {
  const hostsOf = ({ initStepSlew }: Config): string => String(initStepSlew?.sources.map(({ host }) => host));
  const firstStep = hostsOf(config) === hostsOf(running) ? undefined : firstStepConfig(config);
  return firstStep ? [firstStep, config] : [config];
}

/** Measures a config's sources without steering by them, and says whether the node may switch to it. */
export class Trial {
  private readonly sources: SourceSet;
  /** The lines that get a vote which they do not have now. One that had `noselect` was never judged. */
  private readonly newVoters: SourceLine[];

  constructor(
    private readonly timekeeper: Timekeeper,
    private readonly guard: ShiftGuard,
    private readonly config: Config,
    private readonly terms: TrialTerms,
    files: ReadableFiles,
  ) {
    this.sources = timekeeper.propose(config, files, true);
    const voting = new Set(timekeeper.sources.lines.filter(hasVote).map(({ group }) => group));
    this.newVoters = this.sources.lines.filter((line) => hasVote(line) && !voting.has(line.group));
  }

  /** The new lines that have given no time to judge. */
  get silentLines(): SourceLine[] {
    return this.newVoters.filter((line) => this.offsetsOf(line).length === 0);
  }

  judge(elapsed: Seconds): Judgement {
    const { timekeeper, terms } = this;
    if (terms.force) return 'accepted';
    const hasPatience = elapsed < terms.timeout;
    if (!timekeeper.systemVariables && timekeeper.isSelectionDue) timekeeper.reselect();
    // A node that has just restarted learns more from its old sources than from what it has stored.
    const running = timekeeper.sources.lines.filter((line) => !isOffline(line));
    if (!timekeeper.systemVariables && hasPatience && this.awaits(running, elapsed)) return 'undecided';
    if (terms.isProven) this.guard.evidence.hearProof();
    if (terms.clocksAgreeWithin !== undefined) this.guard.evidence.hearFleet(terms.clocksAgreeWithin);
    if (!this.guard.evidence.current()) return 'accepted';
    if (hasPatience && this.awaits(this.newVoters, elapsed)) return 'undecided';
    return this.findRefusal() ?? 'accepted';
  }

  private findRefusal(): TrialRefusal | undefined {
    const { timekeeper, sources, config } = this;
    const selection = this.select(sources, config, () => false);
    // A restart loses the samples that keep an offline or dead source in the vote.
    const afterRestart = this.select(sources, config, isAbsentAfterRestart);
    const runningAfterRestart = this.select(timekeeper.sources, timekeeper.config, isAbsentAfterRestart);
    const refusals = [
      ...this.newVoters.map((line) => this.judgeLine(line, selection)),
      this.judgeSelection(selection, timekeeper.selection, ''),
      this.judgeSelection(afterRestart, runningAfterRestart, 'after a restart, '),
      this.judgeRate(),
      this.judgeCompensation(),
    ];
    return refusals.find((refusal) => refusal !== undefined);
  }

  private select(
    sources: SourceSet,
    config: Config,
    isAbsent: (line: SourceLine, source: Source) => boolean,
  ): Selection<Source> {
    return selectSources(sources, config, this.timekeeper.clockSnapshot(), [], (line, reading, source) =>
      isAbsent(line, source) ? { state: 'unreachable' } : this.guard.screen(line, reading),
    );
  }

  private awaits(lines: SourceLine[], elapsed: Seconds): boolean {
    const waiting = lines.filter(({ group }) => !isInitialProbeDone(group) || mayFindMore(group, elapsed));
    for (const { group } of waiting) burstUnmeasured(group);
    return waiting.length > 0;
  }

  private offsetsOf({ config, group }: SourceLine): Seconds[] {
    return group.members
      .map((source) => readSource(source, config, this.config, this.timekeeper.clockSnapshot()))
      .flatMap((reading) => (reading?.isReady ? [reading.offset] : []));
  }

  /** Each new line must be right by itself: a liar that is outvoted today may not be tomorrow. */
  private judgeLine(line: SourceLine, selection: Selection<Source>): TrialRefusal | undefined {
    const offsets = this.offsetsOf(line);
    const shift = offsets.length > 0 ? this.judgeShift(line.facts.title, median(offsets)) : undefined;
    // A node with no source has none to lose, and a line that is silent now is judged when it answers.
    if (shift || !this.timekeeper.sources.lines.some(hasVote)) return shift;
    if (offsets.length > 0) return judgeQuality(line.facts.title, line.group.members, selection);
    return this.judgeSilence(line);
  }

  private judgeSilence(line: SourceLine): TrialRefusal | undefined {
    const { facts, group } = line;
    const isDuplicate = group.members.length === 0 && group.isDuplicate;
    const isKnownDown = this.terms.knownDown.includes(facts.name);
    if (isDuplicate || isKnownDown || this.isSpare(group)) return undefined;
    const answers = group.members.some(
      ({ packets, authenticator }) => packets.received > 0 || authenticator?.hasMetServer,
    );
    const name = line.facts.title;
    return answers
      ? { reason: 'SourcesUnusable', message: `${name} is unusable: ${describeSilence(group)}` }
      : { reason: 'SourcesUnreachable', message: `${name} is unreachable: ${describeSilence(group)}` };
  }

  /** A node may listen in more places, or for more keys, than its servers use. */
  private isSpare({ foundBy, members }: Group): boolean {
    const hasFound = this.sources.lines.some(({ group }) => group.foundBy && group.members.length > 0);
    return foundBy !== undefined && members.length === 0 && hasFound;
  }

  /** Old sources can move a clock too: a falseticker does, once it is trusted or is the last one left. */
  private judgeSelection(
    next: Selection<Source>,
    present: Selection<Source>,
    when: string,
  ): TrialRefusal | undefined {
    const { chosen, reason } = next;
    if (chosen.length === 0) {
      const hasSources = this.sources.lines.some((line) => hasVote(line) && !isOffline(line));
      if (!hasSources || present.chosen.length === 0) return undefined;
      return { reason: 'SourcesUnusable', message: `${when}the node would lose synchronisation: ${reason}` };
    }
    const single = chosen
      .map(({ label, reading }) => this.judgeShift(`${when}source ${label}`, reading.offset))
      .find((refusal) => refusal !== undefined);
    if (single || isSameChoice(next, present)) return single;
    const objection = this.guard.objectToSum(commonOffset(next), this.terms.maxShift);
    return tooLarge(`${when}its sources`, objection);
  }

  private judgeShift(name: string, offset: Seconds): TrialRefusal | undefined {
    return tooLarge(name, this.guard.objectTo(offset, this.terms.maxShift));
  }

  /** A NIC's settings hold for all sources at once, so they cannot be tried. Their worst effect is known, though. */
  private judgeCompensation(): TrialRefusal | undefined {
    const running = new Set(this.timekeeper.config.hardwareTimestamping.map((nic) => JSON.stringify(nic)));
    const trueOffset = this.guard.evidence.current()?.claims[0]?.offset ?? 0;
    return this.config.hardwareTimestamping
      .filter((nic) => !running.has(JSON.stringify(nic)))
      .map((nic) =>
        this.judgeShift(
          `hwtimestamp ${nic.interface}`,
          trueOffset + (Math.abs(nic.transmitCompensation) + Math.abs(nic.receiveCompensation)) / 2,
        ),
      )
      .find((refusal) => refusal !== undefined);
  }

  private judgeRate(): TrialRefusal | undefined {
    const needed = Math.abs(this.timekeeper.discipline.steering.timeModel.rate);
    const { maxDrift } = this.config;
    if (needed <= maxDrift) return undefined;
    const [limit, rate] = [maxDrift, needed].map((each) => (each / PPM).toFixed(3));
    return {
      reason: 'ShiftTooLarge',
      message: `maxdrift ${limit} ppm would let the clock run off: it needs a correction of ${rate} ppm`,
    };
  }
}

function mayFindMore({ foundBy, members }: Group, elapsed: Seconds): boolean {
  if (foundBy === undefined) return false;
  return members.length === 0 ? elapsed < HEARING.none : foundBy !== 'manycast' && elapsed < HEARING.some;
}

function hasVote({ config }: SourceLine): boolean {
  return !config.noSelect;
}

function isOffline({ facts }: SourceLine): boolean {
  return facts.isOffline === true;
}

function isAbsentAfterRestart(line: SourceLine, { reach }: Source): boolean {
  return isOffline(line) || reach.register === 0;
}

function isSameChoice(a: Selection<Source>, b: Selection<Source>): boolean {
  const ids = new Set(b.chosen.map(({ id }) => id));
  return a.chosen.length === ids.size && a.chosen.every(({ id }) => ids.has(id));
}

/** Near enough to what combining the sources will give. */
function commonOffset({ chosen }: Selection<Source>): Seconds {
  const weights = chosen.map(({ reading }) => reading.distance ** -2);
  const sum = chosen.reduce((total, { reading }, index) => total + weights[index]! * reading.offset, 0);
  return sum / weights.reduce((total, weight) => total + weight);
}

function tooLarge(subject: string, objection: string | undefined): TrialRefusal | undefined {
  return objection === undefined
    ? undefined
    : { reason: 'ShiftTooLarge', message: `${subject} ${objection}` };
}

function judgeQuality(
  name: string,
  members: readonly Source[],
  selection: Selection<Source>,
): TrialRefusal | undefined {
  const statuses = members.map((source) => selection.statuses.get(source));
  const isPoor = statuses.every(
    (selectionStatus) => selectionStatus?.state === 'distant' || selectionStatus?.state === 'jittery',
  );
  return isPoor
    ? { reason: 'SourcesUnusable', message: `${name} is unusable: ${statuses[0]?.detail}` }
    : undefined;
}
