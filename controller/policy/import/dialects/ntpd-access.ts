import { isIP } from 'node:net';
import { parseAccessTarget } from '../../../../agent/shared/config/model/address.js';
import { quote } from '../../../../agent/shared/config/model/diagnostic.js';
import type { Origin, Subnet } from '../../../../agent/shared/config/model/model.js';
import type {
  InterfaceRule,
  RestrictFlag,
  Restriction,
} from '../../../../agent/shared/config/model/model-ntpd.js';
import type { NtpConfig } from '../../../../agent/shared/config/ntpd/load.js';
import { EVERYONE, subnetText } from './access.js';
import type { FindOrigin } from './read-ntpd.js';
import type { ParsedHostConfig } from './reading.js';

const FAMILIES = [4, 6] as const;
const CLOSING: RestrictFlag[] = ['ignore', 'noserve', 'notrust'];
/** The least that a policy lets through of the requests beyond a limit, where ntpd lets none. */
const LEAST_LEAK = 4;

function serves({ flags }: Pick<Restriction, 'flags'>): boolean {
  return !flags.some((flag) => CLOSING.includes(flag));
}

/** Turns the restrict list and the interface rules into `allow`, `deny` and `ratelimit`. */
export function addNtpdAccess(config: NtpConfig, reading: ParsedHostConfig, at: FindOrigin): void {
  const entries = [...config.ntpd.restrictions, ...sourceEntries(config)];
  addNames(config.ntpd.restrictions, entries, reading);
  const rules = entries.flatMap((entry) => subnetsOf(entry, reading).map((subnet) => ({ ...entry, subnet })));
  // From wide to narrow, as the narrowest decides. Of two for one subnet, the refusal has the last word.
  const ordered = rules.toSorted(
    (a, b) => a.subnet.prefixLength - b.subnet.prefixLength || Number(serves(b)) - Number(serves(a)),
  );
  for (const rule of ordered)
    reading.add(rule.origin, serves(rule) ? 'allow' : 'deny', [subnetText(rule.subnet)]);
  for (const { flags, origin } of entries) {
    if (flags.includes('notrust') && !flags.includes('ignore') && !flags.includes('noserve'))
      reading.changed(origin, 'notrust: a policy cannot demand a key of clients, so these are denied');
  }
  if (rules.some((rule) => serves(rule) && rule.subnet.prefixLength === 0))
    reading.changed(
      reading.wholeFile,
      'ntpd served everyone by default, and so does the TimeServer; remove it from a plain client',
    );
  reading.dropped(
    reading.wholeFile,
    'a managed node does not answer ntpq, so the restrict flags for queries have no use',
  );
  addRateLimit(config, rules.filter(serves), reading);
  addInterfaces(config.ntpd.interfaces, reading, at('interface'));
}

/** `restrict source`, for each source that has no entry of its own. */
function sourceEntries({ sources, ntpd: { restrictions, sourceFlags: flags } }: NtpConfig): Restriction[] {
  if (!flags) return [];
  const named = new Set(
    restrictions.map(({ target }) => (target.kind === 'host' ? target.name : subnetText(target))),
  );
  return sources.flatMap(({ host, family, origin }): Restriction[] => {
    const target = isIP(host)
      ? (parseAccessTarget(host) as Subnet)
      : ({ kind: 'host', name: host, family, prefixLength: undefined } as const);
    return named.has(target.kind === 'host' ? host : subnetText(target))
      ? []
      : [{ target, flags, origin, isPortSpecific: false }];
  });
}

/** An entry that opens is left out where it cannot be said exactly, and one that closes is widened. */
function subnetsOf(entry: Restriction, reading: ParsedHostConfig): Subnet[] {
  const { target, origin } = entry;
  if (entry.isPortSpecific) {
    reading.changed(
      origin,
      `ntpport: a policy cannot tell ports apart, so the entry holds for ${serves(entry) ? 'none' : 'all'}`,
    );
    if (serves(entry)) return [];
  }
  if (target.kind === 'subnet') return [target];
  if (isLocalhost(target)) {
    const families = FAMILIES.filter((family) => family === (target.family ?? family));
    return families.map((family) => parseAccessTarget(family === 4 ? '127.0.0.1' : '::1') as Subnet);
  }
  if (!serves(entry))
    reading.doubts.push({
      origin,
      message: `a policy cannot deny the name ${quote(target.name)}, only addresses`,
    });
  return [];
}

function isLocalhost(target: Restriction['target']): boolean {
  return target.kind === 'host' && target.name === 'localhost' && target.prefixLength === undefined;
}

/** The names that are served. Those of `restrict source` are no clients, and would tie serving to a pool's DNS. */
function addNames(written: Restriction[], entries: Restriction[], reading: ParsedHostConfig): void {
  const isOpen = entries.every(serves);
  for (const entry of entries.filter((each) => serves(each) && !each.isPortSpecific)) {
    const { target, origin } = entry;
    if (target.kind !== 'host' || isLocalhost(target)) continue;
    const name = quote(target.name);
    if (isOpen || !written.includes(entry)) {
      reading.changed(origin, `as a client, ${name} is treated like any other`);
    } else {
      reading.add(origin, 'allow', [target.name]);
      reading.changed(origin, `as a client, ${name} stands for its first address alone, and must resolve`);
    }
  }
}

