import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { FleetNode } from './plan.js';

/** The names of a revision's files. They do not depend on the contents, so neither does the config. */
export const FILES = {
  certificate: 'server.crt',
  privateKey: 'server.key',
  symmetricKeys: 'symmetric.keys',
  fleetAuthority: 'fleet-ca.crt',
} as const;

/** Authorities that a source trusts in place of the system's. */
export interface Trust {
  file: string;
  /** Its `certset`. */
  set: number;
  /** Undefined for the fleet's own authority, which is issued material. */
  pem: string | undefined;
}

export const FLEET_TRUST: Trust = { file: FILES.fleetAuthority, set: 1, pem: undefined };

/** The number comes from the name, so that a further Secret changes no other source's line. */
export function trustInSecret(name: string, pem: string): Trust {
  const set = 2 + (createHash('sha256').update(name).digest().readUInt32BE() % 999_999_998);
  return { file: name.length > 60 ? `ca-${name.slice(0, 50)}_${set}.crt` : `ca-${name}.crt`, set, pem };
}

export function filePath(node: FleetNode, file: string): string {
  return posix.join(node.stateDirectory, 'files', file);
}

/** Where a node keeps its cookies, and its cookie keys: those of `ring`, or else its own. */
export function dumpDirectory(node: FleetNode, ring: string | undefined): string {
  return posix.join(node.stateDirectory, ring === undefined ? 'nts-state' : `nts/${ring}`);
}

/** The inverse of `dumpDirectory`. */
export function ringIn(directory: string): string | undefined {
  return posix.basename(posix.dirname(directory)) === 'nts' ? posix.basename(directory) : undefined;
}
