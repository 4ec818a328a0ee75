import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, statSync, writeSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Seconds } from '../shared/time.js';
import type { Flags } from './flags/flags.js';

// Node cannot fork, so the program starts itself again, and the child reports on a pipe how start-up went.
const CHILD_MARK = 'TIMEFLEETD_DETACHED';
const REPORT_FD = 3;
const READY = '\0';
const UNSYNCHRONISED = '\x01';
const ETIMEDOUT = 110;
const CHECK_INTERVAL_MS = 100;

/** Whoever waits to hear how start-up went. */
export interface Launcher {
  /** `isLate`: it runs, but was not synchronised in the time that was asked. */
  ready(isLate?: boolean): void;
  failed(line: string): void;
}

/** Starts the daemon in a session of its own. Returns, once it runs or has failed, the status to exit with. */
export async function startInBackground({ configFile }: Flags): Promise<number> {
  if (
    configFile &&
    (configFile === '/dev/stdin' || statSync(configFile, { throwIfNoEntry: false })?.isFIFO())
  ) {
    throw new Error(`Could not read ${configFile} from the background : Use a regular file, -d or -n`);
  }
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    env: { ...process.env, [CHILD_MARK]: '1' },
  });
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  const pipe = child.stdio[REPORT_FD];
  const report = pipe instanceof Readable ? await text(pipe) : '';
  if (report === READY || report === UNSYNCHRONISED) {
    child.unref();
    return report === READY ? 0 : ETIMEDOUT;
  }
  await exited;
  process.stderr.write(report || `timefleetd ended while starting (${child.signalCode ?? child.exitCode})\n`);
  return 1;
}

/** Lets the launcher go, after waiting up to `patience` for synchronisation. */
export async function release(
  launcher: Launcher,
  patience: Seconds,
  isSynchronised: () => boolean,
): Promise<void> {
  const deadline = performance.now() + patience * 1000;
  while (performance.now() < deadline && !isSynchronised()) await sleep(CHECK_INTERVAL_MS);
  launcher.ready(patience > 0 && !isSynchronised());
}

/** The waiting parent, if this process is the child that `startInBackground` started. */
export function takeWaitingParent(): Launcher | undefined {
  if (process.env[CHILD_MARK] === undefined) return undefined;
  delete process.env[CHILD_MARK];
  let waiting = true;
  const report = (message: string): void => {
    try {
      if (waiting) writeSync(REPORT_FD, message);
    } catch {
      // The parent was interrupted, which is no reason for the daemon to stop.
    }
  };
  return {
    failed: (line) => report(`${line}\n`),
    ready(isLate): void {
      report(isLate ? UNSYNCHRONISED : READY);
      waiting = false;
      closeSync(REPORT_FD);
    },
  };
}
