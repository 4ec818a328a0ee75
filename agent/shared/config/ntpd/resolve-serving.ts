import type { NtsConfig } from '../model/model.js';
import type { InterfaceRule, NtpdConfig } from '../model/model-ntpd.js';
import { fail, warn } from './line.js';
import { aeadsPreferring } from './resolve-sources.js';
import type { Settings } from './settings.js';
import { parseSubnet } from './table/addresses.js';

const ENTRIES_PER_KIB = 8;
const CLASSIC_BURST = 8;

/** `limit` and `discard` say the same in two ways, and either is read in both dialects. */
export function resolveLimit(settings: Settings): NtpdConfig['limit'] {
  const isClassic = settings.flavour === 'classic';
  const counts = (command: string, name: string): boolean =>
    settings.latest(command, name) !== undefined || isClassic === (command === 'discard');
  const isAverageInLog2 = !settings.latest('limit', 'average') && counts('discard', 'average');
  return {
    average: isAverageInLog2
      ? 2 ** -settings.number('discard', 'average')
      : settings.number('limit', 'average'),
    burst: counts('limit', 'burst') ? settings.number('limit', 'burst') : CLASSIC_BURST,
    kod: settings.number('limit', 'kod'),
    minimumGap: counts('discard', 'minimum') ? settings.number('discard', 'minimum') : 0,
  };
}

export function resolveMru(settings: Settings, isLimiting: boolean): NtpdConfig['mru'] {
  if (!isLimiting && !settings.isEnabled('monitor')) return undefined;
  const size = settings.latest('mru', 'maxdepth', 'maxmem');
  const maxEntries =
    size?.name === 'maxdepth' ? Number(size.value) : settings.number('mru', 'maxmem') * ENTRIES_PER_KIB;
  return {
    maxEntries,
    minEntries: Math.min(maxEntries, settings.number('mru', 'mindepth')),
    maxAge: settings.number('mru', 'maxage'),
    minAge: settings.number('mru', 'minage'),
  };
}

export function resolveInterfaces(settings: Settings): InterfaceRule[] {
  for (const line of settings.lines) {
    if (line.name === 'interface' && line.fate === 'junk' && line.args[0] !== 'listen')
      fail(line, 'interface: the file is not run, as the server might listen where it was not meant to');
  }
  return settings.all('interface').map(({ args }) => {
    const name = String(args[1]);
    const kind = (['all', 'ipv4', 'ipv6', 'wildcard'] as const).find((each) => each === name.toLowerCase());
    return {
      action: args[0] as InterfaceRule['action'],
      match: kind ? { kind } : (parseSubnet(name) ?? { kind: 'device', name }),
    };
  });
}

/** `authorities` are those of single servers, from certificate set 1 on. */
export function resolveNts(settings: Settings, defaults: NtsConfig, authorities: string[]): NtsConfig {
  const switched = settings.latest('nts', 'enable', 'disable');
  const ifServing = (name: string): string[] =>
    switched?.name === 'enable' ? [settings.option('nts', name)!] : [];
  const idle = switched ? undefined : settings.latest('nts', 'cert', 'key');
  if (idle) warn(idle.line, `nts: "${idle.name}" has no effect without "nts enable"`, idle.name);
  for (const name of ['mintls', 'maxtls']) {
    const version = settings.latest('nts', name);
    if (version?.value === 'TLS1.2')
      warn(version.line, `nts: "${name}" has no meaning here: NTS needs TLS 1.3`, name);
  }
  const ca = settings.option('nts', 'ca');
  return {
    ...defaults,
    aeads: aeadsPreferring(settings.option('nts', 'aead')!),
    trustedCerts: [ca, ...authorities].flatMap((path, set) => (path === undefined ? [] : [{ set, path }])),
    systemCerts: ca === undefined,
    port: settings.number('nts', 'port'),
    serverCerts: ifServing('cert'),
    serverKeys: ifServing('key'),
  };
}
