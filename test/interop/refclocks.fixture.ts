import { join } from 'node:path';
import { readStatus } from '../../agent/admin/control/client.js';
import { startBackground } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { attachToFailure } from '../tools/clean-up.js';
import { tempFolder } from '../tools/temp-folder.js';

/** Namespaces in which no segment, port or socket in /run is this machine's. Returns a wrapper for commands. */
export async function isolate() {
  const isRoot = process.getuid() === 0;
  const kinds = ['--ipc', '--net', '--mount'];
  const setUp = 'ip link set lo up && mount -t tmpfs none /run && echo ready && exec sleep infinity';
  const user = isRoot ? [] : ['--map-root-user'];
  const holder = startBackground('unshare', ['unshare', ...kinds, ...user, 'sh', '-c', setUp]);
  await holder.waitForLog(/^ready$/m);
  const enter = isRoot ? kinds : [...kinds, '--user', '--preserve-credentials'];
  return (command) => ['nsenter', `--target=${holder.pid}`, ...enter, '--', ...command];
}

/** A timefleetd that does not steer. `source` waits for the status of one reference clock. */
export function startInside(inside, directives, folder = tempFolder(), usual = [`pidfile ${folder}/pid`]) {
  const socket = join(folder, 'control.sock');
  const flags = ['-x', '-d', '--control-socket', socket, ...usual];
  const daemon = startBackground(
    'timefleetd',
    inside([process.execPath, TIMEFLEETD, ...flags, ...directives]),
  );
  let latest;
  attachToFailure('last status', () => JSON.stringify(latest ?? null));
  const source = (refId, condition) =>
    daemon.waitFor(`${refId} to satisfy ${condition}`, async () => {
      latest = await readStatus(socket);
      const found = latest.sources.find(({ name }) => name === refId);
      const seen = { ...found, tracking: latest.tracking };
      return condition(seen) && seen;
    });
  return { ...daemon, source };
}

/** Runs a Python program, which knows nothing of timefleet's code. */
export function startPython(inside, name, program, ...args) {
  return startBackground(name, inside(['python3', '-u', '-c', program, ...args.map(String)]));
}

/** Arguments: path, offset, pulse. */
export const SOCK_WRITER = `
import socket, struct, sys, time
sender = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
while True:
    seconds, micro = divmod(time.time_ns() // 1000, 10**6)
    sample = struct.pack('@qqdiiii', seconds, micro, float(sys.argv[2]), int(sys.argv[3]), 0, 0, 0x534F434B)
    try:
        for data in (b'', sample[:-1], sample[:-4] + b'junk', sample):
            sender.sendto(data, sys.argv[1])
    except OSError:
        pass
    time.sleep(0.1)
`;

/** Arguments: unit, offset in nanoseconds, and whether to fill in the nanoseconds. */
export const SHM_WRITER = `
import ctypes, struct, sys, time
unit, offset, fine = map(int, sys.argv[1:])
libc = ctypes.CDLL(None)
libc.shmat.restype = ctypes.c_void_p
segment = (ctypes.c_char * 96).from_address(libc.shmat(libc.shmget(0x4E545030 + unit, 96, 0o1600), None, 0))
def put(at, kind, value):
    segment[at:at + struct.calcsize(kind)] = struct.pack(kind, value)
put(0, 'i', 1)
print('writing')
for count in range(0, 10**6, 2):
    now = time.time_ns() // 1000 * 1000
    put(48, 'i', 0)
    put(4, 'i', count + 1)
    for stamp, at, nano_at in ((now + offset, 8, 52), (now, 24, 56)):
        put(at, 'q', stamp // 10**9)
        put(at + 8, 'i', stamp % 10**9 // 1000)
        put(nano_at, 'I', stamp % 10**9 * fine)
    put(4, 'i', count + 2)
    put(48, 'i', 1)
    time.sleep(0.1)
`;

/** A receiver on a pseudo-terminal, whose name it prints. Argument: the whole seconds by which it is ahead. */
export const NMEA_RECEIVER = `
import functools, os, pty, sys, time, tty
master, slave = pty.openpty()
tty.setraw(slave)
print(os.ttyname(slave))
while True:
    second = int(time.time()) + 1
    time.sleep(max(0, second - time.time()))
    shown = time.gmtime(second + int(sys.argv[1]))
    clock, date = time.strftime('%H%M%S.00', shown), time.strftime('%d%m%y', shown)
    for body in (f'GPRMC,{clock},A,4807.038,N,01131.000,E,0.0,0.0,{date},,,A',
                 f'GPGGA,{clock},4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,'):
        check = functools.reduce(lambda total, byte: total ^ byte, body.encode())
        os.write(master, b'$%s*%02X\\r\\n' % (body.encode(), check))
`;