function addRateLimit(
  { ntpd: { limit } }: NtpConfig,
  served: Restriction[],
  reading: ParsedHostConfig,
): void {
  const limited = served.filter(({ flags }) => flags.includes('limited'));
  const [first] = limited;
  if (!first) return;
  const within = (value: number, least: number, most: number): number =>
    Math.min(most, Math.max(least, value));
  reading.add(first.origin, 'ratelimit', [], {
    interval: within(Math.ceil(-Math.log2(limit.average)), -19, 12),
    burst: within(Math.floor(limit.burst), 1, 255),
    leak: LEAST_LEAK,
    kod: limited.some(({ flags }) => flags.includes('kod')) && LEAST_LEAK,
  });
  reading.changed(
    first.origin,
    'limited: the rate limit holds for every client, and 1 in 16 requests beyond it is answered',
  );
}

/** Where one family is listened to. */
interface Listening {
  /** `unsaid`: no rule decides, which is taken for a no. */
  elsewhere: 'yes' | 'no' | 'unsaid';
  exceptions: InterfaceRule[];
}

/** For a rule of that family. To listen on the wildcard address is to listen on all. */
function coversFamily({ action, match }: InterfaceRule, family: 4 | 6): boolean {
  if (match.kind !== 'subnet') return match.kind !== 'device';
  return match.prefixLength === 0 || (action === 'listen' && subnetText(match) === EVERYONE[family].address);
}

function listeningOf(rules: InterfaceRule[], family: 4 | 6): Listening {
  let listening: Listening = { elsewhere: 'unsaid', exceptions: [] };
  for (const rule of rules) {
    const { match, action } = rule;
    const isOwn =
      match.kind === 'subnet' ? match.family === family : match.kind !== `ipv${family === 4 ? 6 : 4}`;
    if (!isOwn || match.kind === 'wildcard') continue;
    if (coversFamily(rule, family))
      listening = { elsewhere: action === 'listen' ? 'yes' : 'no', exceptions: [] };
    else if (action !== 'listen' || listening.elsewhere !== 'yes') listening.exceptions.push(rule);
  }
  return listening;
}

function isLoopback({ match }: InterfaceRule): boolean {
  return match.kind === 'device'
    ? /^lo0?$/.test(match.name)
    : match.kind === 'subnet' && /^(127\.|::1$)/.test(match.address);
}

/** The one network interface that the rules open, if that is all that they do. */
function onlyDevice(both: Listening[]): string | undefined {
  const names = both.flatMap(({ elsewhere, exceptions }) => {
    const outward = exceptions.filter((rule) => !isLoopback(rule));
    if (elsewhere === 'yes' || outward.length === 0) return [undefined];
    return outward.map(({ action, match }) =>
      action === 'listen' && match.kind === 'device' ? match.name : undefined,
    );
  });
  return new Set(names).size === 1 ? names[0] : undefined;
}

function addInterfaces(rules: InterfaceRule[], reading: ParsedHostConfig, origin: Origin): void {
  if (rules.length === 0) return;
  const both = FAMILIES.map((family) => listeningOf(rules, family));
  const device = onlyDevice(both);
  if (device !== undefined) {
    reading.add(origin, 'binddevice', [device]);
    return reading.changed(
      origin,
      `interface: time is served on ${quote(device)} alone, not on loopback, and asked for on any`,
    );
  }
  for (const [index, family] of FAMILIES.entries()) {
    const { elsewhere, exceptions } = both[index]!;
    if (elsewhere === 'yes' && exceptions.length === 0) continue;
    const outward = exceptions.filter((rule) => !isLoopback(rule));
    // ntpd listens on loopback whatever is said of whole classes.
    const isLoopbackAlone = elsewhere !== 'yes' && outward.every(({ action }) => action !== 'listen');
    const address = elsewhere === 'yes' ? undefined : onlyAddress(outward);
    if (isLoopbackAlone && exceptions.some((rule) => isLoopback(rule) && rule.action !== 'listen'))
      reading.add(origin, 'deny', ['all', subnetText(EVERYONE[family])]);
    else reading.bindings.push({ origin, family, isLoopback: isLoopbackAlone, address });
    if (address !== undefined)
      reading.changed(origin, `interface: IPv${family} is no longer served on loopback`);
  }
}

/** The one address that the rules open, if that is all that they do. */
function onlyAddress([rule, ...others]: InterfaceRule[]): string | undefined {
  if (rule?.action !== 'listen' || rule.match.kind !== 'subnet' || others.length > 0) return undefined;
  return subnetText(rule.match) === rule.match.address ? rule.match.address : undefined;
}
