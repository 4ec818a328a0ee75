import type { ConfigFiles } from '../../../../agent/shared/config/inclusion.js';
import { TIMESYNCD_FILES } from '../../../policy/import/dialects/read-timesyncd.js';
import { type DialectName, DIALECTS } from '../../../policy/import/dialects/reading.js';
import type { HostConfig } from '../../../policy/import/translate.js';
import type { Connection } from '../transport/connection.js';
import { runScript } from './remote-files.js';

/** Processes in containers have files of their own, so only those that share the host's /etc count. */
const SURVEY = `for process in /proc/[0-9]*; do
  { read -r name <"$process/comm"; } 2>/dev/null || continue
  case $name in chronyd | ntpd | systemd-timesyn) ;; *) continue ;; esac
  if [ -e "$process/root/etc" ] && ! [ "$process/root/etc" -ef /etc ]; then continue; fi
  echo "running $name $(base64 <"$process/cmdline" | tr -d '\\n')"
done
for unit in chrony chronyd ntp ntpd ntpsec systemd-timesyncd; do
  if [ "$(systemctl is-enabled "$unit.service" 2>/dev/null)" = enabled ]; then echo "enabled $unit"; fi
done`;

const USUAL_FILES: Record<DialectName, string[]> = {
  chrony: ['/etc/chrony/chrony.conf', '/etc/chrony.conf'],
  ntpd: ['/etc/ntpsec/ntp.conf', '/etc/ntp.conf'],
  timesyncd: TIMESYNCD_FILES,
};

/** The option that names the config file, alone or after options that take no value. */
const FILE_OPTION: Partial<Record<DialectName, RegExp>> = {
  chrony: /^-[46dmnqQrRsUx]*f(.*)$/,
  ntpd: /^(?:-[46aAbdgGLmnNqx]*c|--configfile=?)(.*)$/,
};

export interface Sighting {
  dialect: DialectName;
  isRunning: boolean;
  args: string[];
}

/** The time daemons that run on a host, or start at its boot. */
export async function surveyDaemons(connection: Connection): Promise<Sighting[]> {
  const lines = (await runScript(connection, SURVEY)).split('\n').filter(Boolean);
  return lines.map((line) => {
    const [state, name = '', commandLine = ''] = line.split(' ');
    return {
      dialect: name.startsWith('chrony') ? 'chrony' : name.startsWith('ntp') ? 'ntpd' : 'timesyncd',
      isRunning: state === 'running',
      args: Buffer.from(commandLine, 'base64').toString().split('\0').slice(1).filter(Boolean),
    };
  });
}

/** The config of the daemon that runs, or else is enabled, or else is configured. Or why there is no one such. */
export function findConfig(seen: Sighting[], files: ConfigFiles, only?: DialectName): HostConfig | string {
  const fitting = seen.filter(({ dialect }) => only === undefined || dialect === only);
  const running = fitting.filter(({ isRunning }) => isRunning);
  const active = running.length > 0 ? running : fitting;
  const candidates =
    active.length > 0 ? active : (only ? [only] : DIALECTS).map((dialect) => ({ dialect, args: [] }));
  const found = candidates.flatMap(({ dialect, args }) => configOf(dialect, args, files, active.length > 0));
  const distinct = [...new Map(found.map((each) => [each.file, each])).values()];
  // systemd brings timesyncd.conf along, so it says little beside another daemon's file.
  const chosen =
    active.length === 0 && distinct.length > 1
      ? distinct.filter(({ dialect }) => dialect !== 'timesyncd')
      : distinct;
  if (chosen.length > 1)
    return `it has ${chosen.map(({ file }) => file).join(' and ')}; choose with --dialect, or import the file`;
  return chosen[0] ?? `found no config of ${active[0]?.dialect ?? only ?? 'chrony, ntpd or timesyncd'}`;
}

function configOf(dialect: DialectName, args: string[], files: ConfigFiles, isActive: boolean): HostConfig[] {
  const named = namedFile(dialect, args);
  const present = (named === undefined ? USUAL_FILES[dialect] : [named]).flatMap((file) => {
    const content = files.read(file);
    return content ? [{ dialect, file, content, files, args }] : [];
  });
  if (dialect !== 'timesyncd') return present;
  // timesyncd needs no main file, and reads only the first.
  const [file = ''] = TIMESYNCD_FILES;
  const bare = isActive || files.list(`${file}.d`) ? [{ dialect, file, content: '', files, args }] : [];
  return [...present, ...bare].slice(0, 1);
}

function namedFile(dialect: DialectName, args: string[]): string | undefined {
  const index = args.findLastIndex((arg) => FILE_OPTION[dialect]?.test(arg));
  return index < 0 ? undefined : FILE_OPTION[dialect]?.exec(args[index]!)?.[1] || args[index + 1];
}
