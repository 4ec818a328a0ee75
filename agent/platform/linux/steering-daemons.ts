import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface SteeringDaemon {
  name: string;
  pid: number;
}

const CAP_SYS_TIME = 1n << 25n;
/** The kernel cuts a process's name to this length. */
const NAME_LENGTH = 15;

/** As under timemaster, which has linuxptp hand its measurements to us. */
const ONLY_MEASURES = /^(clock_servo (ntpshm|refclock_sock|nullf)|free_running 1)\b/m;

/** For each time daemon, whether it steers the system clock when it has these arguments. */
const STEERS: Record<string, (args: string[], readFile: (path: string) => string) => boolean> = {
  chronyd: (args) => !/[xQp]/.test(shortFlags(args, 'fFlLPtu')),
  // Here -x only forbids steps.
  ntpd: () => true,
  openntpd: () => true,
  'ntp-daemon': () => true,
  'systemd-timesyncd': () => true,
  sfptpd: (args) => !args.includes('--no-adjust'),
  ptpd: ptpdSteers,
  ptpd2: ptpdSteers,
  ptp4l(args, readFile) {
    const settings = linuxptpSettings(args, readFile);
    // With hardware timestamps it steers only the NIC's clock.
    const usesSystemClock =
      shortFlags(args, 'filp').includes('S') || /^time_stamping software/m.test(settings);
    return usesSystemClock && !ONLY_MEASURES.test(settings);
  },
  phc2sys(args, readFile) {
    const flags = shortFlags(args, 'cdEfFIlLMnNOPRsStuz');
    if (flags.includes('E') && /shm|sock/.test(args.join(' '))) return false;
    if (ONLY_MEASURES.test(linuxptpSettings(args, readFile))) return false;
    if (flags.includes('a')) return flags.includes('r');
    return !flags.includes('c') || /-c ?CLOCK_REALTIME/.test(args.join(' '));
  },
};

/** Its long options and its config file, as lines of a name and a value. */
function linuxptpSettings(args: string[], readFile: (path: string) => string): string {
  const line = args.join('\0');
  const file = /(?:^|\0)-[A-Za-z0-9]*?f\0?([^\0]+)/.exec(line)?.[1];
  const options = [...line.matchAll(/--(\w+)[=\0]([^\0]*)/g)].map(([, name, value]) => `${name} ${value}\n`);
  return (options.join('') + (file === undefined ? '' : readFile(file)))
    .replaceAll(/^[ \t]+/gm, '')
    .replaceAll(/[ \t]+/g, ' ');
}

function ptpdSteers(args: string[]): boolean {
  return !args.includes('-n') && !args.includes('--noadjust');
}

/** A running time daemon that is able and set to steer the clock. It sees only our own pid namespace. */
export function findSteeringDaemon(processDirectory: string): SteeringDaemon | undefined {
  for (const pid of listProcesses(processDirectory)) {
    const read = (file: string): string => readOrEmpty(join(processDirectory, pid, file));
    const readItsFile = (path: string): string =>
      path.startsWith('/') ? read(`root${path}`) || readOrEmpty(path) : read(`cwd/${path}`);
    const command = read('comm').trimEnd();
    const [name, steers] =
      Object.entries(STEERS).find(([known]) => known.slice(0, NAME_LENGTH) === command) ?? [];
    if (
      name &&
      canSetClock(read('status'), read('uid_map')) &&
      steers?.(read('cmdline').split('\0').slice(1), readItsFile)
    ) {
      return { name, pid: Number(pid) };
    }
  }
  return undefined;
}

/** Also keeps an ordinary user from blocking our start with a process named `ntpd`. */
function canSetClock(status: string, uidMap: string): boolean {
  const permitted = BigInt(`0x${/^CapPrm:\s*([\da-f]+)$/m.exec(status)?.[1] ?? '0'}`);
  const inFirstUserNamespace = /^\s*(0\s+0\s+4294967295\s*)?$/.test(uidMap);
  return (permitted & CAP_SYS_TIME) !== 0n && inFirstUserNamespace && !/^State:\s*Z/m.test(status);
}

/** The option letters in `args`, read as getopt does. `withValue` lists the options that take a value. */
function shortFlags(args: string[], withValue: string): string {
  // chronyd takes its directives apart in place, which leaves words such as `-2maxpoll` among its arguments.
  const upToValue = new RegExp(`^-(?=[A-Za-z]|[46][A-Za-z]{0,3}$)([^${withValue}]*.?)`);
  return args.map((arg) => upToValue.exec(arg)?.[1] ?? '').join('');
}

function listProcesses(directory: string): string[] {
  try {
    return readdirSync(directory).filter((name) => /^\d+$/.test(name));
  } catch {
    // A chroot may have no /proc.
    return [];
  }
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    // The process has just ended, or is hidden from us.
    return '';
  }
}
