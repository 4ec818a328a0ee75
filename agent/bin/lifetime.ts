import { describeError } from '../shared/log.js';
import type { ProcessLog } from './process-log.js';

/** Left to their default action, these would end the process in the middle of a slew. */
const STOP_SIGNALS = [
  'SIGTERM',
  'SIGINT',
  'SIGQUIT',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGXCPU',
  'SIGPWR',
  'SIGIO',
  'SIGSTKFLT',
];

export interface Lifetime {
  /** Actions run latest first, however the process comes to exit. */
  atExit(action: () => void): void;
  /** Exits once the caller has returned, so the daemon is never stopped from inside itself. */
  exit(status: number): void;
  /** Logs the faults, and exits with status 1. */
  fail(...faults: string[]): void;
}

/** Makes every end of the process but SIGKILL and a crash an orderly one. */
export function superviseLifetime(log: ProcessLog): Lifetime {
  const actions: (() => void)[] = [];
  const exit = (status: number): void => queueMicrotask(() => process.exit(status));
  const fail = (...faults: string[]): void => {
    for (const fault of faults) log.fatal(fault);
    exit(1);
  };

  process.on('exit', () => {
    for (const action of actions.toReversed()) {
      try {
        action();
      } catch (error) {
        log.error(`Could not stop cleanly : ${describeError(error)}`);
        process.exitCode = 1;
      }
    }
  });
  process.on('uncaughtException', (error: unknown) => {
    const trace = error instanceof Error ? error.stack : undefined;
    fail(`Internal error : ${(trace ?? describeError(error)).replace(/\s*\n\s*/g, ' ')}`);
  });
  for (const signal of STOP_SIGNALS) process.on(signal, () => exit(0));
  // Without a listener, Node answers SIGUSR1 by opening a debugger port that any local user can reach.
  process.on('SIGUSR1', () => undefined);

  return { atExit: (action) => void actions.push(action), exit, fail };
}

/** A parent that holds our stdin open cannot die, even by SIGKILL, without closing it. */
export function exitWhenStdinCloses(lifetime: Lifetime): void {
  const exit = (): void => lifetime.exit(0);
  process.stdin.on('end', exit).on('error', exit).resume();
}
