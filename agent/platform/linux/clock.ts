import { loadAddon } from '../../../native/addon.js';
import type { Timex } from '../../../native/addon-api.js';
import { errorCode } from '../../log.js';
import { instant } from '../../time.js';
import type { ClockControl, SystemClock } from '../platform.js';
import { claimClock, findRival } from './clock-owner.js';
import { failure } from './failure.js';
import {
  CANCEL_DISCIPLINE,
  MAX_ERROR,
  MAX_RATE,
  rateOf,
  rateRequest,
  statusOf,
  statusRequest,
  stepRequest,
} from './timex.js';

export function createSystemClock(): SystemClock {
  const addon = loadAddon();
  return {
    now: () => instant(addon.now()),
    monotonicOffset: () => instant(addon.monotonicOffset()),
    precision: addon.measurePrecision(),
    kernelStatus,
    takeControl,
  };
}

function kernelStatus(): ReturnType<SystemClock['kernelStatus']> {
  try {
    return statusOf(loadAddon().adjustClock({}));
  } catch {
    // Some containers refuse adjtimex even for reading, and -x must run there.
    return { synchronised: false, maxError: MAX_ERROR };
  }
}

function takeControl(): ClockControl {
  const addon = loadAddon();
  // First, or an ordinary user would be told about the lock file instead.
  if (!addon.hasClockCapability())
    throw notPermitted('this process lacks CAP_SYS_TIME. Run it as root or grant that capability');

  const claim = claimClock();
  try {
    for (const request of CANCEL_DISCIPLINE) addon.adjustClock(request);
  } catch (error) {
    claim.release();
    if (errorCode(error) !== 'EPERM') throw error;
    throw notPermitted(
      'the kernel refuses adjtimex. CAP_SYS_TIME has no effect in a user namespace, and a seccomp profile ' +
        'must allow adjtimex and clock_adjtime. Change the container',
    );
  }

  const ticksPerSecond = addon.ticksPerSecond();
  const adjust = (request: Partial<Timex>): Pick<Timex, 'tick' | 'frequency'> => {
    if (!claim.held) throw new Error('The clock was released, and may have another owner');
    return addon.adjustClock(request);
  };
  return {
    maxRate: MAX_RATE,
    rate: () => rateOf(addon.adjustClock({}), ticksPerSecond),
    setRate: (rate) => rateOf(adjust(rateRequest(rate, ticksPerSecond)), ticksPerSecond),
    step: (offset) => void adjust(stepRequest(offset)),
    setStatus: (status) => void adjust(statusRequest(status)),
    findRival: () => findRival(),
    release: () => claim.release(),
  };
}

function notPermitted(cause: string): Error {
  const message = `Cannot steer the system clock: ${cause}, or use -x to track and serve time without steering`;
  return failure('EPERM', message);
}
