import { Lookup } from './lookup.js';
import { sameHost } from './model/address.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { NEVER } from './model/findings.js';
import type { Config } from './model/model.js';

/** Finds authentication settings that contradict each other, or that lack what they need. */
export function checkAuthentication(config: Config, directives: readonly ParsedDirective[]): Diagnostic[] {
  const lookup = new Lookup(directives);
  const [certs, keys] = [lookup.all('ntsservercert'), lookup.all('ntsserverkey')];
  const sources = lookup.all('server', 'pool', 'peer');
  const hasClock = config.refclocks.some(({ noSelect, local }) => !noSelect && !local);
  const servers = [...config.sources, ...config.discovery.map(({ source }) => source)];
  const isAllPlain =
    servers.length > 0 && !hasClock && servers.every(({ authentication }) => !authentication);
  const hopelessMode =
    config.authSelectMode === 'require' && isAllPlain ? lookup.all('authselectmode').slice(-1) : [];
  return [
    ...certs.slice(keys.length).map((line) => fault('error', line, 'this certificate has no "ntsserverkey"')),
    ...keys.slice(certs.length).map((line) => fault('error', line, 'this key has no "ntsservercert"')),
    ...sources.flatMap((line) => checkSource(line, config)),
    ...lookup.all('ntsname').flatMap((line) => checkName(line, sources)),
    ...checkWaitingPeers(config, sources),
    ...hopelessMode.map((line) => fault('warning', line, `no source is authenticated, ${NEVER}`)),
  ];
}

function fault(
  severity: Diagnostic['severity'],
  { name, origin }: ParsedDirective,
  message: string,
): Diagnostic {
  return { severity, origin, word: name, message: `${name}: ${message}` };
}

function checkSource(line: ParsedDirective, { keyFile }: Config): Diagnostic[] {
  const { nts, key, ntsport, certset, version = 4 } = line.options;
  if (nts && key) return [fault('error', line, '"nts" and "key" exclude each other')];
  if (nts && version !== 4) return [fault('error', line, 'NTS needs version 4')];
  if (key && keyFile === undefined)
    return [fault('warning', line, 'it can never be used: there is no "keyfile"')];
  const hasIdleOption = line.name !== 'peer' && !nts && (ntsport ?? certset) !== undefined;
  return hasIdleOption
    ? [fault('warning', line, '"ntsport" and "certset" have no effect without "nts"')]
    : [];
}

/**
 * Authenticated sources shut out the plain ones, or must vouch for them. If they are all peers, which commonly
 * run the same file, each waits for another to have the time first.
 */
function checkWaitingPeers(config: Config, sources: ParsedDirective[]): Diagnostic[] {
  const { authSelectMode: mode, refclocks, local, manual } = config;
  const hasOwnTime = local || manual || refclocks.some((clock) => !clock.noSelect && !clock.local);
  const voters = sources.filter(({ options }) => !options.noselect);
  const authenticated = voters.filter(({ options }) => options.key || options.nts);
  const hasPlainServer = voters.some(({ name, options }) => name !== 'peer' && !options.key && !options.nts);
  const [first] = authenticated;
  if (mode === 'ignore' || hasOwnTime || !hasPlainServer || !first) return [];
  if (authenticated.some(({ name }) => name !== 'peer')) return [];
  const message =
    `under "authselectmode ${mode}" the plain servers cannot give the time without a keyed peer. ` +
    `Peers with a file like this one wait for each other, ${NEVER}: ` +
    'authenticate a server, or set "authselectmode ignore"';
  return [fault('warning', first, message)];
}

function checkName(line: ParsedDirective, sources: ParsedDirective[]): Diagnostic[] {
  const host = String(line.args[0]);
  const isUsed = sources.some(({ args, options }) => options.nts && sameHost(String(args[0]), host));
  return isUsed ? [] : [fault('warning', line, `no source with "nts" is written as ${quote(host)}`)];
}
