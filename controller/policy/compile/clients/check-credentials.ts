import { X509Certificate } from 'node:crypto';
import { NTS_PORT } from '../../../../crds/time-server.js';
import { within } from '../../model/report.js';
import { certificateRequest } from '../resources/nts-service.js';
import type { KeyLine } from '../resources/symmetric-keys.js';
import { type GivenCertificate, isFor, PEM_CERTIFICATE } from '../resources/tls-secrets.js';
import type { NodeGroup } from '../topology/groups.js';
import type { KeyExchangeNode } from '../topology/key-exchange.js';
import { OTHER_PROGRAM } from './check-listening.js';
import { type Dependency, hostKey, type Obstacle, serverField, sourceField } from './dependencies.js';

/** The server lacks the clients' symmetric key, or has another under its id. */
export function keyObstacle(dependency: Dependency): Obstacle | undefined {
  const { clients, client, link, server } = dependency;
  const signing = keyOf(clients, link.source.key);
  const held = keyOf(server.group, link.source.key);
  if (!signing || signing.line === held?.line) return undefined;
  const request = `${client.name} would ask ${server.node.name} with ${signing.description}`;
  const shared = { clientAt: sourceField(dependency, 'key'), isCertain: true };
  if (!held) {
    const at = serverField(dependency, 'keys');
    const hint = `add it to spec.keys of TimeServer/${at.resource.name}; to retire a key, take it from the clients first`;
    return { ...shared, at, message: `${request}, which that node lacks`, hint };
  }
  return {
    ...shared,
    at: held.from,
    message: `${request}, but that node has ${held.description}, which differs`,
    hint: 'give both the same type and secret; to change a key, add one with a new id and then move the clients to it',
  };
}

function keyOf({ contributions }: NodeGroup, id: number | undefined): KeyLine | undefined {
  if (id === undefined) return undefined;
  const ranked = contributions.toSorted((a, b) => b.priority - a.priority);
  return ranked.flatMap(({ keys }) => keys).find((key) => key.id === id);
}

/** A line that spells out a node asks for NTS as the node does not offer it. A `timeServer` source follows the offer. */
export function ntsObstacle(dependency: Dependency): Obstacle | undefined {
  const { client, link, server, service, keyExchangeNode } = dependency;
  const { nts } = link.source;
  if (service !== 'nts-ke' || !nts) return undefined;
  const asking = `${client.name} would ask ${server.node.name} for NTS`;
  if (!keyExchangeNode) {
    const at = serverField(dependency, 'nts');
    return {
      at,
      clientAt: sourceField(dependency, 'nts'),
      isCertain: true,
      message: `${asking}, but that node runs no NTS-KE`,
      hint: `offer NTS there, or use "timeServer: ${at.resource.name}", which follows what is offered; ${OTHER_PROGRAM}`,
    };
  }
  const { port, from } = keyExchangeNode.service;
  const asked = nts.port ?? NTS_PORT;
  if (asked === port)
    return nameObstacle(dependency, keyExchangeNode) ?? trustObstacle(dependency, keyExchangeNode);
  return {
    at: within(from, 'port'),
    clientAt: sourceField(dependency, 'nts', 'port'),
    isCertain: true,
    message: `${asking} at port ${asked}, but that node runs NTS-KE at port ${port}`,
    hint: `make the ports agree, or use "timeServer: ${from.resource.name}", which follows the port; ${OTHER_PROGRAM}`,
  };
}

function nameObstacle(dependency: Dependency, { service }: KeyExchangeNode): Obstacle | undefined {
  const { client, link, server, host } = dependency;
  const { certificate, from } = service;
  const name = hostKey(link.nts?.serverName ?? host);
  const isIssued = typeof certificate === 'string';
  if (
    isIssued ? certificateRequest(service, server.node).names.includes(name) : isFor(certificate.leaf, name)
  )
    return undefined;
  return {
    at: within(from, isIssued ? 'serverName' : 'certificateSecretRef'),
    clientAt: sourceField(dependency, 'nts', 'serverName'),
    isCertain: true,
    message: `${client.name} would check the certificate of ${server.node.name} for ${name}, which it is not for`,
    hint: `give the certificate that name, or set the source's nts.serverName to a name that it has`,
  };
}

function trustObstacle(dependency: Dependency, { service }: KeyExchangeNode): Obstacle | undefined {
  const { client, link, server } = dependency;
  const { certificate, from } = service;
  const trusted = link.nts?.trust?.pem;
  const shared = {
    at: within(from, 'certificateSecretRef'),
    clientAt: sourceField(dependency, 'nts', 'caSecretRef'),
    hint: `add its authority to the ca.crt of the source's nts.caSecretRef, or use "timeServer: ${from.resource.name}", which brings the authority along`,
  };
  const subject = `the certificate of ${server.node.name}`;
  if (trusted !== undefined) {
    // The fleet's own authority is not known here, and the Secret may hold a copy of it.
    if (typeof certificate === 'string' || isVouchedFor(certificate, trusted)) return undefined;
    const message = `${client.name} would refuse ${subject}, which no authority of Secret/${link.source.nts?.caSecretRef?.name} has signed`;
    return { ...shared, isCertain: true, message };
  }
  // Only the nodes know their systems' authorities. A caSecretRef with no trust has a fault of its own.
  const isPrivate = typeof certificate === 'string' || certificate.leaf.verify(certificate.leaf.publicKey);
  if (!isPrivate || link.source.nts?.caSecretRef) return undefined;
  const message = `${client.name} trusts its system's authorities, and no public authority has signed ${subject}`;
  return { ...shared, isCertain: false, message };
}

/** Signatures are slow to check, and many groups may trust the same authorities. */
const vouched = new WeakMap<GivenCertificate, Map<string, boolean>>();

function isVouchedFor(given: GivenCertificate, authorities: string): boolean {
  const known = vouched.get(given) ?? new Map<string, boolean>();
  vouched.set(given, known);
  if (!known.has(authorities)) {
    const chain = parseAll(given.certificate);
    const vouches = (authority: X509Certificate): boolean =>
      chain.some((link) => link.raw.equals(authority.raw) || link.verify(authority.publicKey));
    known.set(authorities, parseAll(authorities).some(vouches));
  }
  return known.get(authorities)!;
}

function parseAll(pem: string): X509Certificate[] {
  return (pem.match(PEM_CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
}

/** The clients and the NTS-KE node have no cipher in common. */
export function cipherObstacle({ clients, client, server, service }: Dependency): Obstacle | undefined {
  const [offered, accepted] = [clients, server.group].map(({ settings }) => settings.get('ntsaeads'));
  if (service !== 'nts-ke' || !offered?.directive || !accepted?.directive) return undefined;
  if (offered.directive.args.some((aead) => accepted.directive?.args.includes(aead))) return undefined;
  return {
    at: accepted.from,
    clientAt: offered.from,
    isCertain: true,
    message: `${client.name} and ${server.node.name} would have no NTS cipher in common`,
    hint: 'list one cipher in the aeads of both',
  };
}
