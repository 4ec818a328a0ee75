import { statusBits } from '../platform/linux/timex.js';
import type { MachineFacts } from '../platform/machine.js';
import type { SimulatedClock } from './simulated-clock.js';

/** A machine that uses no resources, and whose kernel is the simulated clock's. */
export function simulatedMachine(clock: SimulatedClock): MachineFacts {
  return {
    pid: 1,
    processor: 'simulated',
    system: 'simulated',
    usage: () => ({}),
    kernelClock() {
      const status = { ...clock.writtenStatus, ...clock.kernelStatus() };
      return { rate: clock.kernelRate, maxError: status.maxError, status: statusBits(status) };
    },
  };
}
