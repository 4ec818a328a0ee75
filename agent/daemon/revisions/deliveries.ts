import type { Timer, Timers } from '../../platform/platform.js';
import type { NtpService } from '../../serve/service.js';
import { loadConfig } from '../../shared/config/load.js';
import { formatDiagnostic } from '../../shared/config/model/diagnostic.js';
import type { Config } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import type { Delivery, Revision } from '../../shared/node/revision.js';
import type { NodeStatus, Rejection } from '../../shared/node/status.js';
import type { Seconds } from '../../shared/time.js';
import { loadDiscovery } from '../../sources/discovery/load.js';
import type { SourceLine } from '../../sources/model/source.js';
import type { Timekeeper } from '../timekeeper/timekeeper.js';
import { checkFileNames, type RevisionStore } from './revision-store.js';
import type { ShiftGuard } from './shift-guard.js';
import { configsToTry, Trial, type TrialRefusal } from './trial.js';

const REVIEW_INTERVAL: Seconds = 0.25;

export interface DeliveriesOptions {
  timers: Timers;
  log: Log;
  store: RevisionStore;
  timekeeper: Timekeeper;
  guard: ShiftGuard;
  service: Pick<NtpService, 'listenFor'>;
  /** Switches the daemon to a config. `record` runs last before the switch, and calls it off by throwing. */
  apply: (config: Config, record: () => void) => Promise<void>;
}

interface Pending {
  delivery: Delivery;
  startedAt: Seconds;
  review: Timer | undefined;
}

/** Throws an error that lists everything wrong with the revision. */
export function configOf(revision: Revision): Config {
  const { config, diagnostics } = loadConfig(revision.config, `revision ${revision.id}`);
  const errors = diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic);
  const badName = checkFileNames(revision);
  if (badName) errors.push(badName);
  if (errors.length > 0) throw new Error(errors.join('; '));
  // Whatever runs a managed node would start it again, and the new process would take the very change.
  return { ...config, maxChange: config.maxChange && { ...config.maxChange, ignore: -1 } };
}

/** Takes each delivered revision through its trial to running or being rejected. */
export class Deliveries {
  private pending: Pending | undefined;
  private rejected: Rejection | undefined;
  /** A switch cannot be called off, so a delivery that arrives during one waits for it. */
  private switching: { next: Delivery | undefined } | undefined;

  constructor(
    private readonly options: DeliveriesOptions,
    private running: Revision | undefined,
  ) {}

  get isManaged(): boolean {
    return this.running !== undefined || this.pending !== undefined;
  }

  status(): Pick<NodeStatus, 'revision' | 'pending' | 'rejected'> {
    const delivery = this.switching?.next ?? this.pending?.delivery;
    return {
      revision: this.running?.id ?? null,
      pending: delivery ? { revision: delivery.revision.id, attempt: delivery.attempt } : null,
      rejected: this.rejected ?? null,
    };
  }

  deliver(delivery: Delivery): void {
    if (this.switching) {
      this.switching.next = delivery;
      return;
    }
    const { revision, attempt } = delivery;
    const { pending, rejected } = this;
    if (pending?.delivery.revision.id === revision.id && pending.delivery.attempt === attempt) return;
    if (rejected?.revision === revision.id && rejected.attempt === attempt) return;
    this.endTrial();
    this.rejected = undefined;
    if (revision.id !== this.running?.id)
      this.rejectOnError(delivery, 'InvalidConfig', () => this.prepareTrial(delivery, configOf(revision)));
    else if (delivery.trial.force) this.options.guard.endProbation(delivery);
  }

  stop(): void {
    if (this.switching) this.switching.next = undefined;
    this.endTrial();
  }

  private rejectOnError(delivery: Delivery, reason: TrialRefusal['reason'], work: () => void): void {
    try {
      work();
    } catch (error) {
      this.reject(delivery, { reason, message: describeError(error) });
    }
  }

  private prepareTrial(delivery: Delivery, config: Config): void {
    const { timers, timekeeper, service } = this.options;
    const pending: Pending = { delivery, startedAt: timers.elapsed(), review: undefined };
    const configs = delivery.trial.force ? [config] : configsToTry(config, timekeeper.config);
    this.pending = pending;
    if (config.discovery.length === 0) return this.tryInTurn(pending, configs);
    loadDiscovery(config)
      .then(() => {
        if (this.pending !== pending) return;
        service.listenFor(config.discovery);
        return this.tryInTurn(pending, configs);
      })
      .catch((error: unknown) => {
        if (this.pending === pending)
          this.reject(delivery, { reason: 'ApplyFailed', message: describeError(error) });
      });
  }

  /** The last of `configs` is the one to run. They share the trial's time, since the controller waits no longer. */
  private tryInTurn(pending: Pending, [config, ...later]: Config[]): void {
    const { timers, timekeeper, guard, store } = this.options;
    const { delivery } = pending;
    const startedAt = timers.elapsed();
    const timeLeft = delivery.trial.timeout - (startedAt - pending.startedAt);
    const terms = { ...delivery.trial, timeout: timeLeft / (later.length + 1) };
    const trial = new Trial(timekeeper, guard, config!, terms, store.preview(delivery.revision));
    const review = (): void => {
      const judgement = trial.judge(timers.elapsed() - startedAt);
      if (judgement === 'undecided') pending.review = timers.after(REVIEW_INTERVAL, review);
      else if (judgement !== 'accepted') this.reject(delivery, judgement);
      else if (later.length === 0) void this.switchTo(delivery, config!, trial.silentLines);
      else this.rejectOnError(delivery, 'InvalidConfig', () => this.tryInTurn(pending, later));
    };
    review();
  }

  private async switchTo(delivery: Delivery, config: Config, silent: SourceLine[]): Promise<void> {
    const { store, log, guard, apply } = this.options;
    const { revision } = delivery;
    const switching: Deliveries['switching'] = { next: undefined };
    this.switching = switching;
    try {
      store.unpack(revision);
      await apply(config, () => {
        this.record(revision);
        guard.noteSwitch(delivery, silent);
      });
      // A daemon that is stopped meanwhile does not switch.
      if (this.running === revision) log.info(`Running revision ${revision.id}`);
    } catch (error) {
      this.restoreFiles();
      this.reject(delivery, { reason: 'ApplyFailed', message: describeError(error) });
    }
    this.stopListening();
    this.switching = undefined;
    if (switching.next) this.deliver(switching.next);
  }

  private record(revision: Revision): void {
    try {
      this.options.store.save(revision);
    } catch (error) {
      // The server is about to go back to the running config, and needs that one's certificates and keys.
      this.restoreFiles();
      throw error;
    }
    this.running = revision;
    this.pending = undefined;
  }

  private restoreFiles(): void {
    try {
      this.options.store.unpack(this.running ?? { id: '', config: '', files: {}, secrets: {} });
    } catch (error) {
      this.options.log.warn(`Could not restore the running revision's files: ${describeError(error)}`);
    }
  }

  private reject({ revision, attempt }: Delivery, refusal: TrialRefusal): void {
    this.endTrial();
    this.rejected = { revision: revision.id, attempt, ...refusal };
    this.options.log.warn(`Rejected revision ${revision.id}: ${refusal.message}`);
  }

  private endTrial(): void {
    this.pending?.review?.cancel();
    this.pending = undefined;
    this.options.timekeeper.withdraw();
    this.stopListening();
  }

  private stopListening(): void {
    try {
      this.options.service.listenFor([]);
    } catch (error) {
      this.options.log.warn(`Could not close what the trial opened: ${describeError(error)}`);
    }
  }
}
