import { setTimeout as sleep } from 'node:timers/promises';
import type { Delivery } from '../../../agent/shared/node/revision.js';
import type { NodeStatus, Rejection } from '../../../agent/shared/node/status.js';
import { formatDuration } from '../../../agent/shared/time.js';
import type { Observation } from '../../engine/model/observation.js';
import { settingsOf } from './access.js';
import type { Fleet } from './fleet.js';
import type { FleetHost } from './fleet-host.js';
import type { Installation } from './installation.js';
import { canRehearse, needsTrialAfterRehearsal, rehearsalOf } from './rehearsal.js';

const PAUSE_MS = 200;

type Objection = Pick<Rejection, 'reason' | 'message'>;

interface Takeover {
  installation: Installation;
  stage: 'waiting' | 'rehearsing' | 'switching' | 'done';
  /** The delivery that is being carried out. */
  pending: Observation['pending'];
  rejected: Rejection | null;
  work?: Promise<void>;
}

/**
 * Hosts whose clock another daemon keeps. They have a time to lose, so the rollout sees them as synchronised
 * and gates them. On its turn a host first runs its revision without steering, beside that daemon, which is
 * stopped only if the new sources agree with the clock.
 */
export class Takeovers {
  private readonly hosts = new Map<FleetHost, Takeover>();
  private isOver = false;

  constructor(
    private readonly fleet: Fleet,
    installations: Installation[],
  ) {
    for (const installation of installations) {
      this.hosts.set(installation.host, { installation, stage: 'waiting', pending: null, rejected: null });
    }
  }

  isSwitching(host: FleetHost): boolean {
    return this.hosts.get(host)?.stage === 'switching';
  }

  observe(host: FleetHost): Observation | undefined {
    const takeover = this.hosts.get(host);
    if (!takeover || takeover.stage === 'done' || !host.status) return host.status;
    const { pending, rejected } = takeover;
    const tracking = { synchronised: true, reason: null, errorBound: 0 };
    return { revision: null, pending, rejected, tracking, sources: [], keyRings: host.status.keyRings };
  }

  /** True if the delivery is now in hand here. */
  intercept(host: FleetHost, delivery: Delivery): boolean {
    const takeover = this.hosts.get(host);
    if (!takeover || takeover.stage === 'done') return false;
    if (takeover.stage !== 'waiting') return true;
    takeover.stage = 'rehearsing';
    takeover.pending = { revision: delivery.revision.id, attempt: delivery.attempt };
    takeover.work = this.carryOut(takeover, delivery).catch((error: unknown) => host.leaveAlone(error));
    return true;
  }

  /** Ends the rehearsals, and lets the switches that have begun finish. */
  async settle(): Promise<void> {
    this.isOver = true;
    await Promise.all([...this.hosts.values()].flatMap(({ work }) => work ?? []));
  }

  private async carryOut(takeover: Takeover, delivery: Delivery): Promise<void> {
    const { host, bundle, plan } = takeover.installation;
    const names = plan.takeOver.map(({ name }) => name).join(', ');
    const objection = delivery.trial.force ? undefined : await this.rehearse(host, delivery, names);
    // A halt elsewhere may have ended this host's turn meanwhile.
    if (objection || this.isOver || this.fleet.signal.aborted || host.record.change?.held) {
      takeover.rejected = objection
        ? { ...objection, revision: delivery.revision.id, attempt: delivery.attempt }
        : null;
      [takeover.stage, takeover.pending] = ['waiting', null];
      return;
    }
    takeover.stage = 'switching';
    await host.locked.install(bundle, { ...settingsOf(host.host), takeOver: true });
    this.fleet.noteChange('rollout', host.name, `took the clock over from ${names}`);
    const force = delivery.trial.force || !needsTrialAfterRehearsal(delivery.revision);
    await host.locked.deliver({ ...delivery, trial: { ...delivery.trial, force } });
    await host.readStatus();
    takeover.stage = 'done';
  }

  private async rehearse(host: FleetHost, delivery: Delivery, names: string): Promise<Objection | undefined> {
    if (!canRehearse(delivery.revision)) {
      return {
        reason: 'SourcesUnusable',
        message: `the policy names no source for it, so ${names} keeps its clock`,
      };
    }
    this.fleet.tell('rollout', host.name, `measuring the new sources beside ${names}`);
    const { maxShift, timeout } = delivery.trial;
    const [revision, attempt] = [rehearsalOf(delivery.revision), `rehearsal-${delivery.attempt}`];
    await host.locked.deliver({ revision, attempt, trial: { ...delivery.trial, force: true } });
    const deadline = performance.now() + timeout * 1000;
    let status: NodeStatus | undefined;
    while (performance.now() < deadline && !this.isOver) {
      await sleep(PAUSE_MS);
      status = await host.readStatus();
      if (status?.rejected?.attempt === attempt) return status.rejected;
      if (status?.revision !== revision.id || !status.tracking.synchronised) continue;
      const shift = Math.abs(status.tracking.offset);
      if (shift <= maxShift) return undefined;
      const message = `its sources are ${formatDuration(shift)} from the time that ${names} keeps, and maxShift is ${formatDuration(maxShift)}; rollout.force overrides this`;
      return { reason: 'ShiftTooLarge', message };
    }
    const why = status?.tracking.reason ?? 'timefleetd does not answer';
    return { reason: 'SourcesUnreachable', message: `it found no time beside ${names}: ${why}` };
  }
}
