import type { Platform } from '../../platform/platform.js';
import { describeError, type Log } from '../../shared/log.js';
import type { Delivery, Shift, TrialStatus } from '../../shared/node/revision.js';
import { type TimeModel, timeOn } from '../../shared/sample.js';
import { formatDuration, minus, type Seconds, toIsoString } from '../../shared/time.js';
import { isInitialProbeDone } from '../../sources/initial-probe.js';
import type { SelectionStatus, SourceLine } from '../../sources/model/source.js';
import type { SourceMeasurement } from '../../sources/selection/selection.js';
import type { Timekeeper } from '../timekeeper/timekeeper.js';
import { type Probation, readEvidence, type StoredEvidence, writeEvidence } from './evidence-file.js';
import { ShiftLedger, smallestShift } from './shift-ledger.js';
import {
  departureFrom,
  type SavedEvidence,
  type TimeClaim,
  TimeEvidence,
  unexplained,
} from './time-evidence.js';

const SAVE_INTERVAL: Seconds = 3600;
const RETRY_INTERVAL: Seconds = 60;
/** The file is written again once it would mislead a restart by this much. */
const SAVE_TOLERANCE: Seconds = 0.005;

const BASES = {
  synchronisation: '',
  local: '',
  kernel: ' from the time that another daemon has kept',
  fleet: ' from the time on which at least three nodes agree',
};

export interface ShiftGuardOptions {
  platform: Platform;
  log: Log;
  timekeeper: Timekeeper;
  path: string;
  /** The revision that runs at the start. */
  revision: string | undefined;
  /** The kernel's `maxerror` before this daemon took the clock. */
  kernelError: Seconds;
}

/** A switch whose effect on the time has yet to be measured. */
interface OpenShift {
  shift: Pick<Shift, 'revision' | 'kind'>;
  maxShift: Seconds;
  timeModel: TimeModel;
  claims: TimeClaim[];
}

/** Holds a managed node's revisions to `maxShift`, by evidence of the time that outlasts restarts and reboots. */
export class ShiftGuard {
  readonly evidence: TimeEvidence;
  private readonly ledger: ShiftLedger;
  private probation: Probation | null;
  private readonly heldBack = new Map<string, string>();
  private open: OpenShift | undefined;
  private saved: SavedEvidence | undefined;
  private saveDue: Seconds = 0;
  private saveTrouble: string | undefined;

  constructor(private readonly options: ShiftGuardOptions) {
    const { platform, timekeeper, revision, kernelError } = options;
    const stored = this.load();
    this.evidence = new TimeEvidence(platform, timekeeper, stored?.evidence ?? undefined);
    this.evidence.hearKernel(kernelError);
    this.ledger = new ShiftLedger(() => timekeeper.discipline.steering.now(), stored?.shifts);
    this.probation = stored?.probation?.revision === revision ? (stored?.probation ?? null) : null;
  }

  get problems(): string[] {
    const held = [...this.heldBack].map(([line, why]) => `${line} is not used: ${why}`);
    return this.saveTrouble === undefined ? held : [...held, this.saveTrouble];
  }

  status(): Pick<TrialStatus, 'time' | 'evidence' | 'shifts'> {
    const known = this.evidence.current();
    const heldBack = [...this.heldBack.keys()];
    return {
      time: toIsoString(this.options.platform.clock.now()),
      evidence: known ? { basis: known.basis, allowance: known.claims[0]!.error, heldBack } : null,
      shifts: this.ledger.latest(),
    };
  }

  /** Why a source that is `offset` ahead of the node may not be followed, as the end of a sentence about it. */
  objectTo(offset: Seconds, maxShift: Seconds): string | undefined {
    const known = this.evidence.current();
    if (!known) return undefined;
    const departure = departureFrom(known.claims, offset);
    const shift = unexplained(departure);
    if (Math.abs(shift) <= maxShift || this.ledger.goesBack(shift, maxShift)) return undefined;
    return refusal(`${movement(departure.seconds)}${BASES[known.basis]}`, maxShift);
  }

  /** Likewise for the time that a revision's sources give together, which adds to the day's earlier shifts. */
  objectToSum(offset: Seconds, maxShift: Seconds): string | undefined {
    const known = this.evidence.current();
    const shift = known ? unexplained(departureFrom(known.claims, offset)) : 0;
    if (this.ledger.staysWithin(shift, maxShift)) return undefined;
    const total = Math.abs(this.ledger.sum + shift).toFixed(6);
    return refusal(`${movement(shift)}, which makes ${total} s with the last day's edits`, maxShift);
  }

  /** Keeps a source that its trial could not measure from steering until it has been judged. */
  screen(line: SourceLine, reading: SourceMeasurement | undefined): SelectionStatus | undefined {
    const { probation } = this;
    if (!probation || !reading?.isReady) return undefined;
    const name = line.facts.title;
    if (!probation.lines.includes(name)) return undefined;
    const objection = this.objectTo(reading.offset, probation.maxShift);
    if (objection === undefined) {
      this.admit(name, probation);
      return undefined;
    }
    const detail = `it ${objection}`;
    if (!this.heldBack.has(name)) this.options.log.warn(`${name} is not used: ${detail}`);
    this.heldBack.set(name, detail);
    return { state: 'untrusted', detail };
  }

