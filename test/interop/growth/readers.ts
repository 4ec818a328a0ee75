import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { loadConfig } from '../../../agent/shared/config/load.js';
import { loadNtpConfig } from '../../../agent/shared/config/ntpd/load.js';
import { parseKeyFile } from '../../../agent/sources/keys/key-file.js';
import { readTimesyncd } from '../../../controller/policy/import/dialects/read-timesyncd.js';
import { loadInventory } from '../../../controller/policy/inventory/load-inventory.js';
import { entriesFor, parseKnownHosts } from '../../../controller/targets/ssh/transport/known-hosts.js';
import { tempFolder } from '../../tools/temp-folder.js';

export const lines = (count, line) =>
  Array.from({ length: count }, (_, index) => `${line(index)}\n`).join('');
export const address = (index) => `10.0.${index >> 8}.${index % 256}`;
export const serverLines = (count) => lines(count, (index) => `server ${address(index)}`);
const NO_FILES = { read: () => undefined, list: () => undefined };

export function saved(text: string) {
  const path = join(tempFolder(), 'hosts');
  writeFileSync(path, text);
  return path;
}

export const tenTimes = (work: () => unknown) => async () => {
  for (let call = 0; call < 10; call++) await work();
};

export const reading = (read, text) => (count) => {
  const input = text(count);
  return () => read(input);
};
const inventory = (text) =>
  reading(
    async (path) => expect((await loadInventory(path)).hosts).not.toEqual([]),
    (count) => saved(text(count)),
  );

/** Each prepares an input of that many entries, and returns the work of reading it. */
export const READERS = {
  'chrony.conf': reading(
    (text) => loadConfig(text, 'f'),
    (count) => serverLines(count) + lines(count, (index) => `allow ${address(index)}`),
  ),
  'ntp.conf': reading(
    (text) => loadNtpConfig(text, 'f'),
    (count) => serverLines(count) + lines(count, (index) => `restrict ${address(index)} noquery`),
  ),
  'timesyncd.conf': reading(
    (text) => readTimesyncd(text, 'f', NO_FILES),
    (count) => `[Time]\n${lines(count, (index) => `NTP=${address(index)}`)}`,
  ),
  'a key file': reading(
    (text) => parseKeyFile(text, 'f', { offers: () => true }),
    (count) => lines(count, (index) => `${index + 1} SHA1 HEX:${'ab'.repeat(20)}`),
  ),
  known_hosts: reading(
    (text) => entriesFor(parseKnownHosts(text, 'f'), 'host'),
    (count) => lines(count, (index) => `${address(index)} ssh-ed25519 AAAA`),
  ),
  'an inventory': inventory(
    (count) => `hosts:\n${lines(count, (index) => `- { name: h${index}, address: ${address(index)} }`)}`,
  ),
  'an INI inventory': inventory(
    (count) => `[all]\n${lines(count, (index) => `h${index} ansible_host=${address(index)}`)}`,
  ),
  "an inventory in Ansible's YAML": inventory(
    (count) =>
      `all:\n  hosts:\n${lines(count, (index) => `    h${index}: { ansible_host: ${address(index)} }`)}`,
  ),
};
