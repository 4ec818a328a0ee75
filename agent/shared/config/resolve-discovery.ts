import { type Lookup, option } from './lookup.js';
import { parseAccessTarget, parseAddress } from './model/address.js';
import type { ParsedDirective } from './model/directive.js';
import { ANY_SUBNET, type DiscoveryConfig, type DiscoveryLimits } from './model/model.js';
import { resolveSource } from './resolve-sources.js';

/** For an unsigned server that answers no request. */
const USUAL_DELAY = 0.004;
const EVERYONE = ['0.0.0.0/0', '::/0'];

export function resolveDiscovery(lookup: Lookup): DiscoveryConfig[] {
  return lookup.all('discover').map((line) => {
    const { args, options } = line;
    const mode = args[0] as DiscoveryConfig['mode'];
    const group = mode === 'broadcast' ? undefined : parseAddress(String(options.group))?.address;
    const source = resolveSource({ ...line, name: 'server', args: [group ?? ANY_SUBNET] }, lookup);
    return {
      mode,
      source: mode === 'manycast' ? { ...source, isPreemptable: true } : source,
      needsKey: options.unsigned !== true,
      senders: resolveSenders(line),
      measuresDelay: options.delay === undefined,
      broadcastDelay: option(line, 'delay', USUAL_DELAY),
      maxTtl: option(line, 'ttl'),
    };
  });
}

function resolveSenders({ options: { allow, deny } }: ParsedDirective): DiscoveryConfig['senders'] {
  if (allow === undefined && deny === undefined) return undefined;
  const rulesOf = (words: unknown, allows: boolean): NonNullable<DiscoveryConfig['senders']> =>
    [words].flat().flatMap((word) => {
      const subnet = parseAccessTarget(String(word));
      return subnet?.kind === 'subnet' ? [{ subnet, allows }] : [];
    });
  return [...rulesOf(allow ?? EVERYONE, true), ...rulesOf(deny ?? [], false)].toSorted(
    (a, b) => a.subnet.prefixLength - b.subnet.prefixLength,
  );
}

/** chrony.conf has no word for these. */
export const DISCOVERY_LIMITS: DiscoveryLimits = {
  minClock: 3,
  maxClock: undefined,
  strata: { floor: 1, ceiling: 15 },
  ttls: [31, 63, 95, 127, 159, 191, 223, 255],
  beacon: 12,
  words: { maxClock: 'the limit on servers', unsigned: 'unsigned', assumedDelay: 'delay' },
};
