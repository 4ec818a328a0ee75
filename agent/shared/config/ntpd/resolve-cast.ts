import { Lookup } from '../lookup.js';
import { parseAddress } from '../model/address.js';
import { ANY_SUBNET, type DiscoveryConfig, type DiscoveryLimits } from '../model/model.js';
import type { CastConfig } from '../model/model-ntpd.js';
import { resolveSource as resolveChronySource } from '../resolve-sources.js';
import { hostOf } from './associations.js';
import { leaveOut, type NtpLine } from './line.js';
import { resolveSource } from './resolve-sources.js';
import { numberOf, type Settings } from './settings.js';
import { isMulticast } from './table/addresses.js';
import { COMMANDS } from './table/index.js';

type Listener = Pick<NtpLine, 'name' | 'args' | 'origin'>;

function wordsOf({ name, args }: Pick<NtpLine, 'name' | 'args'>): string[] {
  return args.length > 0 ? args.map(String) : String(COMMANDS.get(name)?.default).split(' ');
}

/** The lines of a command, and `enable bclient`, which stands for both. */
function listeners(settings: Settings, name: 'broadcastclient' | 'multicastclient'): Listener[] {
  const enabling = settings.all('enable').findLast(({ options }) => options.bclient);
  const implied = enabling && settings.isEnabled('bclient') ? [{ ...enabling, name, args: [] }] : [];
  return [...settings.all(name), ...implied];
}

export function resolveCast(settings: Settings): CastConfig & Pick<DiscoveryLimits, 'ttls' | 'beacon'> {
  return {
    needsKey: settings.isEnabled('auth'),
    hearsBroadcasts: listeners(settings, 'broadcastclient').length > 0,
    multicastGroups: [...new Set(listeners(settings, 'multicastclient').flatMap(wordsOf))],
    manycastServerGroups: [...new Set(settings.all('manycastserver').flatMap(wordsOf))],
    ttls: wordsOf(settings.all('ttl').at(-1) ?? { name: 'ttl', args: [] }).map(Number),
    beacon: Math.round(Math.log2(settings.number('tos', 'beacon'))),
  };
}

/** A line for the subnets' broadcasts, and one for each group that is listened to or searched. */
export function resolveDiscovery(settings: Settings): DiscoveryConfig[] {
  for (const line of settings.all('manycastclient').filter((each) => !isMulticast(hostOf(each))))
    leaveOut(line, 'junk', `manycastclient: ${hostOf(line)} is not a multicast address`);
  const terms = {
    needsKey: settings.isEnabled('auth'),
    senders: undefined,
    measuresDelay: !settings.latest('broadcastclient', 'novolley'),
    broadcastDelay: Number(settings.text('broadcastdelay')),
    maxTtl: 0,
  };
  const places = new Map([
    ...listeners(settings, 'broadcastclient').map(({ origin }) => [ANY_SUBNET, origin] as const),
    ...listeners(settings, 'multicastclient').flatMap((line) =>
      wordsOf(line).map((group) => [parseAddress(group)?.address ?? group, line.origin] as const),
    ),
  ]);
  const heard = [...places].map(([place, origin]): DiscoveryConfig => ({
    ...terms,
    mode: place === ANY_SUBNET ? 'broadcast' : 'multicast',
    source: resolveChronySource({ name: 'server', args: [place], options: {}, origin }, new Lookup([])),
  }));
  const searched = settings.all('manycastclient').map((line): DiscoveryConfig => ({
    ...terms,
    mode: 'manycast',
    source: { ...resolveSource(line, 'server', []), isPreemptable: true },
    maxTtl: numberOf(line, 'ttl'),
  }));
  return [...heard, ...searched];
}
