import { Lookup } from '../lookup.js';
import { parseAddress } from '../model/address.js';
import type { AeadId, BroadcastConfig, SourceAuthentication, SourceConfig } from '../model/model.js';
import { resolveSources as resolveChronySources } from '../resolve-sources.js';
import { type NtpLine, warn } from './line.js';
import { numberOf, type Settings } from './settings.js';
import { isMulticast, parseEndpoint } from './table/addresses.js';
import { AEAD_IDS } from './table/associations.js';

const NTP_PORT = 123;
const KEY_EXCHANGE_PORT = 4460;
const MAX_POOL_SOURCES = 16;

/** `authorities` are the paths of `ca` options: the first is certificate set 1. */
export function resolveServers(
  lines: NtpLine[],
  settings: Settings,
  clockCount: number,
): { sources: SourceConfig[]; authorities: string[] } {
  const authorities = [...new Set(lines.flatMap(({ options }) => (options.ca ? [String(options.ca)] : [])))];
  const sources = lines.map((line) => {
    for (const name of ['mode', 'path', 'ppspath', 'baud'].filter((each) => each in line.options))
      warn(line, `${line.name}: "${name}" has no meaning here: it is for reference clocks`, name);
    const isPeer = line.name === 'peer' && settings.flavour === 'classic' && !line.options.nts;
    return resolveSource(line, line.name === 'pool' ? 'pool' : isPeer ? 'peer' : 'server', authorities);
  });
  const pools = sources.filter(({ kind }) => kind === 'pool');
  const places = settings.number('tos', 'maxclock') - clockCount - (sources.length - pools.length);
  for (const [index, pool] of pools.entries())
    pool.maxSources = Math.min(MAX_POOL_SOURCES, Math.max(1, Math.ceil((places - index) / pools.length)));
  return { sources, authorities };
}

/** A `maxpoll` below the default `minpoll` takes that down with it. */
export function pollsOf(line: NtpLine): Pick<SourceConfig, 'minPoll' | 'maxPoll'> {
  const maxPoll = numberOf(line, 'maxpoll');
  const minPoll = Math.min(numberOf(line, 'minpoll'), 'minpoll' in line.options ? Infinity : maxPoll);
  return { minPoll, maxPoll: Math.max(minPoll, maxPoll) };
}

export function resolveSource(
  line: NtpLine,
  kind: SourceConfig['kind'],
  authorities: string[],
): SourceConfig {
  const { options, origin, family } = line;
  const { host, port } = parseEndpoint(String(line.args[0]))!;
  const [plain] = resolveChronySources(new Lookup([{ name: kind, args: [host], options: {}, origin }]));
  return {
    ...plain!,
    ...pollsOf(line),
    family,
    port: options.nts ? NTP_PORT : (port ?? NTP_PORT),
    iburst: options.iburst === true,
    burst: options.burst === true,
    prefer: options.prefer === true,
    noSelect: options.noselect === true,
    offset: Number(options.bias ?? 0),
    version: options.version === undefined ? undefined : Number(options.version),
    interleaved: options.xleave === true,
    authentication: resolveAuthentication(line, authorities),
    ...(options.true && { isTruechimer: true }),
    ...(options.preempt && { isPreemptable: true }),
  };
}

function resolveAuthentication(
  { args, options }: NtpLine,
  authorities: string[],
): SourceAuthentication | undefined {
  if (!options.nts) return options.key ? { mode: 'key', keyId: Number(options.key) } : undefined;
  const { host, port = KEY_EXCHANGE_PORT } = parseEndpoint(String(args[0]))!;
  return {
    mode: 'nts',
    port,
    certSet: options.ca ? authorities.indexOf(String(options.ca)) + 1 : 0,
    serverName: host,
    ...(options.noval && { skipsValidation: true }),
    ...(options.aead && { aeads: aeadsPreferring(String(options.aead)) }),
  };
}

export function aeadsPreferring(name: string): AeadId[] {
  const ids: Record<string, number> = AEAD_IDS;
  return [...new Set([ids[name], ...Object.values(ids)])] as AeadId[];
}

export function resolveBroadcasts(settings: Settings): BroadcastConfig[] {
  return settings.all('broadcast').map((line) => {
    const { host, port = NTP_PORT } = parseEndpoint(String(line.args[0]))!;
    const { key, version, ttl } = line.options;
    return {
      interval: 2 ** numberOf(line, 'minpoll'),
      address: parseAddress(host)!.address,
      port,
      ...(key && { keyId: Number(key) }),
      ...(version && { version: Number(version) }),
      ...((ttl !== undefined || isMulticast(host)) && { ttl: numberOf(line, 'ttl') }),
    };
  });
}
