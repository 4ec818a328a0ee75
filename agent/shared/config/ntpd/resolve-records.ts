import { join } from 'node:path';
import type { Config, LogClass } from '../model/model.js';
import type { FileGeneration, NtpdConfig } from '../model/model-ntpd.js';
import { Settings } from './settings.js';
import { LOG_KEYWORD, STATISTICS } from './table/system.js';

const LOG_CLASSES = (['clock', 'peer', 'sys', 'sync'] as const).flatMap((subject) =>
  (['info', 'events', 'statistics', 'status'] as const).map((type): LogClass => `${subject}${type}`),
);

/** What the daemon writes down and tells: statistics, the log and variables. */
export function resolveRecords(
  settings: Settings,
): Pick<NtpdConfig, 'statistics' | 'variables'> & Pick<Config, 'logFile' | 'logClasses'> {
  const variables = settings.all('setvar').map(({ args, options }) => {
    const [name = '', value] = String(args[0]).split(/=(.*)/);
    return { name, value, isListed: options.default === true };
  });
  return {
    statistics: settings.isEnabled('stats') ? resolveStatistics(settings) : [],
    logFile: settings.text('logfile'),
    logClasses: resolveLogClasses(settings),
    variables: [...new Map(variables.map((variable) => [variable.name, variable])).values()],
  };
}

function resolveStatistics(settings: Settings): FileGeneration[] {
  const usesNtpsecDefault = settings.flavour === 'ntpsec' && settings.all('statsdir').length === 0;
  const directory = usesNtpsecDefault ? '/var/log/ntpsec' : settings.text('statsdir')!;
  return STATISTICS.flatMap((kind) => {
    const lines = settings.all('filegen').filter(({ args }) => args[0] === kind);
    const own = new Settings(lines, settings.flavour);
    const isNamed = lines.length > 0 || settings.latest('statistics', kind) !== undefined;
    if (!isNamed || own.latest('filegen', 'enable', 'disable')?.name === 'disable') return [];
    return {
      kind,
      path: join(directory, own.option('filegen', 'file') ?? kind),
      type: own.option('filegen', 'type') as FileGeneration['type'],
      link: own.latest('filegen', 'link', 'nolink')?.name !== 'nolink',
    };
  });
}

function resolveLogClasses(settings: Settings): LogClass[] {
  let enabled = LOG_CLASSES;
  for (const keyword of settings.all('logconfig').flatMap(({ args }) => args)) {
    const [, sign, subject = 'all', type = 'all'] = LOG_KEYWORD.exec(String(keyword))!;
    const isNamed = (name: LogClass): boolean =>
      (subject === 'all' || name.startsWith(subject)) && (type === 'all' || name.endsWith(type));
    const kept = sign === '+' || sign === '-' ? enabled : [];
    enabled = LOG_CLASSES.filter((name) => (isNamed(name) ? sign !== '-' : kept.includes(name)));
  }
  return [...enabled];
}
