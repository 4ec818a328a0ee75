// Runs inside the guest, and uses devices as the daemon does.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

const load = (name) =>
  import(new URL(`../../../dist/agent/platform/linux/devices/${name}`, import.meta.url).href);
const { createPhcDevices } = await load('phc-devices.js');
const { createRefclockDevices } = await load('refclock-devices.js');

/** `offset` is the seconds by which the PHC is ahead of the system clock. */
export function read(name, crossTimestamps) {
  const device = createPhcDevices().open(name);
  try {
    const { system, phc, error, method } = device.read({ crossTimestamps });
    return { path: device.path, offset: Number(BigInt(phc) - BigInt(system)) / 1e9, error, method };
  } finally {
    device.close();
  }
}

/** The nanoseconds within the PHC's second. */
export function nextEdge(name, input) {
  const device = createPhcDevices().open(name);
  return new Promise((resolve, reject) => {
    device.watchPin(input, { onEdge: (at) => resolve(Number(at % 1_000_000_000n)), onError: reject });
  }).finally(() => device.close());
}

/** Watches two pins as two reference clocks do. The second goes on after the first has closed. */
export async function twoPins(path) {
  const devices = createPhcDevices();
  const watch = (pin, edge) => {
    const device = devices.open(path);
    let waiting;
    device.watchPin(
      { pin, channel: pin, edge },
      {
        onEdge: (at) => waiting?.resolve(Number(at % 1_000_000_000n)),
        onError: (error) => waiting?.reject(error),
      },
    );
    return { device, next: () => new Promise((resolve, reject) => (waiting = { resolve, reject })) };
  };
  const [first, second] = [watch(0, 'assert'), watch(1, 'clear')];
  const edges = await Promise.all([first.next(), second.next()]);
  const readers = watchedDescriptors().filter((target) => target === path).length;
  first.device.close();
  edges.push(await second.next());
  second.device.close();
  return { edges, readers, leftOpen: descriptors().filter((fd) => targetOf(fd) === path).length };
}

const descriptors = () => readdirSync('/proc/self/fd');

function targetOf(fd) {
  try {
    return readlinkSync(`/proc/self/fd/${fd}`);
  } catch {
    // The listing had a descriptor of its own.
    return undefined;
  }
}

/** What the event loop waits on. */
function watchedDescriptors() {
  return descriptors()
    .filter((fd) => targetOf(fd) === 'anon_inode:[eventpoll]')
    .flatMap((fd) => [...readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8').matchAll(/^tfd: +(\d+)/gm)])
    .map(([, fd]) => targetOf(fd));
}

/** Opens a serial port as the NMEA driver does. */
export function openSerial(path, baud) {
  createRefclockDevices().openSerial(path, baud, {}).close();
}
