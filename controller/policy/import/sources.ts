import { Lookup } from '../../../agent/shared/config/lookup.js';
import type { ParsedDirective } from '../../../agent/shared/config/model/directive.js';
import type { SourceConfig } from '../../../agent/shared/config/model/model.js';
import { resolveRefclocks } from '../../../agent/shared/config/resolve-hardware.js';
import { resolveSources } from '../../../agent/shared/config/resolve-sources.js';
import { CLOCK_LINES, splitDriverParameter } from '../../../agent/shared/config/table/refclock-drivers.js';
import { NTS_PORT } from '../../../crds/time-server.js';
import {
  DRIVER_FIELDS,
  NTP_FIELDS,
  readFields,
  RECEIVER_FIELDS,
  REFCLOCK_FIELDS,
  SOURCE_FIELDS,
} from '../model/fields.js';
import type { ImportedCredentials } from './credentials.js';
import type { ParsedHostConfig } from './dialects/reading.js';
import type { Draft, Fields } from './draft.js';

/** The fields that a peer does not have. Their options have the same names. */
const CLIENT_ONLY = ['iburst', 'burst', 'presend', 'copy'];

/** The directives that `addSources` answers for. */
export const SOURCE_DIRECTIVES = ['server', 'pool', 'peer', ...CLOCK_LINES, 'ntsname'];

export function addSources(draft: Draft, credentials: ImportedCredentials): void {
  const { reading } = draft;
  const resolved = resolveSources(new Lookup(reading.directives));
  for (const [index, line] of reading.all('server', 'pool', 'peer').entries()) {
    const source = resolved[index]!;
    const authentication = authenticationOf(line, source, credentials);
    if (typeof authentication !== 'string')
      draft.append('sources', { ...ntpSource(line, source, reading), ...authentication }, line.origin);
    else reading.dropped(line.origin, `${line.name} ${source.host}: ${authentication}`);
  }
  const clocks = resolveRefclocks(new Lookup(reading.directives));
  for (const [index, line] of reading.all(...CLOCK_LINES).entries()) {
    // The default ID depends on the order of the lines, which the compiler does not keep.
    const named =
      clocks.length > 1 ? { ...line, options: { ...line.options, refid: clocks[index]!.refId } } : line;
    draft.append('sources', refclock(named), line.origin);
  }
}

function ntpSource(
  { name, options, origin }: ParsedDirective,
  source: SourceConfig,
  reading: ParsedHostConfig,
): Fields {
  const isPeer = name === 'peer';
  const unfit = isPeer ? [...CLIENT_ONLY] : [];
  if (name !== 'pool') unfit.push('maxsources');
  for (const option of unfit.filter((each) => options[each] !== undefined))
    reading.dropped(origin, `${name}: "${option}" has no effect here`);
  const maxpoll = options.maxpoll === undefined ? undefined : source.maxPoll;
  const except = [
    'iburst',
    'key',
    ...(isPeer ? CLIENT_ONLY : []),
    ...(name === 'pool' ? [] : ['maxSources']),
  ];
  return {
    [name]: source.host,
    ...(!isPeer && !source.iburst && { iburst: false }),
    ...(source.family && { family: `IPv${source.family}` }),
    ...readFields({ ...options, maxpoll }, { port: 'port', ...NTP_FIELDS }, except),
  };
}

/** Or why the source is left out: it never turns into one that is checked less. */
function authenticationOf(
  { name, options }: ParsedDirective,
  { authentication, host }: SourceConfig,
  credentials: ImportedCredentials,
): Fields | string {
  if (name === 'peer' && options.nts) return 'a peer cannot use NTS';
  if (!authentication) return {};
  if (authentication.mode === 'key')
    return credentials.lackOfKey(authentication.keyId) ?? credentials.signing(authentication.keyId);
  const { port, serverName, certSet } = authentication;
  const trust = credentials.trust(certSet);
  if (typeof trust === 'string') return trust;
  return {
    nts: { ...(port !== NTS_PORT && { port }), ...(serverName !== host && { serverName }), ...trust },
  };
}

function refclock(line: ParsedDirective): Fields {
  return {
    refclock: { ...driverOf(line), ...readFields(line.options, REFCLOCK_FIELDS) },
    ...readFields(line.options, SOURCE_FIELDS),
  };
}

function driverOf({ name, args, options }: ParsedDirective): Fields {
  if (name !== 'refclock')
    return { driver: name.toUpperCase(), device: args[0], ...readFields(options, RECEIVER_FIELDS) };
  const [driver, written] = args;
  const { parameter, options: suffixes } = splitDriverParameter(String(written));
  const place =
    driver === 'SHM' ? { unit: Number(parameter) } : { [driver === 'SOCK' ? 'socket' : 'device']: parameter };
  const driverOptions = Object.fromEntries([...suffixes].map(([option, value]) => [option, value ?? '']));
  return { driver, ...place, ...readFields(driverOptions, DRIVER_FIELDS) };
}
