import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import type { Delivery, Revision } from '../../../agent/shared/node/revision.js';
import type { NodeStatus, RejectionReason } from '../../../agent/shared/node/status.js';
import type { FleetNode, FleetPlan, NodePlan, RolloutPolicy } from '../../policy/model/plan.js';
import { memoize } from '../../shared/collections.js';
import { Rollout } from './rollout.js';

/**
 * The start of a revision's id says what it does to a node: `dead` and `shifted` fail their trial,
 * `mute` passes it and never synchronises, `loose` has a wide error bound, and `empty` has no sources.
 */
export interface NodeSpec {
  revision: string;
  upstream?: string[];
  splitSources?: NodePlan['splitSources'];
  resources?: string[];
  rollout?: Partial<RolloutPolicy>;
  frozen?: boolean;
}

export type FleetSpec = Record<string, NodeSpec>;

export const TIMEOUT = 20;

export function fleetNode(name: string): FleetNode {
  return { name, address: `${name}.test`, labels: {}, stateDirectory: '/state' };
}

const revisionOf = memoize((id: string): Revision => {
  const config = id.startsWith('empty') ? '' : 'server 192.0.2.1\n';
  return { id, config, files: {}, secrets: { key: 'hush' } };
});

export function planOf(spec: FleetSpec): FleetPlan {
  const plan: FleetPlan = { nodes: new Map(), frozen: new Map(), problems: [] };
  const defaults = { canary: 1, maxError: 0.1, maxShift: 0.1, timeout: TIMEOUT, force: false };
  for (const [name, node] of Object.entries(spec)) {
    const resources = (node.resources ?? ['all']).map((resource) => ({ kind: 'TimeSource', name: resource }));
    const entry: NodePlan = {
      node: fleetNode(name),
      revision: revisionOf(node.revision),
      rollout: { ...defaults, maxUnavailable: { count: 2 }, ...node.rollout },
      upstream: node.upstream ?? [],
      splitSources: node.splitSources,
      expectsSync: !node.revision.startsWith('empty'),
      resources,
    };
    if (node.frozen) plan.frozen.set(name, resources);
    else plan.nodes.set(name, entry);
  }
  return plan;
}

/** `count` nodes, named `prefix0` and so on. */
export function alike(prefix: string, count: number, node: NodeSpec): FleetSpec {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, node]));
}

/** The delivery contract of the daemon, a second at a time. */
class ModelNode {
  revision: string | null = null;
  pending: Delivery | null = null;
  rejected: NodeStatus['rejected'] = null;
  up = true;
  /** Answers the controller, and reaches no source. */
  cutOff = false;
  /** Every revision that it has run. */
  history: string[] = [];
  private attempt = '';
  private trialLeft = 0;
  private searchLeft = 0;

  get hasSources() {
    return this.revision !== null && !this.revision.startsWith('empty');
  }

  get synchronised() {
    const works = this.hasSources && !/^(dead|mute)/.test(this.revision ?? '');
    return this.up && works && !this.cutOff && this.searchLeft <= 0;
  }

  deliver(delivery: Delivery) {
    if (!this.up || delivery.attempt === this.attempt) return;
    this.attempt = delivery.attempt;
    this.pending = this.rejected = null;
    if (delivery.revision.id === this.revision) return;
    if (delivery.trial.force || !this.hasSources) return this.apply(delivery.revision.id);
    this.pending = delivery;
    this.trialLeft = 2;
  }

  tick() {
    this.searchLeft -= 1;
    if (!this.up || !this.pending || --this.trialLeft > 0) return;
    const { revision, attempt } = this.pending;
    const reason = this.objection(revision.id);
    this.pending = null;
    if (reason) this.rejected = { revision: revision.id, attempt, reason, message: 'no good' };
    else this.apply(revision.id);
  }

  restart() {
    this.up = true;
    this.pending = this.rejected = null;
    this.attempt = '';
    this.searchLeft = 3;
  }

  status(): NodeStatus {
    const errorBound = this.revision?.startsWith('loose') ? 5 : 0.001;
    return {
      revision: this.revision,
      pending: this.pending && { revision: this.pending.revision.id, attempt: this.pending.attempt },
      rejected: this.rejected,
      tracking: { synchronised: this.synchronised, reason: 'no source', errorBound },
      sources: this.hasSources ? [{}] : [],
    } as NodeStatus;
  }

  private objection(id: string): RejectionReason | undefined {
    if (id.startsWith('dead') || (this.cutOff && !id.startsWith('empty'))) return 'SourcesUnreachable';
    const shifts = id.startsWith('shifted') !== this.revision?.startsWith('shifted');
    return shifts && this.synchronised ? 'ShiftTooLarge' : undefined;
  }

  private apply(id: string) {
    this.searchLeft = this.synchronised ? 0 : 3;
    this.revision = id;
    this.history.push(id);
  }
}

