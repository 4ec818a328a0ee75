import { isIPv6 } from 'node:net';
import type { Place } from '../load/file-problem.js';
import { type Groups, type HostVariables, type InventoryEntry, MAX_HOSTS } from './groups.js';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LONGEST_PATTERN = 512;
const RANGE = /\[([^[\]]*)\]/;
const BRACKETED_WITH_PORT = /^\[(.+)\]:(\d+)$/;
const WITH_PORT = /^((?:[^:[\]]|\[[^[\]]*\])+):(\d+)$/;
const TOO_MANY = `makes more than ${MAX_HOSTS} hosts`;
const NO_HOST = 'does not start with a host name or an address';

/** Its message never quotes the pattern, which after a slip may be a password. */
class PatternError extends Error {}

/** Adds the hosts that a pattern such as `web[01:20:2].example:2222` stands for. */
export function addHosts(
  groups: Groups,
  group: InventoryEntry,
  pattern: string,
  variables: HostVariables,
  place: () => Place,
): void {
  if (groups.isFull) return;
  try {
    const { names, port } = expandPattern(pattern);
    for (const name of names) {
      // As in Ansible, only the first mention of a host gives it a port in this way.
      const isNew = !groups.hosts.has(name);
      const host = groups.addHost(name, group, place);
      if (isNew && port !== undefined) host.variables.set('ansible_port', { value: port, place });
      for (const [key, variable] of variables) host.variables.set(key, variable);
    }
    if (groups.isFull) throw new PatternError(`${TOO_MANY}, or names them too often`);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    groups.refuse(place(), error.message);
  }
}

export function expandPattern(pattern: string): { names: string[]; port: string | undefined } {
  if (pattern.length > LONGEST_PATTERN) throw new PatternError(NO_HOST);
  const bracketed = BRACKETED_WITH_PORT.exec(pattern);
  const isRange = /^\w*:\w+(:\d+)?(\]|$)/.test(bracketed?.[1] ?? '');
  const [, host = pattern, port] = (isRange ? null : bracketed) ?? WITH_PORT.exec(pattern) ?? [];
  let names = [''];
  for (const [index, part] of host.split(RANGE).entries()) {
    const endings = index % 2 === 0 ? [part] : rangeOf(part);
    if (names.length * endings.length > MAX_HOSTS) throw new PatternError(TOO_MANY);
    names = names.flatMap((name) => endings.map((ending) => name + ending));
  }
  if (!names.every((name) => /^\w[\w.-]*$/.test(name) || isIPv6(name))) throw new PatternError(NO_HOST);
  return { names, port };
}

function rangeOf(text: string): string[] {
  const numeric = /^(\d{0,15}):(\d{1,15})(?::([1-9]\d*))?$/.exec(text);
  const [, first, last = '', stride = '1'] = numeric ?? /^([a-z]):([a-z])(?::([1-9]\d*))?$/i.exec(text) ?? [];
  if (first === undefined) {
    throw new PatternError(
      'has a range that is not like [1:9], [01:20:2] or [a:f]; an IPv6 address has brackets only before a port',
    );
  }
  const width = /^0\d/.test(first) ? first.length : 0;
  if (width > 0 && last.length !== width)
    throw new PatternError('has a padded range whose ends differ in length');
  const indexOf = (end: string): number => (numeric ? Number(end) : LETTERS.indexOf(end));
  const length = Math.floor((indexOf(last) - indexOf(first)) / Number(stride)) + 1;
  if (length < 1) throw new PatternError('has a range that ends before it begins');
  if (length > MAX_HOSTS) throw new PatternError(TOO_MANY);
  return Array.from({ length }, (_, step) => {
    const index = indexOf(first) + step * Number(stride);
    return numeric ? String(index).padStart(width, '0') : LETTERS.charAt(index);
  });
}
