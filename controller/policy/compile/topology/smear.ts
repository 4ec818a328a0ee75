import { fieldName, type Report } from '../../model/report.js';
import type { NodeGroup } from './groups.js';
import { givesTime, type SourceEdge, type Topology } from './topology.js';

type Scale = 'smeared' | 'unsmeared';

/** The services of Google, Meta and Amazon, which smear leap seconds. */
const KNOWN_TO_SMEAR =
  /^(time[1-4]?\.google\.com|metadata\.google\.internal|time[1-5]?\.facebook\.com|time\.aws\.com|169\.254\.169\.123|fd00:ec2::123)\.?$/;

/** Reports nodes whose sources would be up to a second apart around a leap, however far up the smear begins. */
export function checkSmears(topology: Topology, report: Report): void {
  const served = servedScales(topology);
  for (const [group, all] of topology) {
    const scales = (link: SourceEdge): Set<Scale> =>
      link.member ? (served.get(link.member.group) ?? new Set()) : new Set([ownScale(link)]);
    const links = all.filter(givesTime);
    const smeared = links.filter((link) => scales(link).has('smeared'));
    const unsmeared = links.filter((link) => scales(link).has('unsmeared'));
    // A node that only inherits a mixture is not at fault: the server that mixes is.
    if (links.some((link) => scales(link).size === 1)) {
      reportMixture(group, smeared, unsmeared, 'smears', report);
      reportMixture(group, unsmeared, smeared, 'does not smear', report);
    }
    checkLeapSettings(group, smeared[0], report);
  }
}

function ownScale({ source, directive }: SourceEdge): Scale {
  return (source.smeared ?? KNOWN_TO_SMEAR.test(String(directive.args[0]))) ? 'smeared' : 'unsmeared';
}

/** The scales in the time that each group serves. A local reference alone has none. */
function servedScales(topology: Topology): Map<NodeGroup, Set<Scale>> {
  const served = new Map([...topology.keys()].map((group) => [group, new Set<Scale>()]));
  const clients = new Map([...topology.keys()].map((group) => [group, new Set<NodeGroup>()]));
  const pending: [NodeGroup, Scale][] = [];
  for (const [group, links] of topology) {
    if (group.settings.has('smoothtime')) pending.push([group, 'smeared']);
    for (const link of group.settings.has('smoothtime') ? [] : links.filter(givesTime)) {
      if (link.member) clients.get(link.member.group)?.add(group);
      else pending.push([group, ownScale(link)]);
    }
  }
  for (const [group, scale] of pending) {
    if (served.get(group)?.has(scale)) continue;
    served.get(group)?.add(scale);
    for (const client of clients.get(group) ?? []) pending.push([client, scale]);
  }
  return served;
}

function reportMixture(
  group: NodeGroup,
  links: SourceEdge[],
  others: SourceEdge[],
  verb: string,
  report: Report,
): void {
  for (const link of links) {
    const other = others.find((candidate) => candidate !== link);
    if (other === undefined) continue;
    const message =
      `mixes smeared and unsmeared sources on ${group.where}: ${sourceName(link)} ${verb} leap seconds, ` +
      `unlike ${sourceName(other)} of ${fieldName(other.from)}`;
    for (const field of link.askedBy)
      report.error(field, 'MixedSmear', message, 'use sources of one sort only');
  }
}

function sourceName({ member, directive }: SourceEdge): string {
  return member?.node.name ?? directive.args.join(' ');
}

function checkLeapSettings(
  { settings, where }: NodeGroup,
  smeared: SourceEdge | undefined,
  report: Report,
): void {
  for (const table of ['leapsectz', 'leapseclist'].flatMap((name) => settings.get(name) ?? [])) {
    if (!smeared) break;
    const message = `would apply leap seconds twice on ${where}, since ${sourceName(smeared)} smears them`;
    report.error(table.from, 'MixedSmear', message, 'remove it');
  }
  const [smear, mode] = [settings.get('smoothtime'), settings.get('leapsecmode')];
  if (smear && mode && mode.directive?.args[0] !== 'slew') {
    report.error(mode.from, 'Clash', `must be Slew on ${where}, for ${fieldName(smear.from)}`, 'remove it');
  }
}
