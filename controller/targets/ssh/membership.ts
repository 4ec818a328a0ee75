import type { Revision } from '../../../agent/shared/node/revision.js';
import { ringOf } from '../../engine/model/revision-config.js';
import type { FleetPlan } from '../../policy/model/plan.js';
import type { HostRecord } from './host-record.js';
import { RunRefused } from './outcome.js';

/** By ring: the only hosts that may be given it, or have their copy of it believed. */
export type RingMembership = Map<string, Set<string>>;

interface Witness {
  name: string;
  record: HostRecord;
}

/** One host's word that it belongs to a ring, together with `members`. */
export interface RingClaim {
  host: string;
  ring: string;
  members: string[];
}

function ringsIn(revisions: (Revision | null)[]): string[] {
  return revisions.flatMap((revision) => (revision && ringOf(revision)) ?? []);
}

export function claimsOf({ name, record }: Witness): RingClaim[] {
  return ringsIn([record.good, record.interim]).map((ring) => ({
    host: name,
    ring,
    members: Object.hasOwn(record.rosters, ring) ? (record.rosters[ring] ?? []) : [],
  }));
}

export function plannedMembers(plan: FleetPlan): RingMembership {
  const members: RingMembership = new Map();
  for (const [name, { revision }] of plan.nodes) {
    for (const ring of ringsIn([revision]))
      members.set(ring, (members.get(ring) ?? new Set<string>()).add(name));
  }
  return members;
}

/**
 * The policy names the members. A host that is leaving stays one while a halt can bring its revision back,
 * if a named member vouches for it. Of a ring that the policy drops, those stay for whom all vouch.
 */
export function membersByPolicy(plan: FleetPlan, hosts: readonly Witness[]): RingMembership {
  const named = plannedMembers(plan);
  const claims = hosts.flatMap(claimsOf);
  const members: RingMembership = new Map([...named].map(([ring, names]) => [ring, new Set(names)]));
  for (const { host, ring } of claims) {
    const others = claims.filter((claim) => claim.ring === ring);
    const isVouchedFor = named.has(ring)
      ? others.some((claim) => named.get(ring)?.has(claim.host) && claim.members.includes(host))
      : others.every((claim) => claim.members.includes(host));
    if (isVouchedFor) members.set(ring, (members.get(ring) ?? new Set<string>()).add(host));
  }
  return members;
}

/** With no policy at hand there are only the hosts' words, so every member must vouch for every other. */
export function membersByConsent(claims: readonly RingClaim[]): RingMembership {
  const members: RingMembership = new Map();
  for (const ring of new Set(claims.map((claim) => claim.ring))) {
    const vouched = new Map<string, Set<string>>();
    for (const claim of claims.filter((each) => each.ring === ring)) {
      vouched.set(claim.host, new Set([...(vouched.get(claim.host) ?? []), ...claim.members]));
    }
    for (const host of vouched.keys()) {
      const [doubter] = [...vouched].find(([other, names]) => other !== host && !names.has(host)) ?? [];
      if (doubter === undefined) continue;
      const message = `claims the key ring ${ring}, but ${doubter} does not know it as a member; "timefleet apply" settles that`;
      throw new RunRefused('incomplete', [{ host, message }]);
    }
    members.set(ring, new Set([...vouched.values()].flatMap((names) => [...names])));
  }
  return members;
}

export function ringsOfHost(members: RingMembership, name: string): string[] {
  return [...members].filter(([, names]) => names.has(name)).map(([ring]) => ring);
}
