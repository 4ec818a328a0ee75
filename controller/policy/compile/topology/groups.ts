import { renderDirective } from '../../../../agent/shared/config/render.js';
import { NTP_PORT } from '../../../../crds/time-server.js';
import type { Setting } from '../../model/line.js';
import type { FleetNode } from '../../model/plan.js';
import { refName, type Report } from '../../model/report.js';
import { labelOf, Selector } from '../../model/selector.js';
import type { Contribution } from '../resources/contribution.js';
import type { NtsService } from '../resources/nts-service.js';
import { settle } from './settle.js';

/** The nodes that the same resources select. All work but the last few lines is done once for a group. */
export interface NodeGroup {
  /** Names it in messages. */
  where: string;
  nodes: FleetNode[];
  contributions: Contribution[];
  settings: Map<string, Setting>;
}

export interface ServerMember {
  node: FleetNode;
  group: NodeGroup;
}

export interface GroupedFleet {
  groups: NodeGroup[];
  /** The nodes of each TimeServer whose selector is known, by its name. */
  members: Map<string, ServerMember[]>;
  /** Likewise the NTS-KE nodes of each split TimeServer. `members` has its NTP nodes. */
  keyExchangers: Map<string, ServerMember[]>;
  /** Of each TimeServer that offers NTS. */
  services: Map<string, NtsService>;
}

interface Selecting {
  contribution: Contribution;
  selector: Selector;
}

export function portOf(group: NodeGroup): number {
  return Number(group.settings.get('port')?.directive?.args[0] ?? NTP_PORT);
}

export function serves(group: NodeGroup): boolean {
  return group.contributions.some(({ ref }) => ref.kind === 'TimeServer');
}

export function groupNodes(contributions: Contribution[], nodes: FleetNode[], report: Report): GroupedFleet {
  const all = selecting(contributions);
  const keys = [...new Set(all.flatMap(({ selector }) => selector.keys))];
  const groups = new Map<string, NodeGroup>();
  const byLabels = new Map<string, NodeGroup>();
  const rolls = emptyRolls(all);
  for (const node of nodes) {
    const labels = JSON.stringify(keys.map((key) => labelOf(node.labels, key)));
    const group =
      byLabels.get(labels) ??
      groupOf(
        all.filter(({ selector }) => selector.matches(node.labels)),
        `node ${node.name}`,
        groups,
        report,
      );
    byLabels.set(labels, group);
    group.nodes.push(node);
    for (const contribution of group.contributions) rollOf(rolls, contribution)?.push({ node, group });
  }
  return { groups: [...groups.values()], ...rolls };
}

/**
 * The fleet as far as selectors alone tell it: for each resource, one node that stands for all of its nodes
 * and has the resources that are sure to select them too.
 */
export function groupSelectors(contributions: Contribution[], report: Report): GroupedFleet {
  const all = selecting(contributions);
  const groups = new Map<string, NodeGroup>();
  const rolls = emptyRolls(all);
  for (const { contribution, selector } of [...timeServers(all), ...all]) {
    const where = `the ${contribution.isKeyExchange ? 'NTS-KE ' : ''}nodes of ${refName(contribution.ref)}`;
    const group = groupOf(
      all.filter((other) => selector.implies(other.selector)),
      where,
      groups,
      report,
    );
    const node = group.nodes[0] ?? {
      name: where,
      address: `member-${groups.size}.invalid`,
      labels: {},
      stateDirectory: '/',
    };
    group.nodes = [node];
    rollOf(rolls, contribution)?.splice(0, 1, { node, group });
  }
  return { groups: [...groups.values()], ...rolls };
}

type Rolls = Omit<GroupedFleet, 'groups'>;

function emptyRolls(all: Selecting[]): Rolls {
  const rolls: Rolls = { members: new Map(), keyExchangers: new Map(), services: new Map() };
  for (const { contribution } of timeServers(all)) {
    const { ref, isKeyExchange, nts } = contribution;
    (isKeyExchange ? rolls.keyExchangers : rolls.members).set(ref.name, []);
    if (nts) rolls.services.set(ref.name, nts);
  }
  return rolls;
}

function rollOf(rolls: Rolls, { ref, isKeyExchange }: Contribution): ServerMember[] | undefined {
  if (ref.kind !== 'TimeServer') return undefined;
  return (isKeyExchange ? rolls.keyExchangers : rolls.members).get(ref.name);
}

function selecting(contributions: Contribution[]): Selecting[] {
  return contributions.flatMap((contribution) =>
    contribution.selector ? [{ contribution, selector: new Selector(contribution.selector) }] : [],
  );
}

function timeServers(all: Selecting[]): Selecting[] {
  return all.filter(({ contribution }) => contribution.ref.kind === 'TimeServer');
}

function groupOf(
  matching: Selecting[],
  where: string,
  groups: Map<string, NodeGroup>,
  report: Report,
): NodeGroup {
  const contributions = matching.map(({ contribution }) => contribution);
  const key = contributions
    .map(({ ref, isKeyExchange }) => refName(ref) + (isKeyExchange ? '+' : ''))
    .join(' ');
  const group = groups.get(key) ?? {
    where,
    nodes: [],
    contributions,
    settings: settings(contributions, where, report),
  };
  groups.set(key, group);
  return group;
}

function settings(contributions: Contribution[], where: string, report: Report): Map<string, Setting> {
  const claims = contributions.flatMap(({ priority, settings: own }) =>
    own.map((value) => {
      const text = value.directive ? renderDirective(value.directive) : `no ${value.key}`;
      return { key: value.key, priority, from: value.from, text, value };
    }),
  );
  return new Map([...settle(claims, where, report)].map(([key, [winner]]) => [key, winner]));
}
