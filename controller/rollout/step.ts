import type { Probe } from '../../agent/control/probe.js';
import type { Delivery, Revision } from '../../agent/control/revision.js';
import type { Seconds } from '../../agent/time.js';
import { untilDeadline } from './deadlines.js';
import { enrol } from './enrol.js';
import { assembleFleet, findRevision, type Fleet, type Member } from './fleet.js';
import { judge } from './gate.js';
import { rolloutGroups } from './groups.js';
import { extendHalts, releaseHalts } from './halts.js';
import type { StepInput } from './input.js';
import { deliveryFor } from './orders.js';
import { isSameRecord } from './record.js';
import { restore } from './restore.js';
import type { NodeRecord, RolloutState } from './state.js';
import { type Verdict, verdictOf } from './verdict.js';
import { startWaves } from './waves.js';

export interface StepResult {
  /** A record that has not changed stays the same object. */
  state: RolloutState;
  /** The nodes whose records were added, altered or dropped. Store them before delivering. */
  changed: string[];
  /** The revisions that the new state names. Any other can be forgotten. */
  revisions: Map<string, Revision>;
  /** By node name. One that is lost comes again in a later step, and a repeat does no harm. */
  deliveries: Map<string, Delivery>;
  /** By node name: all the probes that the node is to make, whether or not it has them yet. */
  probes: Map<string, Probe[]>;
  verdict: Verdict;
  /** After a step that changed nothing: how long until one with the same observations could. */
  untilDeadline: Seconds;
}

/** The rollout machine. It does no I/O, reads no clock and leaves its input as it was. */
export function step(input: StepInput): StepResult {
  const fleet = assembleFleet(input);
  releaseHalts(fleet);
  enrol(fleet);
  extendHalts(fleet);
  const groups = rolloutGroups(fleet);
  for (const group of groups) judge(fleet, group);
  startWaves(fleet, groups);
  restore(fleet);
  return resultOf(fleet);
}

function resultOf(fleet: Fleet): StepResult {
  const before = fleet.input.state;
  const state = new Map<string, NodeRecord>();
  const changed: string[] = [];
  const revisions = new Map<string, Revision>();
  const deliveries = new Map<string, Delivery>();
  const probes = new Map<string, Probe[]>();
  const keepRevision = (member: Member, id: string | null): void => {
    const revision = id === null ? undefined : findRevision(fleet, member, id);
    if (revision) revisions.set(revision.id, revision);
  };
  let carriedOver = 0;
  for (const member of fleet.members) {
    const { node, record, stored } = member;
    // What a node runs is unknown until it first reports.
    if (!stored && !member.status) continue;
    const isSame = stored !== undefined && isSameRecord(record, stored);
    state.set(node.name, isSame ? stored : record);
    if (!isSame) changed.push(node.name);
    if (stored) carriedOver += 1;
    keepRevision(member, record.good);
    keepRevision(member, record.interim);
    const delivery = deliveryFor(fleet, member);
    if (delivery) deliveries.set(node.name, delivery);
    if (member.probes) probes.set(node.name, member.probes);
  }
  if (carriedOver < before.size) for (const name of before.keys()) if (!state.has(name)) changed.push(name);
  return {
    state,
    changed,
    revisions,
    deliveries,
    probes,
    verdict: verdictOf(fleet),
    untilDeadline: untilDeadline(fleet),
  };
}
