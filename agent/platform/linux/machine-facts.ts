import { readFileSync } from 'node:fs';
import { machine, release, type } from 'node:os';
import { loadAddon } from '../../../native/addon.js';
import type { MachineFacts } from '../platform.js';
import { random } from './random.js';
import { rateOf } from './timex.js';

export function readMachineFacts(): MachineFacts {
  return {
    pid: process.pid,
    processor: machine(),
    system: `${type()}/${release()}`,
    usage: () => process.resourceUsage(),
    kernelClock() {
      const addon = loadAddon();
      const timex = addon.adjustClock({});
      return {
        rate: rateOf(timex, addon.ticksPerSecond()),
        maxError: timex.maxError / 1e6,
        status: timex.status,
      };
    },
  };
}

/** A chroot may have no /proc. Each start then passes for a new boot, so no monotonic time is carried over. */
export function readBootId(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  } catch {
    return Buffer.from(random.bytes(16)).toString('hex');
  }
}
