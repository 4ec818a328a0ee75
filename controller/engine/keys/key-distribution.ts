import { randomBytes } from 'node:crypto';
import type { RingDelivery } from '../../../agent/shared/node/key-ring.js';
import type { Seconds } from '../../../agent/shared/time.js';
import { compareText } from '../../policy/model/report.js';
import type { Timestamp } from '../model/node-record.js';
import {
  type FleetRings,
  type FleetRingsInput,
  nodesToRead,
  type RingNode,
  stepRings,
} from './fleet-rings.js';

interface DistributionInput {
  terms: FleetRingsInput['terms'] | undefined;
  states: FleetRingsInput['states'] | undefined;
  watched: Seconds;
}

/** Steps a fleet's rings when a member, a ring or the time gives cause, and otherwise repeats the last answer. */
export class KeyDistribution {
  private readonly nodes = new Map<string, RingNode>();
  private last: { input: DistributionInput; at: Timestamp; result: FleetRings } | undefined;

  constructor(private readonly readRings?: (node: string) => Promise<RingDelivery[]>) {}

  /** Undefined for a node that has nothing to do with any ring. */
  note(name: string, node: RingNode | undefined): void {
    if (node) this.nodes.set(name, node);
    else if (!this.nodes.delete(name)) return;
    this.last = undefined;
  }

  forgetNodes(): void {
    this.nodes.clear();
    this.last = undefined;
  }

  /** Adds to `affected` the nodes for which the answer may be new. */
  async step(input: DistributionInput, affected: Set<string>): Promise<FleetRings> {
    const { last } = this;
    const { terms = new Map(), states = new Map(), watched } = input;
    if (
      last &&
      last.input.terms === input.terms &&
      last.input.states === input.states &&
      watched >= last.input.watched
    ) {
      // The time of day may be stepped, so both clocks count.
      const passed = Math.max((Date.now() - last.at) / 1000, watched - last.input.watched);
      if (passed < last.result.untilDeadline)
        return { ...last.result, untilDeadline: last.result.untilDeadline - passed };
    }

    const nodes = [...this.nodes.values()].toSorted((a, b) => compareText(a.name, b.name));
    for (const { name } of nodes) affected.add(name);
    const reads = [...nodesToRead(states, nodes)].map(
      async (name) => [name, (await this.readRings?.(name).catch(() => [])) ?? []] as const,
    );
    const kept = new Map(await Promise.all(reads));
    const now = Date.now();
    const result = stepRings({ now, watched, random: randomBytes, terms, states, nodes, kept });
    this.last = { input, at: now, result };
    return result;
  }
}
