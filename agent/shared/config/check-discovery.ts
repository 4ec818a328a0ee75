import { familyOf, isMulticast } from '../endpoint.js';
import type { Lookup } from './lookup.js';
import { parseAccessTarget } from './model/address.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { type ConfigFinding, findingsOn } from './model/findings.js';
import type { Config, DiscoveryConfig } from './model/model.js';
import { SEARCH_OPTIONS } from './table/sources.js';

/** Finds `discover` lines that would hear nobody, or believe more than was meant. */
export function checkDiscovery(config: Config, lookup: Lookup): Diagnostic[] {
  return lookup.all('discover').flatMap((line, index) => {
    const found = config.discovery[index]!;
    return findingsOn(line, [...whom(line, config), ...where(line, found, config), ...idle(line, found)]).map(
      (finding) => ({ ...finding, message: `discover: ${finding.message}` }),
    );
  });
}

function whom({ options }: ParsedDirective, { keyFile }: Config): ConfigFinding[] {
  const names = ['allow', 'deny'].flatMap((action) =>
    [options[action] ?? []].flat().map((word): ConfigFinding => {
      const isName = parseAccessTarget(String(word))?.kind !== 'subnet';
      return [isName, action, `"${action}" takes addresses and subnets, not ${quote(String(word))}`, 'error'];
    }),
  );
  const [isSigned, isUnsigned] = ['key' in options, 'unsigned' in options];
  return [
    ...names,
    [isSigned === isUnsigned, 'key', 'it needs exactly one of "key" and "unsigned"', 'error'],
    [isSigned && keyFile === undefined, 'key', 'it can never be used: there is no "keyfile"'],
    [isUnsigned && !isSigned, 'unsigned', 'with "unsigned", anyone on the network can set the clock'],
  ];
}

function where(
  { options }: ParsedDirective,
  { mode, source }: DiscoveryConfig,
  config: Config,
): ConfigFinding[] {
  const isGroup = isMulticast(source.host);
  const bound = config.bindAddress[isGroup ? familyOf(source.host) : 4];
  const isDeaf = mode !== 'manycast' && bound !== undefined && !['0.0.0.0', '::'].includes(bound);
  return [
    [mode === 'broadcast' && 'group' in options, 'group', 'a broadcast has no "group"', 'error'],
    [mode !== 'broadcast' && !isGroup, 'group', `${mode} needs a multicast address as its "group"`, 'error'],
    [config.port === 0, 'discover', 'it can never be used, as the port is 0'],
    [isDeaf, 'discover', `it can never be used, as the node listens on ${bound} alone`],
  ];
}

function idle({ options }: ParsedDirective, { mode }: DiscoveryConfig): ConfigFinding[] {
  return (mode === 'manycast' ? ['delay'] : SEARCH_OPTIONS).map((name) => [
    name in options,
    name,
    `"${name}" has no effect with ${mode}`,
  ]);
}
