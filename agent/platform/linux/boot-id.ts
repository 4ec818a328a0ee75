import { readFileSync } from 'node:fs';
import { random } from './random.js';

/** A chroot may have no /proc. Each start then passes for a new boot, so no monotonic time is carried over. */
export function readBootId(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  } catch {
    return Buffer.from(random.bytes(16)).toString('hex');
  }
}
