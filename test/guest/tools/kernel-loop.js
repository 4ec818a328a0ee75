// Runs in the guest only, where busybox cannot write the kernel's status.
import { readFileSync } from 'node:fs';
import { loadAddon } from '../../../dist/native/addon.js';

const ADJ_OFFSET_AND_STATUS = 0x11;
const STA_PLL = 0x01;

/** Hands the kernel's PLL an offset, as ntpd and systemd-timesyncd do. */
export function startLoop(offset) {
  if (!/\brunner=/.test(readFileSync('/proc/cmdline', 'utf8'))) throw new Error('This is not a guest');
  loadAddon().adjustClock({ modes: ADJ_OFFSET_AND_STATUS, status: STA_PLL, offset });
}
