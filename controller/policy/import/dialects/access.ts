import ipaddr from 'ipaddr.js';
import { quote } from '../../../../agent/shared/config/model/diagnostic.js';
import type { AccessRule, Subnet } from '../../../../agent/shared/config/model/model.js';
import type { ParsedHostConfig } from './reading.js';
import { SubnetIndex } from './subnet-index.js';

/** Of those that hold an address, the narrowest decides, as in a TimeServer. */
export interface AccessVerdict {
  subnet: Subnet;
  allows: boolean;
}

export const EVERYONE: Record<4 | 6, Subnet> = {
  4: { kind: 'subnet', family: 4, address: '0.0.0.0', prefixLength: 0 },
  6: { kind: 'subnet', family: 6, address: '::', prefixLength: 0 },
};

const LOOPBACK: Record<4 | 6, Subnet> = {
  4: { kind: 'subnet', family: 4, address: '127.0.0.0', prefixLength: 8 },
  6: { kind: 'subnet', family: 6, address: '::1', prefixLength: 128 },
};

/** chronyd's table has a level for each four bits, and within a level the later rule wins. */
const BITS_PER_LEVEL = 4;
export function subnetText({ family, address, prefixLength }: Subnet): string {
  return prefixLength === (family === 4 ? 32 : 128) ? address : `${address}/${prefixLength}`;
}

/** The lists that answer the same clients as `rules` or, where that cannot be said, fewer. */
export function accessLists(
  rules: AccessRule[],
  reading: ParsedHostConfig,
  listensAnywhere: boolean,
): Record<'allow' | 'allowHosts' | 'deny' | 'listen', string[]> {
  let verdicts = verdictsOf(rules, reading);
  const listen: string[] = [];
  for (const { origin, family, isLoopback, address } of reading.bindings) {
    const own = verdicts.filter(({ subnet }) => subnet.family === family);
    const others = verdicts.filter(({ subnet }) => subnet.family !== family);
    if (!own.some(({ allows }) => allows)) continue;
    if (isLoopback) {
      verdicts = [...others, ...narrowedTo(LOOPBACK[family], own)];
      reading.changed(origin, `IPv${family} was served on loopback alone, so only loopback is allowed`);
    } else if (listensAnywhere) {
      reading.changed(origin, `IPv${family} is now served on every address of the host`);
    } else if (address !== undefined) {
      listen.push(address);
    } else {
      verdicts = others;
      const cause = `a policy listens on one address of a family or on all, so NO IPv${family} CLIENT IS SERVED`;
      reading.dropped(origin, `${cause}; --listen-anywhere gives ${described(own)}`);
    }
  }
  if (reading.doubts.length > 0 && verdicts.some(({ allows }) => allows)) {
    for (const { origin, message } of reading.doubts)
      reading.dropped(
        origin,
        `${message}, so NO CLIENT IS SERVED; the other lines give ${described(verdicts)}`,
      );
    verdicts = [];
  }
  const allowHosts = allowedHosts(rules, reading);
  return { ...listsOf(verdicts), allowHosts, listen: verdicts.length > 0 ? listen : [] };
}

/** A name is left out wherever a line that depends on its address may have shut it out again. */
function allowedHosts(rules: AccessRule[], reading: ParsedHostConfig): string[] {
  const isNarrowed = reading.bindings.length + reading.doubts.length > 0;
  return rules.flatMap(({ action, target, origin }, index) => {
    if (action !== 'allow' || target.kind !== 'host') return [];
    if (!isNarrowed && !rules.slice(index).some((later) => later.action === 'deny' && later.all))
      return [target.name];
    reading.dropped(
      origin,
      `the client ${quote(target.name)} is left out, as other lines may have denied it`,
    );
    return [];
  });
}

function verdictsOf(rules: AccessRule[], reading: ParsedHostConfig): AccessVerdict[] {
  const level = ({ prefixLength }: Subnet): number => Math.ceil(prefixLength / BITS_PER_LEVEL);
  const lines = rules.flatMap(({ action, all, target, origin }) => {
    if (target.kind !== 'host')
      return (target.kind === 'any' ? Object.values(EVERYONE) : [target]).map((subnet) => ({
        subnet,
        all,
        allows: action === 'allow',
      }));
    const message = `a policy cannot deny the name ${quote(target.name)}, only addresses`;
    if (action === 'deny') reading.doubts.push({ origin, message });
    return [];
  });
  const later = new SubnetIndex<{ subnet: Subnet; all: boolean }>();
  const standing: AccessVerdict[] = [];
  for (const { subnet, all, allows } of lines.toReversed()) {
    const holders = later.holding(subnet);
    if (!holders.some((each) => each.all || level(each.subnet) === level(subnet)))
      standing.push({ subnet, allows });
    if (!holders.some((each) => each.all)) later.set({ subnet, all });
  }
  return standing.toReversed();
}

export function holds(outer: Subnet, inner: Subnet): boolean {
  if (outer.family !== inner.family || outer.prefixLength > inner.prefixLength) return false;
  return ipaddr.parse(inner.address).match(ipaddr.parse(outer.address), outer.prefixLength);
}

/** What the rules other than one for `subnet` itself say of it. */
function inherited(subnet: Subnet, verdicts: SubnetIndex<AccessVerdict>): boolean {
  return (
    verdicts.holding(subnet).find((each) => each.subnet.prefixLength < subnet.prefixLength)?.allows ?? false
  );
}

function narrowedTo(subnet: Subnet, verdicts: AccessVerdict[]): AccessVerdict[] {
  const inside = verdicts.filter((each) => holds(subnet, each.subnet));
  const hasOwn = inside.some((each) => holds(each.subnet, subnet));
  return hasOwn ? inside : [{ subnet, allows: inherited(subnet, new SubnetIndex(verdicts)) }, ...inside];
}

/** Without the entries that only repeat a wider one. */
export function listsOf(verdicts: AccessVerdict[]): { allow: string[]; deny: string[] } {
  const index = new SubnetIndex(verdicts);
  const collator = new Intl.Collator('en', { numeric: true });
  const needed = verdicts
    .filter(({ subnet, allows }) => allows !== inherited(subnet, index))
    .toSorted(
      (a, b) => a.subnet.family - b.subnet.family || collator.compare(a.subnet.address, b.subnet.address),
    );
  const texts = (wanted: boolean): string[] =>
    needed.filter(({ allows }) => allows === wanted).map(({ subnet }) => subnetText(subnet));
  return { allow: texts(true), deny: texts(false) };
}

function described(verdicts: AccessVerdict[]): string {
  const { allow, deny } = listsOf(verdicts);
  return `allow [${allow.join(', ')}]${deny.length > 0 ? ` and deny [${deny.join(', ')}]` : ''}`;
}
