import ipaddr from 'ipaddr.js';
import type { Crypto } from '../../platform/crypto.js';
import type { Config } from '../../shared/config/model/model.js';
import { type FiledKey, type KeyFile, parseKeyFile } from './key-file.js';
import { parseNtpdKeyFile } from './ntpd-key-file.js';

/** Reads a key file in the format of the config's dialect. Untrusted keys are among the result. */
export function parseConfiguredKeys(
  { keyFormat }: Config,
  content: Uint8Array,
  path: string,
  crypto: Pick<Crypto, 'offers'>,
): KeyFile {
  return (keyFormat === 'ntpd' ? parseNtpdKeyFile : parseKeyFile)(content, path, crypto);
}

/** chrony.conf trusts every key of its file, and ntp.conf those of `trustedkey`. */
export function isTrusted({ trustedKeys }: Config, id: number): boolean {
  return trustedKeys?.some(([first, last]) => first <= id && id <= last) ?? true;
}

/** Whether time may be taken from this address with this key. */
export function mayComeFrom({ servers }: FiledKey, address: string): boolean {
  if (!servers) return true;
  const sender = ipaddr.process(address.replace(/%.*/, ''));
  return servers.some((subnet) => {
    const base = ipaddr.parse(subnet.address);
    return base.kind() === sender.kind() && sender.match(base, subnet.prefixLength);
  });
}
