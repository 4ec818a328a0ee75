import { addonCrypto } from '../addon-crypto.js';
import type { Platform } from '../platform.js';
import { readBootId } from './boot-id.js';
import { createSystemClock } from './clock.js';
import { files } from './files.js';
import { readMachineFacts } from './machine-facts.js';
import { mail } from './mail.js';
import { createNetwork } from './network.js';
import { createNicDevices } from './nic-devices.js';
import { createPhcDevices } from './phc-devices.js';
import { random } from './random.js';
import { createRefclockDevices } from './refclock-devices.js';
import { resolver } from './resolver.js';
import { createRtcDevices } from './rtc-devices.js';
import { createTimers } from './timers.js';

/** The real machine. Creating it loads the addon, and changes nothing. */
export function createLinuxPlatform(): Platform {
  const bootId = readBootId();
  return {
    clock: createSystemClock(),
    timers: createTimers(),
    network: createNetwork(),
    resolver,
    files,
    random,
    crypto: addonCrypto,
    devices: {
      phc: createPhcDevices(),
      nic: createNicDevices(),
      refclock: createRefclockDevices(),
      rtc: createRtcDevices(),
    },
    machine: readMachineFacts(),
    bootId: () => bootId,
    mail,
  };
}
