import type { Guest } from './guest.js';

/** The guest's clock against the host's, measured over the runner's line: no NTP, and no daemon's word. */
export interface ClockReading {
  /** Seconds by which the guest is ahead. The truth is within `uncertainty` of it. */
  error: number;
  uncertainty: number;
  /** The guest's system clock minus its monotonic clock. Only a step changes it. */
  stepMark: number;
  /** The host's time of the reading, in seconds. */
  at: number;
}

const hostNow = (): number => (performance.timeOrigin + performance.now()) / 1000;

export async function readClock({ channel }: Guest): Promise<ClockReading> {
  const { stepMark, within } = await channel.request<{ stepMark: number; within: number }>('stepMark');
  let best = { error: NaN, uncertainty: Infinity, at: NaN };
  for (let exchange = 0; exchange < 20; exchange++) {
    const asked = hostNow();
    const monotonic = await channel.request<number>('monotonic');
    const halfTrip = (hostNow() - asked) / 2;
    const at = asked + halfTrip;
    if (halfTrip + within < best.uncertainty)
      best = { error: monotonic + stepMark - at, uncertainty: halfTrip + within, at };
  }
  return { ...best, stepMark };
}

/** The kernel's clock discipline, as busybox reads it. */
export interface KernelClock {
  synchronised: boolean;
  /** Seconds. */
  maxError: number;
  estimatedError: number;
  /** Tick and frequency together. */
  ratePpm: number;
  tick: number;
}

const STA_UNSYNC = 0x40;
export const NOMINAL_TICK = 10_000;

export async function readKernelClock(guest: Guest): Promise<KernelClock> {
  const report = await guest.outputOf(['/busybox', 'adjtimex']);
  const field = (name: string): number => {
    const value = new RegExp(`${name}:\\s+(-?\\d+)`).exec(report)?.[1];
    if (value === undefined) throw new Error(`adjtimex printed no ${name}:\n${report}`);
    return Number(value);
  };
  return {
    synchronised: (field('status') & STA_UNSYNC) === 0,
    maxError: field('maxerror') / 1e6,
    estimatedError: field('esterror') / 1e6,
    ratePpm: (field('tick') - NOMINAL_TICK) * 100 + field('freq.adjust') / 65_536,
    tick: field('tick'),
  };
}

/** Sets the guest's kernel rate, as another daemon might have left it. */
export async function setRate(guest: Guest, ppm: number): Promise<void> {
  const ticks = Math.trunc(ppm / 100);
  const frequency = Math.round((ppm - ticks * 100) * 65_536);
  await guest.outputOf(['/busybox', 'adjtimex', '-q', '-t', `${NOMINAL_TICK + ticks}`, '-f', `${frequency}`]);
}

/** Steps the guest's clock to roughly `seconds` ahead of the host's, which also marks it unsynchronised. */
export async function setError(guest: Guest, seconds: number): Promise<void> {
  // A relative step loses only the moment within `date`, and not the time that `date` takes to start.
  const step = seconds - (await readClock(guest)).error;
  await guest.outputOf(['date', '--set', `${step.toFixed(6)} seconds`]);
}
