import { isDeepStrictEqual } from 'node:util';
import { parseAddress } from './model/address.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { NEVER, placeOf } from './model/findings.js';
import type { Config, Origin, SourceConfig } from './model/model.js';
import { contactPort } from './resolve-sources.js';
import { findOption, ROWS } from './table/index.js';

function warning(origin: Origin, word: string, message: string): Diagnostic {
  return { severity: 'warning', origin, word, message };
}

/** Finds what is valid but cannot be what was meant: lines with no effect, and files that never synchronise. */
export function findWarnings(config: Config, directives: readonly ParsedDirective[]): Diagnostic[] {
  const lastOf = (name: string): Origin | undefined =>
    directives.findLast((line) => line.name === name)?.origin;
  const { usable, warnings } = checkSources(config);
  return [
    ...overriddenLines(directives),
    ...directives.flatMap(overriddenOptions),
    ...warnings,
    ...checkSelection(config, usable, lastOf),
    ...checkServing(config),
    ...checkInterleaving(config, lastOf('noclientlog')),
    ...checkLogFiles(config, lastOf('log')),
  ];
}

function overriddenLines(directives: readonly ParsedDirective[]): Diagnostic[] {
  const seen = new Map<string, ParsedDirective>();
  return directives.flatMap((line) => {
    const { name, args, options, origin } = line;
    const repeats = ROWS.get(name)?.repeats;
    if (repeats === true) return [];
    const slot = repeats ? `${name} ${parseAddress(String(args[0]))?.family}` : name;
    const earlier = seen.get(slot);
    seen.set(slot, line);
    if (!earlier || isDeepStrictEqual([earlier.args, earlier.options], [args, options])) return [];
    return [
      warning(
        earlier.origin,
        name,
        `"${name}" has no effect here, as ${placeOf(origin, earlier.origin)} replaces it`,
      ),
    ];
  });
}

function overriddenOptions({ name, args, options, origin }: ParsedDirective): Diagnostic[] {
  if (!['server', 'pool', 'peer'].includes(name)) return [];
  const row = ROWS.get(name);
  const host = String(args[0]);
  const minPoll = Number(options.minpoll ?? findOption(row, 'minpoll')?.default);
  const found: Diagnostic[] = [];
  const add = (word: string, message: string): number =>
    found.push(warning(origin, word, `${name}: ${message}`));
  if (typeof options.maxpoll === 'number' && options.maxpoll < minPoll) {
    add('maxpoll', `"maxpoll" ${options.maxpoll} is below minpoll ${minPoll}, which is used instead`);
  }
  if (options.ipv4 && options.ipv6) add('ipv6', '"ipv4" and "ipv6" are both given; the later one is used');
  if (findOption(row, host)) add(host, `${quote(host)} is taken as a host name; is the host missing?`);
  return found;
}

function checkSources({ sources }: Config): { usable: SourceConfig[]; warnings: Diagnostic[] } {
  const usable: SourceConfig[] = [];
  const warnings: Diagnostic[] = [];
  const taken = new Map<string, Origin>();
  for (const source of sources) {
    const { host, origin } = source;
    const literal = parseAddress(host);
    const endpoint = literal && `${literal.address} ${contactPort(source)}`;
    const earlier = endpoint === undefined ? undefined : taken.get(endpoint);
    const flaw = earlier ? `${placeOf(earlier, origin)} has the same address` : sourceFlaw(source);
    if (flaw)
      warnings.push(warning(origin, host, `${source.kind}: ${quote(host)} can never be used: ${flaw}`));
    else usable.push(source);
    if (endpoint && !earlier) taken.set(endpoint, origin);
  }
  return { usable, warnings };
}

function sourceFlaw({ host, family, maxDelay }: SourceConfig): string | undefined {
  const written = parseAddress(host)?.family;
  if (written && family && written !== family) return `it is not an IPv${family} address`;
  return maxDelay === 0 ? 'maxdelay 0 refuses every measurement' : undefined;
}

function checkSelection(
  config: Config,
  usable: SourceConfig[],
  lastOf: (name: string) => Origin | undefined,
): Diagnostic[] {
  const all = [...config.sources, ...config.refclocks.filter(({ local }) => !local)];
  const lastSource = all.at(-1);
  // There is no telling how many servers will be found.
  if (!lastSource || config.discovery.length > 0) return [];
  if (all.every(({ noSelect }) => noSelect)) {
    return [warning(lastSource.origin, 'noselect', `every source has "noselect", ${NEVER}`)];
  }
  const clocks = config.refclocks.filter(({ noSelect, local }) => !noSelect && !local);
  const available = usable
    .filter(({ noSelect }) => !noSelect)
    .reduce((sum, { host, maxSources }) => sum + (parseAddress(host) ? 1 : maxSources), clocks.length);
  const limits: [name: string, impossible: boolean, cause: string][] = [
    [
      'minsources',
      config.minSources > available,
      `is ${config.minSources} but at most ${available} can be selected`,
    ],
    ['maxdistance', config.maxDistance === 0, 'is 0, which refuses every source'],
    ['maxjitter', config.maxJitter === 0, 'is 0, which refuses every source'],
    ['maxslewrate', config.maxSlewRate === 0 && !config.makeStep, 'is 0 and there is no makestep'],
  ];
  return limits.flatMap(([name, impossible, cause]) => {
    const origin = lastOf(name);
    return impossible && origin ? [warning(origin, name, `"${name}" ${cause}, ${NEVER}`)] : [];
  });
}

function checkServing({ access, port, sources, discovery, refclocks, local, manual }: Config): Diagnostic[] {
  const allow = access.find(({ action }) => action === 'allow');
  if (!allow) return [];
  if (port === 0) return [warning(allow.origin, 'allow', '"allow" has no effect, as the port is 0')];
  if (sources.length + discovery.length > 0 || refclocks.some((clock) => !clock.local) || local || manual)
    return [];
  const message = '"allow" lets clients in, but with no source and no "local" they are never given the time';
  return [warning(allow.origin, 'allow', message)];
}

/** A file that asks for exact timestamps and serves time most likely means to pass them on. */
function checkInterleaving(
  { access, hardwareTimestamping, sources }: Config,
  origin: Origin | undefined,
): Diagnostic[] {
  const isExact = hardwareTimestamping.length > 0 || sources.some(({ interleaved }) => interleaved);
  const message =
    '"noclientlog" keeps clients from the interleaved mode, and so from exact transmit timestamps';
  const serves = access.some(({ action }) => action === 'allow');
  return origin && isExact && serves ? [warning(origin, 'noclientlog', message)] : [];
}

function checkLogFiles({ logFiles }: Config, origin: Origin | undefined): Diagnostic[] {
  const hasNowhere = origin && logFiles.kinds.length > 0 && logFiles.directory === undefined;
  return hasNowhere ? [warning(origin, 'log', '"log" has no effect without "logdir"')] : [];
}
