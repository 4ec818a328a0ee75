import { scryptSync } from 'node:crypto';
import type { Directive } from '../../../../agent/shared/config/model/directive.js';
import type { Revision } from '../../../../agent/shared/node/revision.js';
import { directive, type Line } from '../../model/line.js';
import { dumpDirectory, filePath, FILES, FLEET_TRUST, type Trust } from '../../model/node-files.js';
import type { FleetNode, Issued } from '../../model/plan.js';
import type { Report } from '../../model/report.js';
import { certificateRequest, type NtsService } from '../resources/nts-service.js';
import type { NodeGroup } from '../topology/groups.js';
import type { KeyExchangeNode } from '../topology/key-exchange.js';
import { settle } from '../topology/settle.js';
import type { SourceEdge } from '../topology/topology.js';

/** What authentication adds to one node's revision. */
export interface NodeAuthentication extends Pick<Revision, 'files' | 'secrets'> {
  directives: Directive[];
  /** Stands for `secrets` in the revision's id. It is slow on purpose. */
  secretsDigest: () => Record<string, string>;
}

/** The certificates, keys and trust of a group's nodes. Without issued material, only contents are missing. */
export class GroupAuthentication {
  /** The `ntsname` lines, which are the same on every node. */
  readonly names: Line[];
  readonly defaults: Directive[];
  readonly #service: NtsService | undefined;
  readonly #trusts: Trust[];
  readonly #usesNts: boolean;
  readonly #keyFile: string;

  constructor(
    group: NodeGroup,
    links: SourceEdge[],
    private readonly issued: Issued | undefined,
    report: Report,
  ) {
    const sources = links.flatMap(({ nts }) => nts ?? []);
    const trusts = sources.flatMap(({ trust }) => trust ?? []);
    this.#service = group.contributions.find(({ nts }) => nts)?.nts;
    this.#trusts = [...new Map(trusts.map((trust) => [trust.file, trust])).values()];
    this.#usesNts = sources.length > 0 || this.#service !== undefined;
    this.#keyFile = keyFile(group, report);
    this.names = tlsNames(group, links, report);
    // The waiver covers all of a node's sources, and the world has many expired certificates to steal.
    const isPrivate = sources.length > 0 && sources.every(({ trust }) => trust === FLEET_TRUST);
    this.defaults = isPrivate ? [directive('nocerttimecheck', 1)] : [];
  }

  /** `keyExchangeNode` is the node's own, if it runs NTS-KE. */
  forNode(node: FleetNode, keyExchangeNode: KeyExchangeNode | undefined): NodeAuthentication {
    const own: NodeAuthentication = { directives: [], files: {}, secrets: {}, secretsDigest: () => ({}) };
    const add = (...words: Parameters<typeof directive>): number => own.directives.push(directive(...words));
    if (this.#keyFile !== '') {
      add('keyfile', filePath(node, FILES.symmetricKeys));
      own.secrets[FILES.symmetricKeys] = this.#keyFile;
      own.secretsDigest = () => ({ [FILES.symmetricKeys]: slowDigest(this.#keyFile) });
    }
    for (const { file, set, pem } of this.#trusts) {
      add('ntstrustedcerts', set, filePath(node, file));
      own.files[file] = pem ?? this.issued?.authorities ?? '';
    }
    if (this.#usesNts) add('ntsdumpdir', dumpDirectory(node, this.#service?.ring));
    if (this.#service?.ring !== undefined) add('ntsrotate', 0);
    if (!keyExchangeNode) return own;
    add('ntsservercert', filePath(node, FILES.certificate));
    add('ntsserverkey', filePath(node, FILES.privateKey));
    if (keyExchangeNode.ntpServer !== undefined) add('ntsntpserver', keyExchangeNode.ntpServer);
    // The certificate fixes its key, so the id needs nothing of the key itself.
    const { certificate, privateKey } = this.#credential(keyExchangeNode) ?? {
      certificate: '',
      privateKey: '',
    };
    own.files[FILES.certificate] = certificate;
    own.secrets[FILES.privateKey] = privateKey;
    return own;
  }

  #credential({
    service,
    keyExchange,
  }: KeyExchangeNode): { certificate: string; privateKey: string } | undefined {
    if (typeof service.certificate !== 'string') return service.certificate;
    return this.issued?.certificates.get(certificateRequest(service, keyExchange.node).id);
  }
}

const MOST_DIGESTS = 4096;
const digests = new Map<string, string>();

/** Revision ids are public, and a key may be a password: each guess at it is made to cost time and memory. */
function slowDigest(secret: string): string {
  const digest =
    digests.get(secret) ??
    scryptSync(secret, 'timefleet revision id', 32, { N: 2 ** 15, maxmem: 2 ** 26 }).toString('hex');
  if (digests.size >= MOST_DIGESTS) digests.clear();
  digests.set(secret, digest);
  return digest;
}

function keyFile({ contributions, where }: NodeGroup, report: Report): string {
  const claims = contributions.flatMap(({ keys, priority }) =>
    keys.map((value) => ({
      key: String(value.id),
      priority,
      from: value.from,
      text: value.description,
      value,
    })),
  );
  const keys = [...settle(claims, where, report).values()].map(([winner]) => winner);
  return keys
    .toSorted((a, b) => a.id - b.id)
    .map(({ line }) => line)
    .join('');
}

/** A name holds for every source on its host, whatever the port, so those must agree. */
function tlsNames({ where }: NodeGroup, links: SourceEdge[], report: Report): Line[] {
  const claims = links.flatMap(({ nts, from, directive: { args } }) => {
    if (!nts) return [];
    const host = String(args[0]);
    const name = nts.serverName ?? host;
    const value = name === host ? [] : [{ directive: directive('ntsname', host, name), from }];
    return { key: host, priority: 0, from, text: `the TLS name ${name} for ${host}`, value };
  });
  return [...settle(claims, where, report).values()].flatMap(([lines]) => lines);
}