/** One step of a new `Rollout`, which looks at every node. It leaves its input as it was. */
export function step({ nodes, plan, lastGood, state, revisions, ...input }) {
  const copy = { records: new Map(state), revisions: new Map(revisions) };
  const rollout = new Rollout({ nodes, plan, lastGood }, copy);
  return {
    ...rollout.step(input),
    state: copy.records,
    revisions: copy.revisions,
    deliveries: rollout.deliveries,
  };
}

/** A `Rollout` that lasts, and hears only of what has changed. It must decide just what a new one does. */
export class LastingRollout {
  check(input, basis, expected) {
    const { nodes, plan, lastGood, state, revisions, observations } = input;
    const isCurrent = isDeepStrictEqual(
      [this.basis, this.state?.records, this.state?.revisions],
      [basis, state, revisions],
    );
    if (!isCurrent) {
      this.state = { records: new Map(state), revisions: new Map(revisions) };
      this.rollout = new Rollout({ nodes, plan, lastGood }, this.state);
      [this.basis, this.seen] = [structuredClone(basis), new Map()];
    }
    const news = nodes
      .map(({ name }) => [name, observations.get(name)])
      .filter(([name, status]) => !isDeepStrictEqual(status, this.seen.get(name)));
    this.seen = structuredClone(observations);
    const result = this.rollout.step({ ...input, observations: new Map(news) });
    const gist = ({ verdict: { tallies: _tallies, halts, ...verdict }, changed, probes }, ...rest) => [
      verdict,
      new Set(halts),
      changed,
      probes,
      ...rest,
    ];
    deepStrictEqual(
      gist(result, this.state.records, this.state.revisions, this.rollout.deliveries),
      gist(expected, expected.state, expected.revisions, expected.deliveries),
    );
    if (result.untilDeadline > expected.untilDeadline) throw new Error('it would miss a deadline');
  }
}

/** The machine in a loop with model nodes. Its state goes through JSON at every step. */
export class ModelFleet {
  nodes = new Map<string, ModelNode>();
  state = new Map();
  revisions = new Map<string, Revision>();
  spec: FleetSpec = {};
  lastGood: FleetSpec | undefined;
  now = 1_000_000;
  watchingSince = 0;
  retry = false;
  losesDeliveries = false;
  sent: { node: string; revision: string; at: number; delivery: Delivery }[] = [];
  last;
  private readonly lasting = new LastingRollout();

  /** A fleet that has converged on `spec`, with nothing in `sent`. */
  static on(spec: FleetSpec) {
    const fleet = new ModelFleet().edit(spec).run();
    fleet.sent = [];
    return fleet;
  }

  node(name: string) {
    return this.nodes.get(name)!;
  }

  edit(spec: FleetSpec) {
    this.spec = spec;
    this.nodes = new Map(Object.keys(spec).map((name) => [name, this.nodes.get(name) ?? new ModelNode()]));
    return this;
  }

  tick() {
    const up = [...this.nodes].filter(([, node]) => node.up);
    const input = {
      state: this.state,
      revisions: this.revisions,
      nodes: [...this.nodes.keys()].map(fleetNode),
      plan: planOf(this.spec),
      lastGood: this.lastGood && planOf(this.lastGood),
      observations: new Map(up.map(([name, node]) => [name, node.status()])),
      now: this.now,
      watchingSince: this.watchingSince,
      retry: this.retry,
    };
    this.last = step(input);
    this.lasting.check(input, [this.spec, this.lastGood], this.last);
    this.retry = false;
    this.state = new Map(JSON.parse(JSON.stringify([...this.last.state])));
    this.revisions = this.last.revisions;
    if (this.last.verdict.planProven) this.lastGood = this.spec;
    for (const [node, delivery] of this.last.deliveries) {
      this.sent.push({ node, revision: delivery.revision.id, at: this.now, delivery });
      if (!this.losesDeliveries) this.node(node).deliver(delivery);
    }
    for (const node of this.nodes.values()) node.tick();
    this.now += 1000;
    return this;
  }

  run(seconds = 6 * TIMEOUT) {
    for (let second = 0; second < seconds; second++) this.tick();
    return this;
  }

  runUntil(condition: () => boolean) {
    for (let second = 0; !condition(); second++) {
      if (second > 1000) throw new Error(`never came true: ${condition.toString()}`);
      this.tick();
    }
    return this;
  }

  running() {
    return [...this.nodes.values()].map(({ revision }) => revision);
  }

  phaseOf(name: string) {
    return this.last.verdict.nodes.get(name)?.phase;
  }

  /** The nodes that were sent `revision`, in batches by the step that sent it. */
  waves(revision: string) {
    const sent = this.sent.filter((entry) => entry.revision === revision);
    const steps = [...new Set(sent.map(({ at }) => at))];
    return steps.map((at) => sent.filter((entry) => entry.at === at).map(({ node }) => node));
  }
}
