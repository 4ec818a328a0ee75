import { isDeepStrictEqual } from 'node:util';
import type { Seconds } from '../../../agent/time.js';
import type { Turn } from '../../rollout/machines.js';
import { forEachBounded } from './bounded.js';
import type { Caches } from './caches.js';
import { digestOf, type Intent, type SealedRings, specFor } from './node-spec.js';
import type { KeptNode, KeptTimeNode, RawTimeNode } from './objects.js';
import type { Policy } from './policy.js';
import type { KubeClient } from './runtime/client.js';
import { ConflictError, NotFoundError } from './runtime/errors.js';
import { TIME_NODES } from './runtime/resource.js';

const MOST_ATTEMPTS = 5;
const LEAST_SHARE = 100;

/** What decides a spec that has no delivery in it. */
const STEADY_PARTS = [
  'record',
  'maxError',
  'silentAfter',
  'frozenBy',
  'timedPhase',
  'localReference',
  'referenceFault',
  'probes',
] as const;

/** A TimeNode that was found to need no write, and all that this finding rests on. */
interface Agreement {
  intent: Intent;
  node: KeptNode;
}

/**
 * Keeps one TimeNode for each Node, with the spec that the last step wants. A node's record and its delivery
 * go in one write, so neither is ever stored without the other.
 */
export class TimeNodeWriter {
  private readonly sealedRings = new Map<string, SealedRings>();
  /** Spares each step the making of a spec for every node. */
  private readonly agreements = new WeakMap<KeptTimeNode, Agreement>();

  constructor(
    private readonly client: KubeClient,
    private readonly caches: Caches,
    private readonly heartbeat: Seconds,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * Deliveries go first. Of the other writes only a share is made, so that in a large fleet they keep no
   * news waiting: the next step finds the rest still to do. A halt is always written in full.
   */
  async write(turn: Turn<Policy>): Promise<{ failures: unknown[]; isComplete: boolean }> {
    const { nodes, timeNodes } = this.caches;
    const isKnown = (name: string): boolean => (nodes.get(name) ?? timeNodes.get(name)) !== undefined;
    for (const name of this.sealedRings.keys()) if (!isKnown(name)) this.sealedRings.delete(name);
    // The node that failed goes last: until the halt is on record everywhere, its refusal is what shows it.
    const failed = new Set(turn.verdict.halts.map(({ node }) => node).filter(isKnown));
    const rest = this.unsettled(turn).filter((name) => !failed.has(name));
    const isUrgent = (name: string): boolean =>
      turn.deliveries.has(name) || turn.ringDeliveries.has(name) || turn.probes.has(name);
    const ordered = [...rest.filter(isUrgent), ...rest.filter((name) => !isUrgent(name))];
    let allowance = failed.size > 0 ? Infinity : Math.max(LEAST_SHARE, nodes.size / 10);
    const settle = async (name: string): Promise<void> => {
      if (allowance <= 0 && !isUrgent(name)) return;
      const hasWritten = await this.settle(this.intentFor(name, turn));
      if (hasWritten && !isUrgent(name)) allowance -= 1;
    };
    const failures = [...(await forEachBounded(ordered, settle)), ...(await forEachBounded(failed, settle))];
    return { failures, isComplete: allowance > 0 };
  }

  /** The nodes that may need a write. */
  private unsettled(turn: Turn<Policy>): string[] {
    const { nodes, timeNodes } = this.caches;
    const names: string[] = [];
    for (const name of nodes.names()) if (!this.isAgreed(this.intentFor(name, turn))) names.push(name);
    for (const name of timeNodes.names()) if (!nodes.get(name)) names.push(name);
    return names;
  }

  private isAgreed(intent: Intent): boolean {
    const { name, delivery, rings } = intent;
    const present = this.caches.timeNodes.get(name);
    const known = present && this.agreements.get(present);
    if (!known || delivery || rings || known.node !== this.caches.nodes.get(name)) return false;
    return STEADY_PARTS.every((part) => known.intent[part] === intent[part]);
  }

  private intentFor(
    name: string,
    { memory, plan, verdict, deliveries, ringDeliveries, probes }: Turn<Policy>,
  ): Intent {
    const { phase, localReference, referenceFault } = verdict.nodes.get(name) ?? {};
    return {
      name,
      record: memory.state.get(name),
      delivery: deliveries.get(name),
      rings: ringDeliveries.get(name),
      probes: probes.get(name),
      maxError: plan.nodes.get(name)?.rollout.maxError,
      heartbeat: this.heartbeat,
      silentAfter: this.caches.liveness.silentAfter(name),
      frozenBy: plan.frozen.get(name),
      timedPhase: phase === 'failed' || phase === 'starting' ? phase : undefined,
      localReference,
      referenceFault,
    };
  }

  /** True if it had to write. The agent's reports move the resourceVersion too, so a conflict is no cause for alarm. */
  private async settle(intent: Intent): Promise<boolean> {
    for (let attempt = 1; ; attempt++) {
      this.signal.throwIfAborted();
      try {
        return await this.settleOnce(intent);
      } catch (error) {
        const isStale = error instanceof ConflictError || error instanceof NotFoundError;
        if (!isStale || attempt === MOST_ATTEMPTS) throw error;
        await this.caches.timeNodes.refresh(intent.name);
      }
    }
  }

  private async settleOnce(intent: Intent): Promise<boolean> {
    const { name } = intent;
    const { nodes, timeNodes } = this.caches;
    const [node, present] = [nodes.get(name), timeNodes.get(name)];
    if (!node || node.isLeaving) return this.remove(name);
    const report = typeof present?.report === 'object' ? present.report : undefined;
    const standing = { spec: present?.spec ?? {}, report, sealedRings: this.sealedRings.get(name) };
    const spec = await specFor(intent, standing);
    const ownerReferences = [{ apiVersion: 'v1', kind: 'Node', name, uid: node.uid, controller: true }];
    const isOwned = present?.metadata.ownerReferences?.some(({ uid }) => uid === node.uid);
    if (present && isOwned && isDeepStrictEqual(spec, standing.spec)) {
      this.noteAgreement(intent, present, node);
      return false;
    }

    // Unlike an apply, a replace also removes what someone else has put into the spec.
    const written = await (present
      ? this.client.replace<RawTimeNode>(TIME_NODES, {
          metadata: { ...present.metadata, ownerReferences },
          spec,
        })
      : this.client.apply<RawTimeNode>(TIME_NODES, { metadata: { name, ownerReferences }, spec }));
    this.noteSealing(intent, written, standing.spec.keyRings?.sealed);
    timeNodes.record(written);
    return true;
  }

  private noteAgreement(intent: Intent, present: KeptTimeNode, node: KeptNode): void {
    if (!intent.delivery && !intent.rings) this.agreements.set(present, { intent, node });
  }

  private noteSealing(
    { name, rings }: Intent,
    { metadata, spec }: RawTimeNode,
    before: string | undefined,
  ): void {
    const sealed = spec?.keyRings?.sealed;
    if (!rings || sealed === undefined || sealed === before) return;
    this.sealedRings.set(name, { sealed, digest: digestOf(rings), generation: metadata.generation ?? 0 });
  }

  private async remove(name: string): Promise<boolean> {
    const present = this.caches.timeNodes.get(name);
    if (!present) return false;
    await this.client.delete(TIME_NODES, name, { uid: present.metadata.uid });
    this.caches.timeNodes.recordDeletion(name);
    return true;
  }
}