  /** Call it just before the node switches. `silent` are the new lines that the trial could not measure. */
  noteSwitch({ revision: { id }, trial: { force, maxShift } }: Delivery, silent: SourceLine[]): void {
    this.closeShift(true);
    const hasEvidence = this.evidence.current() !== undefined;
    const kept = new Set(this.options.timekeeper.candidate?.lines.map(({ facts }) => facts.title));
    const names = [
      ...(this.probation?.lines ?? []).filter((name) => kept.has(name)),
      ...silent.map(({ facts }) => facts.title),
    ];
    const lines = hasEvidence && !force ? [...new Set(names)] : [];
    this.probation = lines.length > 0 ? { revision: id, lines, maxShift } : null;
    this.heldBack.clear();
    this.openShift({ revision: id, kind: hasEvidence ? (force ? 'forced' : 'tried') : 'first' }, maxShift);
    this.save();
  }

  /** For a forced delivery of the revision that runs. */
  endProbation(delivery: Delivery): void {
    if (!this.probation) return;
    this.noteSwitch(delivery, []);
    this.options.timekeeper.reselect();
  }

  /** Call it whenever the time or a source may have changed. */
  review(): void {
    this.closeShift(false);
    const now = this.options.platform.timers.elapsed();
    const isMisleading = this.saveTrouble === undefined && misleads(this.saved, this.evidence.snapshot());
    if (isMisleading || (now >= this.saveDue && this.evidence.current())) this.save();
  }

  stop(): void {
    if (this.evidence.current()) this.save();
  }

  private admit(name: string, { revision, lines, maxShift }: Probation): void {
    const rest = lines.filter((line) => line !== name);
    this.probation = rest.length > 0 ? { revision, lines: rest, maxShift } : null;
    this.heldBack.delete(name);
    if (!this.open) this.openShift({ revision, kind: 'tried' }, maxShift);
    this.saveDue = 0;
  }

  private openShift(shift: OpenShift['shift'], maxShift: Seconds): void {
    const claims = this.evidence.current()?.claims ?? [{ offset: 0, error: 0 }];
    this.open = { shift, maxShift, claims, timeModel: this.options.timekeeper.discipline.steering.timeModel };
  }

  private closeShift(atOnce: boolean): void {
    const { open } = this;
    const { timekeeper, log } = this.options;
    if (!open || timekeeper.selection.chosen.length === 0) return;
    // With no trial, the old sources go on steering until the new ones have been measured.
    const isEarly = open.shift.kind === 'forced' && !timekeeper.sources.lines.every(isMeasured);
    if (isEarly && !atOnce) return;
    this.open = undefined;
    const now = timekeeper.discipline.oscillator.now();
    const offset = minus(timeOn(timekeeper.estimate(), now), timeOn(open.timeModel, now));
    const departure = departureFrom(open.claims, offset);
    const { seconds } = departure;
    if (Math.abs(seconds) < smallestShift(open.maxShift)) return;
    this.ledger.record({ ...open.shift, seconds, counted: unexplained(departure) });
    const direction = seconds > 0 ? 'forward' : 'back';
    log.info(
      `Revision ${open.shift.revision} moved the time ${formatDuration(Math.abs(seconds))} ${direction}`,
    );
    this.saveDue = 0;
  }

  private load(): StoredEvidence | undefined {
    const { platform, path, log } = this.options;
    try {
      return readEvidence(platform.files, path);
    } catch (error) {
      log.warn(`Could not use the evidence of the time in ${path}: ${describeError(error)}`);
      return undefined;
    }
  }

  private save(): void {
    const { platform, path, log } = this.options;
    const evidence = this.evidence.snapshot();
    const { probation } = this;
    try {
      writeEvidence(platform.files, path, {
        evidence: evidence ?? null,
        shifts: this.ledger.entries,
        probation,
      });
      [this.saved, this.saveTrouble] = [evidence, undefined];
    } catch (error) {
      const trouble = `Could not store the evidence of the time, so a restart would lose it: ${describeError(error)}`;
      if (this.saveTrouble === undefined) log.warn(trouble);
      this.saveTrouble = trouble;
    }
    this.saveDue =
      platform.timers.elapsed() + (this.saveTrouble === undefined ? SAVE_INTERVAL : RETRY_INTERVAL);
  }
}

function isMeasured({ facts, group }: SourceLine): boolean {
  return facts.isOffline === true || isInitialProbeDone(group);
}

function movement(shift: Seconds): string {
  return `would move the clock ${Math.abs(shift).toFixed(6)} s ${shift > 0 ? 'forward' : 'back'}`;
}

function refusal(effect: string, maxShift: Seconds): string {
  return `${effect}, and maxShift is ${maxShift} s. If that time is the right one, set rollout.force`;
}

/** True if a restart would conclude something else from `saved` than from `present`. */
function misleads(saved: SavedEvidence | undefined, present: SavedEvidence | undefined): boolean {
  if (!saved || !present) return present !== undefined;
  const age = minus(present.time, saved.time);
  const expected = saved.claims[0]!.offset + saved.offsetRate * age;
  return (
    saved.basis !== present.basis ||
    saved.monotonicOffset !== present.monotonicOffset ||
    Math.abs(present.claims[0]!.offset - expected) > SAVE_TOLERANCE ||
    // The first samples know little of the rate, and the allowance would stay that wide.
    (saved.driftRate - present.driftRate) * SAVE_INTERVAL >
      Math.max(SAVE_TOLERANCE, (saved.driftRate * SAVE_INTERVAL) / 2)
  );
}
