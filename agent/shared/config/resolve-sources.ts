import type { Family } from '../endpoint.js';
import { type Lookup, option, unlessZero } from './lookup.js';
import { sameHost } from './model/address.js';
import type { ParsedDirective } from './model/directive.js';
import type { Config, SelectionOptions, SourceAuthentication, SourceConfig } from './model/model.js';
import { findOption, ROWS } from './table/index.js';

export function resolveSources(lookup: Lookup): SourceConfig[] {
  return lookup.all('server', 'pool', 'peer').map((line) => resolveSource(line, lookup));
}

export function resolveInitStepSlew(lookup: Lookup): Config['initStepSlew'] {
  return lookup.last('initstepslew', ({ args: [threshold, ...hosts], origin }) => ({
    threshold: Number(threshold),
    sources: hosts.map((host) =>
      resolveSource({ name: 'server', args: [host], options: { iburst: true }, origin }, lookup),
    ),
  }));
}

export function resolveSelection(line: ParsedDirective, lookup: Lookup): SelectionOptions {
  const { options, origin } = line;
  const maxSamples = unlessZero(option(line, 'maxsamples', lookup.number('maxsamples')));
  return {
    minSamples: Math.min(option(line, 'minsamples', lookup.number('minsamples')), maxSamples ?? Infinity),
    maxSamples,
    maxUnreach: option(line, 'maxunreach'),
    prefer: options.prefer === true,
    noSelect: options.noselect === true,
    trust: options.trust === true,
    require: options.require === true,
    origin,
  };
}

export function resolveSource(written: ParsedDirective, lookup: Lookup): SourceConfig {
  const row = ROWS.get(written.name);
  const options = Object.fromEntries(
    Object.entries(written.options).filter(([name]) => !findOption(row, name)?.unfit),
  );
  const line = { ...written, options };
  const minPoll = option(line, 'minpoll');
  const fields = [options.extfield ?? []].flat().map((field) => String(field).replace(/^(0x)?0?/, ''));
  return {
    ...resolveSelection(line, lookup),
    kind: line.name as SourceConfig['kind'],
    host: String(line.args[0]),
    port: option(line, 'port'),
    family: chosenFamily(line),
    maxSources: option(line, 'maxsources', 1),
    minPoll,
    maxPoll: Math.max(minPoll, option(line, 'maxpoll')),
    pollTarget: option(line, 'polltarget'),
    iburst: options.iburst === true,
    burst: options.burst === true,
    maxDelay: option(line, 'maxdelay'),
    maxDelayRatio: unlessZero(option(line, 'maxdelayratio')),
    maxDelayDevRatio: unlessZero(option(line, 'maxdelaydevratio')),
    maxDelayQuantile: unlessZero(option(line, 'maxdelayquant')),
    minDelay: unlessZero(option(line, 'mindelay')),
    asymmetry: options.asymmetry === undefined ? undefined : option(line, 'asymmetry'),
    filter: Math.max(option(line, 'filter'), 1),
    presend: options.presend === undefined ? undefined : option(line, 'presend'),
    copy: options.copy === true,
    minStratum: option(line, 'minstratum'),
    offset: option(line, 'offset'),
    version: unlessZero(option(line, 'version')),
    authentication: resolveAuthentication(line, lookup.all('ntsname')),
    offline: options.offline === true,
    autoOffline: options.auto_offline === true,
    interleaved: options.xleave === true,
    extensionFields: (['F323', 'F324'] as const).filter((field) =>
      fields.some((each) => field === (each === '10A' ? 'F324' : each)),
    ),
    prefersFinalPtp: fields.includes('10A') || undefined,
  };
}

function chosenFamily({ options }: ParsedDirective): Family | undefined {
  const last = Object.keys(options).findLast((name) => name === 'ipv4' || name === 'ipv6');
  return last && ({ ipv4: 4, ipv6: 6 } as const)[last];
}

function resolveAuthentication(
  line: ParsedDirective,
  tlsNames: ParsedDirective[],
): SourceAuthentication | undefined {
  if (!line.options.nts) return line.options.key ? { mode: 'key', keyId: option(line, 'key') } : undefined;
  const host = String(line.args[0]);
  const pinned = tlsNames.findLast(({ args }) => sameHost(String(args[0]), host));
  return {
    mode: 'nts',
    port: option(line, 'ntsport'),
    certSet: option(line, 'certset'),
    serverName: String(pinned?.args[1] ?? host),
  };
}

/** The port at which a source is first spoken to, which with its address tells it from others. */
export function contactPort({ authentication, port }: SourceConfig): number {
  return authentication?.mode === 'nts' ? authentication.port : port;
}
