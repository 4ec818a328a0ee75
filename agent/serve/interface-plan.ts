import type { LocalAddress, MulticastMembership } from '../platform/serving-restrictions.js';
import { ADDRESS_BITS, type AddressRange, isInRanges, rangeOf } from '../shared/config/model/access-table.js';
import type { InterfaceRule, NtpdConfig } from '../shared/config/model/model-ntpd.js';
import { ANY_ADDRESS, type Family, familyOf } from '../shared/endpoint.js';

type Action = InterfaceRule['action'];

/** So that ntpq works on the machine itself, whatever is said of whole classes. */
const LOCALHOST = ['127.0.0.1', '::1'];

/** What the `interface` rules make of the machine's addresses. */
export interface InterfacePlan {
  /** What NTP's sockets are bound to. */
  bound: string[];
  /** The same for NTS-KE, which has no filter behind its sockets. */
  boundForKeyExchange: string[];
  /** The addresses and groups at which packets are taken. Undefined: all. */
  served: AddressRange[] | undefined;
  memberships: MulticastMembership[];
}

export function planInterfaces(
  { interfaces: rules, cast }: NtpdConfig,
  machine: LocalAddress[],
): InterfacePlan {
  const groups = [...new Set([...cast.multicastGroups, ...cast.manycastServerGroups])];
  const memberships = membershipsOf(groups, servedAddresses(rules, machine));
  const wildcards = Object.values(ANY_ADDRESS);
  if (rules.length === 0)
    return { bound: wildcards, boundForKeyExchange: wildcards, served: undefined, memberships };

  const known = [...machine, ...namedAddresses(rules, machine)];
  const served = [...new Set(servedAddresses(rules, known).map(({ address }) => address))];
  const bound = ([4, 6] as const).flatMap((family) => {
    // Only a wildcard socket hears what is sent to many.
    const hearsMany =
      groups.some((group) => familyOf(group) === family) || (family === 4 && cast.hearsBroadcasts);
    if (hearsMany || wildcardAction(rules, family) !== 'ignore') return [ANY_ADDRESS[family]];
    return ofFamily(known, family)
      .filter((local) => actionFor(rules, local) !== 'ignore')
      .map(({ address }) => address);
  });
  return {
    bound: [...new Set(bound)],
    boundForKeyExchange: served,
    served: [...served, ...groups].map((address) => rangeOf(address)),
    memberships,
  };
}

/** Each group on each interface that has an address of its family. */
export function membershipsOf(groups: string[], listened: LocalAddress[]): MulticastMembership[] {
  return groups.flatMap((group) => {
    const devices = new Set(ofFamily(listened, familyOf(group)).map(({ device }) => device));
    return [...devices].map((device) => ({ group, device }));
  });
}

export function servedAddresses(rules: InterfaceRule[], machine: LocalAddress[]): LocalAddress[] {
  return machine.filter((local) => actionFor(rules, local) === 'listen');
}

export function ofFamily(addresses: LocalAddress[], family: Family): LocalAddress[] {
  return addresses.filter(({ address }) => familyOf(address) === family);
}

/** Single addresses that no interface lists. Such a one may be local by a route, as all of 127.0.0.0/8 is. */
function namedAddresses(rules: InterfaceRule[], machine: LocalAddress[]): LocalAddress[] {
  return rules.flatMap(({ match }) => {
    if (match.kind !== 'subnet' || match.prefixLength < ADDRESS_BITS[match.family]) return [];
    if (match.address === ANY_ADDRESS[match.family]) return [];
    const isListed = machine.some(({ address }) => isInRanges([rangeOf(match.address)], address));
    const needsZone = /^fe[89ab].:/.test(match.address);
    return isListed || needsZone ? [] : [{ address: match.address, device: '', isLoopback: false }];
  });
}

function actionFor(rules: InterfaceRule[], { address, device }: LocalAddress): Action {
  if (rules.length === 0) return 'listen';
  const family = familyOf(address);
  const isLocalhost = LOCALHOST.includes(address);
  const rule = rules.findLast(({ match }) => {
    if (match.kind === 'device') return match.name === device;
    if (match.kind === 'subnet') return isInRanges([rangeOf(match.address, match.prefixLength)], address);
    return !isLocalhost && isClassOf(match.kind, family);
  });
  return rule?.action ?? (isLocalhost || wildcardAction(rules, family) === 'listen' ? 'listen' : 'ignore');
}

function wildcardAction(rules: InterfaceRule[], family: Family): Action | undefined {
  return rules.findLast(({ match }) =>
    match.kind === 'subnet'
      ? match.address === ANY_ADDRESS[family]
      : match.kind === 'wildcard' || isClassOf(match.kind, family),
  )?.action;
}

function isClassOf(kind: InterfaceRule['match']['kind'], family: Family): boolean {
  return kind === 'all' || kind === `ipv${family}`;
}
