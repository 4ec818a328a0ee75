import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../agent/config/model.js';
import type { Revision } from '../../agent/control/revision.js';
import type { SourceState } from '../../agent/control/status.js';
import { canonicalHost } from '../compile/source-lines.js';
import {
  findRevision,
  type Fleet,
  hostsOf,
  type Member,
  membersByHost,
  membersByName,
  oncePerStep,
} from './fleet.js';
import { isUnfinished, restingRevision, runs } from './health.js';
import type { ObservedSource } from './observation.js';
import { remembering } from './remembering.js';
import { configOf, goodRevision } from './revision-config.js';
import type { Failure } from './state.js';

/** Each witness costs a cluster two writes for each server, so a large fleet sends a sample. */
export const MOST_WITNESSES = 32;
/** The two newest bits of `reach`: the newest may belong to a request that was merely lost. */
const LATEST_POLLS = 0b11;

const TIMELESS = new Set<SourceState>(['distant', 'measuring', 'unsynchronised', 'noselect', 'trial']);

/** True for a source that answers with usable time, whether or not the node selects it. */
export function givesTime({ reach, state }: ObservedSource): boolean {
  return (reach & LATEST_POLLS) !== 0 && !TIMELESS.has(state);
}

function serves({ port, access }: Config): boolean {
  return port !== 0 && access.some(({ action }) => action === 'allow');
}

function stopsServing(fleet: Fleet, member: Member): boolean {
  const good = member.plan && goodRevision(fleet, member);
  return Boolean(good && serves(configOf(good)) && !serves(configOf(member.plan!.revision)));
}

const serversNamedBy = oncePerStep((fleet) =>
  remembering((revision: Revision) =>
    configOf(revision).sources.flatMap(({ host, port, noSelect }) => {
      const server = membersByHost(fleet).get(canonicalHost(host));
      const good = server && goodRevision(fleet, server);
      return good && !noSelect && serves(configOf(good)) && configOf(good).port === port ? [server] : [];
    }),
  ),
);

/** The nodes that the member's last good revision takes time from. */
export function formerServers(fleet: Fleet, member: Member): Member[] {
  const good = goodRevision(fleet, member);
  return good ? serversNamedBy(fleet)(good) : [];
}

/** What the node will run once the rollouts under way have ended. */
function comingRevision(fleet: Fleet, member: Member): Revision | undefined {
  const { change } = member.record;
  if (change && change.phase !== 'held') return member.plan?.revision;
  const resting = restingRevision(member);
  return resting === null ? undefined : findRevision(fleet, member, resting);
}

/** A change that ends the service of a node which others go on asking, as deleting a TimeServer in use does. */
export function lossOfService(fleet: Fleet, server: Member): Failure | undefined {
  if (!stopsServing(fleet, server)) return undefined;
  const client = fleet.members.find((member) => {
    const coming = member !== server && comingRevision(fleet, member);
    return coming && serversNamedBy(fleet)(coming).includes(server);
  });
  if (!client) return undefined;
  const message = `it would stop serving ${client.node.name}, which takes time from it. Mend the TimeServer, or give its clients other sources`;
  return { reason: 'ClientsShutOut', message };
}

/** The nodes that are to stop serving, and whose clients have yet to move to other sources. */
export function serversInUse(fleet: Fleet, group: Member[]): Member[] {
  const closing = new Set(group.filter((member) => stopsServing(fleet, member)));
  if (closing.size === 0) return [];
  return group
    .filter((client) => client.record.change?.gated && isUnfinished(client) && !closing.has(client))
    .flatMap((client) => formerServers(fleet, client).filter((server) => closing.has(server)));
}

/** The client's sources that `server` answers, or whose NTS-KE it runs. */
function sourcesAt({ status }: Member, server: Member, port: number): ObservedSource[] {
  const hosts = hostsOf(server);
  return (status?.sources ?? []).filter(
    (source) =>
      source.port === port && [source.name, source.address ?? ''].some((host) => hosts.includes(host)),
  );
}

