import { createHash, createHmac, randomBytes } from 'node:crypto';
import { matchesList } from './patterns.js';

export interface KnownHost {
  /** `file:line`. */
  place: string;
  marker: string | undefined;
  hosts: string;
  /** Undefined if the line is damaged. */
  key: Buffer | undefined;
}

export type HostKeyVerdict =
  | { kind: 'known' }
  | { kind: 'revoked' | 'changed' | 'damaged'; place: string }
  | { kind: 'unknown'; authority: string | undefined };

export function parseKnownHosts(text: string, file: string): KnownHost[] {
  return text.split('\n').flatMap((line, index) => {
    const fields = line.trim().split(/\s+/);
    if (!fields[0] || fields[0].startsWith('#')) return [];
    const marker = fields[0].startsWith('@') ? fields.shift() : undefined;
    const [hosts = '', type, encoded = ''] = fields;
    const key = Buffer.from(encoded, 'base64');
    const parts = partsOf(key);
    const whole = parts.length > 1 && parts[0]?.toString() === type;
    const understood = marker === undefined || marker === '@revoked' || marker === '@cert-authority';
    return [{ place: `${file}:${index + 1}`, marker, hosts, key: whole && understood ? key : undefined }];
  });
}

/** The length-prefixed strings that a key consists of, or none if it is cut short. */
function partsOf(key: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  let offset = 0;
  while (offset + 4 <= key.length) {
    const end = offset + 4 + key.readUInt32BE(offset);
    parts.push(key.subarray(offset + 4, end));
    offset = end;
  }
  return offset === key.length ? parts : [];
}

export function keyType(key: Buffer): string {
  return partsOf(key)[0]?.toString() ?? 'unknown';
}

/** As `ssh-keygen -l` prints it. */
export function fingerprint(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

/** The name under which known_hosts lists a host. */
export function listedName(host: string, port: number): string {
  return (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
}

function hashed(name: string, salt: Buffer): string {
  return `|1|${salt.toString('base64')}|${createHmac('sha1', salt).update(name).digest('base64')}`;
}

export function entriesFor(entries: readonly KnownHost[], name: string): KnownHost[] {
  return entries.filter(({ hosts }) =>
    hosts.startsWith('|')
      ? hosts === hashed(name, Buffer.from(hosts.split('|')[2] ?? '', 'base64'))
      : matchesList(hosts.toLowerCase().split(','), name),
  );
}

/** Judges `key` by the host's `own` entries. A revocation holds whichever hosts it names. */
export function judge(
  key: Buffer,
  own: readonly KnownHost[],
  revocations: readonly KnownHost[],
): HostKeyVerdict {
  const revoked = revocations.find((entry) => entry.marker === '@revoked' && entry.key?.equals(key));
  if (revoked) return { kind: 'revoked', place: revoked.place };
  const damaged = own.filter((entry) => !entry.key);
  // It may have been meant to revoke this very key.
  const unclear = damaged.find(({ marker }) => marker !== undefined && marker !== '@cert-authority');
  if (unclear) return { kind: 'damaged', place: unclear.place };
  const plain = own.filter((entry) => entry.key && entry.marker === undefined);
  if (plain.some((entry) => entry.key?.equals(key))) return { kind: 'known' };
  // The types on file were asked for first, so a key of another type is a change too.
  const other = plain.find((entry) => entry.key && keyType(entry.key) === keyType(key)) ?? plain[0];
  if (other) return { kind: 'changed', place: other.place };
  if (damaged[0]) return { kind: 'damaged', place: damaged[0].place };
  return { kind: 'unknown', authority: own.find(({ marker }) => marker === '@cert-authority')?.place };
}

export function knownHostsLine(name: string, key: Buffer, hash: boolean): string {
  return `${hash ? hashed(name, randomBytes(20)) : name} ${keyType(key)} ${key.toString('base64')}\n`;
}
