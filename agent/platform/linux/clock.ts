import { loadAddon } from '../../../native/addon.js';
import type { Timex } from '../../../native/addon-api.js';
import { errorCode } from '../../shared/log.js';
import { instant } from '../../shared/time.js';
import { type ClockControl, KERNEL_ERROR, type SystemClock } from '../platform.js';
import { claimClock, type ClockClaim, findRival } from './clock-owner.js';
import { failure } from './devices/failure.js';
import {
  CANCEL_DISCIPLINE,
  type KernelRate,
  leavingRate,
  MAX_RATE,
  rateOf,
  rateRequest,
  statusOf,
  statusRequest,
  steeringStateOf,
  stepRequest,
} from './timex.js';

export function createSystemClock(): SystemClock {
  const addon = loadAddon();
  const ticksPerSecond = addon.ticksPerSecond();
  return {
    now: () => instant(addon.now()),
    monotonicOffset: () => instant(addon.monotonicOffset()),
    precision: addon.measurePrecision(),
    kernelStatus,
    steeringState: () => steeringStateOf(addon.readSteering(), ticksPerSecond),
    takeControl,
  };
}

function kernelStatus(): ReturnType<SystemClock['kernelStatus']> {
  try {
    return statusOf(loadAddon().adjustClock({}));
  } catch {
    // Some containers refuse adjtimex even for reading, and -x must run there.
    return { synchronised: false, maxError: KERNEL_ERROR.limit };
  }
}

function takeControl(): ClockControl {
  const addon = loadAddon();
  // First, or an ordinary user would be told about the lock file instead.
  if (!addon.hasClockCapability())
    throw notPermitted('this process lacks CAP_SYS_TIME. Run it as root or grant that capability');

  const claim = claimClock();
  const control = controlUnder(claim);
  try {
    control.cancelDiscipline();
  } catch (error) {
    claim.release();
    if (errorCode(error) !== 'EPERM') throw error;
    throw notPermitted(
      'the kernel refuses adjtimex. CAP_SYS_TIME has no effect in a user namespace, and a seccomp profile ' +
        'must allow adjtimex and clock_adjtime. Change the container',
    );
  }
  return control;
}

function controlUnder(claim: ClockClaim): ClockControl {
  const addon = loadAddon();
  const ticksPerSecond = addon.ticksPerSecond();
  let last: { written: KernelRate; base: ReturnType<typeof rateRequest> } | undefined;
  const adjust = (request: Partial<Timex>): KernelRate => {
    if (!claim.held) throw new Error('The clock was released, and may have another owner');
    return addon.adjustClock(request);
  };
  const leave = (): void => {
    if (!last) return;
    adjust({ ...last.base, ...leavingRate(last.written, adjust({}), last.base) });
    addon.setRateOnCrash(0, 0);
    last = undefined;
  };
  return {
    maxRate: MAX_RATE,
    setRate(rate, baseRate) {
      const base = rateRequest(baseRate, ticksPerSecond);
      addon.setRateOnCrash(base.tick, base.frequency);
      last = { written: adjust(rateRequest(rate, ticksPerSecond)), base };
      return rateOf(last.written, ticksPerSecond);
    },
    step: (offset) => void adjust(stepRequest(offset)),
    setStatus: (status) => void adjust(statusRequest(status)),
    findRival: () => findRival(),
    cancelDiscipline() {
      for (const request of CANCEL_DISCIPLINE) adjust(request);
    },
    leave,
    release() {
      leave();
      claim.release();
    },
  };
}

function notPermitted(cause: string): Error {
  const message = `Cannot steer the system clock: ${cause}, or use -x to track and serve time without steering`;
  return failure('EPERM', message);
}