/** Picks the clients that must still reach the server after its change: first one of each cohort and subnet. */
export function chooseWitnesses(fleet: Fleet, server: Member): void {
  const good = goodRevision(fleet, server);
  if (!good || !serves(configOf(good))) return;
  const { port } = configOf(good);
  const countOf = remembering((_kind: string) => ({ clients: 0 }));
  const ranked = fleet.members
    .filter((client) => client !== server && client.status?.probes)
    .filter((client) => sourcesAt(client, server, port).some(givesTime))
    .map(({ node, cohort }) => {
      const subnet = node.address.replace(/[.:][^.:]*$/, '');
      const [ofCohort, ofSubnet] = [countOf(cohort).clients++, countOf(`${cohort} ${subnet}`).clients++];
      return { name: node.name, rank: ofCohort === 0 ? -1 : ofSubnet };
    })
    .toSorted((a, b) => a.rank - b.rank);
  // Those of a change that was halted or superseded stay, since that change may be why they do not reach it now.
  const names = new Set([...(server.record.witnesses ?? []), ...ranked.map(({ name }) => name)]);
  if (names.size > 0) server.record.witnesses = [...names].slice(0, MOST_WITNESSES);
}

/** Asks the witnesses of a server that has passed its own gate. Sets `awaitedClient` until all have answered. */
export function hearWitnesses(fleet: Fleet, server: Member): Failure | undefined {
  const { order, witnesses } = server.record;
  const good = goodRevision(fleet, server);
  if (!order || !good || !witnesses) return undefined;
  const { node } = server;
  const probe = { id: `${node.name}/${order.attempt}`, server: node.address, port: configOf(good).port };
  for (const client of witnesses.flatMap((name) => membersByName(fleet).get(name) ?? [])) {
    const readiness = readinessOf(fleet, client, server, sourcesAt(client, server, probe.port));
    if (readiness === 'excused') continue;
    const answer = client.status?.probes?.find(({ id }) => id === probe.id);
    if (answer?.state === 'failed') {
      return {
        reason: 'ClientsShutOut',
        message: `${client.node.name} no longer reaches it: ${answer.detail}`,
      };
    }
    if (answer?.state !== 'reached') server.awaitedClient ??= client.node.name;
    if (readiness === 'ready') (client.probes ??= []).push(probe);
  }
  return undefined;
}

function readinessOf(
  fleet: Fleet,
  client: Member,
  server: Member,
  sources: ObservedSource[],
): 'ready' | 'not yet' | 'excused' {
  const hosts = new Set(sources.map(({ name }) => name));
  if (hosts.size === 0 || !client.status?.probes || !keepsAsking(fleet, client, hosts)) return 'excused';
  // A split source needs both its halves on their new revisions, so the last of them to change is tested.
  const halves = (client.plan?.splitSources ?? [])
    .map(({ keyExchange, servers }) => [keyExchange, ...servers])
    .map((names) => names.flatMap((name) => membersByName(fleet).get(name) ?? []))
    .filter(([keyExchange]) => keyExchange && hostsOf(keyExchange).some((host) => hosts.has(host)))
    .flat()
    .filter((half) => half !== server && half.status && isUnfinished(half));
  if (halves.some(({ record }) => record.change?.phase === 'waiting')) return 'excused';
  return halves.every((half) => runs(half, half.record.change!.revision)) ? 'ready' : 'not yet';
}

/** False for a client that is about to ask those hosts in another way, or not at all. Its own trial tests that. */
function keepsAsking(fleet: Fleet, client: Member, hosts: Set<string>): boolean {
  const coming = comingRevision(fleet, client);
  if (!coming || coming.id === client.status?.revision) return true;
  const present = findRevision(fleet, client, client.status?.revision ?? '');
  const wayOf = (revision: Revision): unknown[] => [
    revision.files,
    revision.secrets,
    configOf(revision)
      .sources.filter(({ host }) => hosts.has(host))
      .map(({ host, port, authentication }) => [host, port, authentication]),
  ];
  return present !== undefined && isDeepStrictEqual(wayOf(present), wayOf(coming));
}
